// Command libbucy is the C library of bucy.h. Build it with -buildmode=c-shared.
package main

// #include "bucy.h"
import "C"
import (
	"errors"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/tools/internal/command"
)

func main() {}

// registry gives numbers to what C holds, so that a stale handle is an error and no crash.
type registry[T any] struct {
	mutex   sync.Mutex
	entries map[C.uintptr_t]*T
}

var lastHandle atomic.Uintptr

func (r *registry[T]) add(entry *T) C.uintptr_t {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.entries == nil {
		r.entries = map[C.uintptr_t]*T{}
	}
	handle := C.uintptr_t(lastHandle.Add(1))
	r.entries[handle] = entry
	return handle
}

func (r *registry[T]) find(handle C.uintptr_t) *T {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.entries[handle]
}

func (r *registry[T]) remove(handle C.uintptr_t) *T {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	entry := r.entries[handle]
	delete(r.entries, handle)
	return entry
}

var (
	errNoHandle = errors.New("the handle is null, or was freed")
	errNoPlace  = errors.New("a pointer that is needed is null")
)

// checked runs work, and turns its error or its panic into a status and a message for C to free.
func checked(message **C.char, work func() error) C.int {
	err := parallel.Guard(work)
	if err == nil {
		return C.BUCY_OK
	}
	if message != nil {
		*message = C.CString(err.Error())
	}
	return C.int(command.OutcomeOf(err))
}

// quietly is checked for a function with no status, whose result says that it failed.
func quietly(work func()) {
	checked(nil, func() error {
		work()
		return nil
	})
}

func writeText(dst *C.char, size C.size_t, text string) {
	if dst != nil && size > 0 {
		text = strings.ToValidUTF8(text[:min(uint64(len(text)), uint64(size-1))], "")
		copy(unsafe.Slice((*byte)(unsafe.Pointer(dst)), len(text)+1), text+"\x00")
	}
}

// pinnedText returns text that C may keep until the pinner lets go of it.
func pinnedText(pinner *runtime.Pinner, text string) *C.char {
	start := unsafe.SliceData(append([]byte(text), 0))
	pinner.Pin(start)
	return (*C.char)(unsafe.Pointer(start))
}

var version = sync.OnceValue(func() *C.char { return C.CString(command.Version()) })

//export goVersion
func goVersion() *C.char { return version() }
