package main

// #include "bucy.h"
import "C"
import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/bucy-go/bucy/tools/internal/command"
	"github.com/bucy-go/bucy/tools/internal/table"
)

type job struct {
	// mutex guards all but what the running call has to itself.
	mutex  sync.Mutex
	call   *command.Call
	ctx    context.Context
	cancel context.CancelFunc
	// ended is nil until the job starts. Once it is closed, the outcome and the message are set.
	ended   chan struct{}
	outcome command.Outcome
	message string
	report  *C.char
	pinner  runtime.Pinner
}

var (
	jobs       registry[job]
	errStarted = errors.New("the job has started, so it cannot be changed")
)

// withJob runs work while no other thread uses the job.
func withJob(handle C.uintptr_t, message **C.char, work func(*job) error) C.int {
	return checked(message, func() error {
		j := jobs.find(handle)
		if j == nil {
			return errNoHandle
		}
		j.mutex.Lock()
		defer j.mutex.Unlock()
		return work(j)
	})
}

func (j *job) hasEnded() bool {
	select {
	case <-j.ended:
		return true
	default:
		return false
	}
}

//export goJobNew
func goJobNew(task *C.char, modelHandle C.uintptr_t, handle *C.uintptr_t, message **C.char) C.int {
	return checked(message, func() error {
		if handle == nil {
			return errNoPlace
		}
		j := &job{call: command.NewCall(C.GoString(task), nil)}
		if *handle = 0; modelHandle != 0 {
			m := models.find(modelHandle)
			if m == nil {
				return errNoHandle
			}
			j.call.Model = m.Model
		}
		j.ctx, j.cancel = context.WithCancel(context.Background())
		*handle = jobs.add(j)
		return nil
	})
}

//export goJobOption
func goJobOption(handle C.uintptr_t, name, value *C.char, message **C.char) C.int {
	return withJob(handle, message, func(j *job) error {
		switch name := C.GoString(name); {
		case j.ended == nil:
			j.call.Set(name, C.GoString(value))
		case name == "answer":
			j.call.Answer(C.GoString(value))
		default:
			return errStarted
		}
		return nil
	})
}

//export goJobAdd
func goJobAdd(handle C.uintptr_t, tableName *C.char, column *C.bucy_column, message **C.char) C.int {
	return withJob(handle, message, func(j *job) error {
		if j.ended != nil {
			return errStarted
		}
		array, err := arrayOf(column)
		if err != nil {
			return err
		}
		return j.call.Add(C.GoString(tableName), array)
	})
}

//export goJobRun
func goJobRun(handle C.uintptr_t, seconds C.double, message **C.char) C.int {
	var j *job
	if status := withJob(handle, message, func(found *job) error {
		if j = found; j.ended == nil {
			j.ended = make(chan struct{})
			go func() {
				defer close(j.ended)
				j.outcome, j.message = j.call.Run(j.ctx)
			}()
		}
		return nil
	}); status != C.BUCY_OK {
		return status
	}
	var timeout <-chan time.Time
	const year = 3e7 // far from overflowing a duration
	if seconds >= 0 {
		timeout = time.After(time.Duration(min(float64(seconds), year) * float64(time.Second)))
	}
	select {
	case <-j.ended:
	case <-j.call.Asks:
	case <-timeout:
	}
	if !j.hasEnded() {
		return C.BUCY_RUNNING
	}
	if j.outcome != command.Done {
		*message = C.CString(j.message)
	}
	return C.int(j.outcome)
}

//export goJobProgress
func goJobProgress(handle C.uintptr_t, line *C.char, size C.size_t) {
	if j := jobs.find(handle); j != nil {
		writeText(line, size, j.call.Progress())
	}
}

//export goJobCancel
func goJobCancel(handle C.uintptr_t) {
	if j := jobs.find(handle); j != nil {
		j.cancel()
	}
}

func (j *job) table(name *C.char) []table.Array {
	if !j.hasEnded() {
		return nil
	}
	return j.call.Table(C.GoString(name))
}

//export goJobColumns
func goJobColumns(handle C.uintptr_t, tableName *C.char) (count C.size_t) {
	withJob(handle, nil, func(j *job) error {
		count = C.size_t(len(j.table(tableName)))
		return nil
	})
	return count
}

//export goJobColumn
func goJobColumn(handle C.uintptr_t, tableName *C.char, index C.size_t, column *C.bucy_column, message **C.char) C.int {
	return withJob(handle, message, func(j *job) error {
		arrays := j.table(tableName)
		if column == nil {
			return errNoPlace
		} else if index >= C.size_t(len(arrays)) {
			return fmt.Errorf("there is no column %d: the table has %d", index, len(arrays))
		}
		fill(column, &arrays[index], &j.pinner)
		return nil
	})
}

//export goJobReport
func goJobReport(handle C.uintptr_t) (report *C.char) {
	withJob(handle, nil, func(j *job) error {
		if j.report == nil && j.hasEnded() {
			text, err := j.call.Report()
			if err != nil {
				return err
			}
			j.report = pinnedText(&j.pinner, string(text))
		}
		report = j.report
		return nil
	})
	return report
}

//export goJobFree
func goJobFree(handle C.uintptr_t) {
	j := jobs.remove(handle)
	if j == nil {
		return
	}
	j.cancel()
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if j.ended != nil {
		<-j.ended
	}
	j.pinner.Unpin()
	j.call.Free()
}
