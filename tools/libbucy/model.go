package main

// #include "bucy.h"
import "C"
import (
	"runtime"

	"github.com/bucy-go/bucy/tools/internal/command"
)

type model struct {
	*command.Model
	description *C.char
	pinner      runtime.Pinner
}

var models registry[model]

// goModelNew opens a model by its name if it has no text.
//
//export goModelNew
func goModelNew(name, text *C.char, handle *C.uintptr_t, message **C.char) C.int {
	return checked(message, func() (err error) {
		if handle == nil {
			return errNoPlace
		}
		m := new(model)
		if *handle = 0; text == nil {
			m.Model, err = command.OpenModel(C.GoString(name))
		} else {
			m.Model, err = command.ParseModel(C.GoString(name), []byte(C.GoString(text)))
		}
		if err != nil {
			return err
		}
		description, err := m.Describe()
		if err == nil {
			m.description, *handle = pinnedText(&m.pinner, string(description)), models.add(m)
		}
		return err
	})
}

//export goModelDescribe
func goModelDescribe(handle C.uintptr_t) *C.char {
	if m := models.find(handle); m != nil {
		return m.description
	}
	return nil
}

//export goModelFree
func goModelFree(handle C.uintptr_t) {
	if m := models.remove(handle); m != nil {
		m.pinner.Unpin()
		quietly(func() { _ = m.Close() }) // a device that will not close is of no more use either way
	}
}
