//go:build unix && !noopencl

package cl

import (
	"sync"
	"syscall"
	"unsafe"

	"github.com/ebitengine/purego"
)

const (
	lastSignal    = 31
	ignoreHandler = 1 // SIG_IGN; SIG_DFL is 0
)

// disposition has room for any system's struct sigaction, all of which start with the handler.
type disposition struct {
	handler uintptr
	_       [31]uintptr
}

var sigaction = sync.OnceValue(func() function {
	address, _ := purego.Dlsym(purego.RTLD_DEFAULT, "sigaction") // part of every C library
	return function{"sigaction", address}
})

// hostSignals holds the handlers from before the earliest driver call still under way.
var hostSignals struct {
	sync.Mutex
	guards int
	saved  [lastSignal + 1]disposition
}

// guardSignals notes the process's signal handlers and returns a function that puts them back.
func guardSignals() (restore func()) {
	hostSignals.Lock()
	defer hostSignals.Unlock()
	if hostSignals.guards == 0 {
		for signal := 1; signal <= lastSignal; signal++ {
			hostSignals.saved[signal] = dispositionOf(signal)
		}
	}
	hostSignals.guards++
	return restoreSignals
}

func restoreSignals() {
	hostSignals.Lock()
	defer hostSignals.Unlock()
	hostSignals.guards--
	goHandler := hostSignals.saved[syscall.SIGURG].handler
	for signal := 1; signal <= lastSignal; signal++ {
		saved, now := &hostSignals.saved[signal], dispositionOf(signal).handler
		// A change to Go's handler or to none is the host's own doing, through os/signal.
		if now != saved.handler && now != goHandler && now > ignoreHandler {
			_ = sigaction().call(uintptr(signal), uintptr(unsafe.Pointer(saved)), 0) // it was accepted before
		}
	}
}

// dispositionOf returns zero for a signal that cannot be handled.
func dispositionOf(signal int) disposition {
	var d disposition
	_ = sigaction().call(uintptr(signal), 0, uintptr(unsafe.Pointer(&d)))
	return d
}
