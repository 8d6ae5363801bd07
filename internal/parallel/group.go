package parallel

import (
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Group is a sync.WaitGroup that hands a goroutine's panic to the one that waits.
// Otherwise no caller could recover from it, and a host in another language would die.
type Group struct {
	running  sync.WaitGroup
	panicked atomic.Pointer[error]
}

// Go starts work.
func (g *Group) Go(work func()) {
	g.running.Go(func() {
		if err := Guard(func() error { work(); return nil }); err != nil {
			g.panicked.CompareAndSwap(nil, &err)
		}
	})
}

// Wait returns once all work has ended, or panics then if any did.
func (g *Group) Wait() {
	g.running.Wait()
	if err := g.panicked.Load(); err != nil {
		panic(*err)
	}
}

// Guard returns the error of work, or its panic with the stack.
func Guard(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("this is a fault in bucy: %v\n%s", cause, debug.Stack())
		}
	}()
	return work()
}
