package cl

import (
	"time"
	"unsafe"
)

// event stands for a queued command. Its holders are counted under the context's mu.
type event struct {
	handle  uintptr
	holders int
	queued  time.Time
	kernel  bool
}

// enqueue runs a clEnqueue function, less its last three arguments. The command starts
// after the event given, if any. If kept is set, it gets an event to release.
//
//go:uintptrescapes
func (c *Context) enqueue(f function, after *event, kept **event, args ...uintptr) error {
	var count, list, result uintptr
	if after != nil {
		count, list = 1, uintptr(unsafe.Pointer(&after.handle))
	}
	if kept == nil && len(c.recorders) == 0 {
		return f.call(append(args, count, list, result)...)
	}
	e := &event{holders: len(c.recorders), queued: time.Now(), kernel: f == api.enqueueKernel}
	if err := f.call(append(args, count, list, uintptr(unsafe.Pointer(&e.handle)))...); err != nil {
		return err
	}
	liveObjects.Add(1)
	for _, r := range c.recorders {
		r.events = append(r.events, e)
	}
	if kept != nil {
		*kept = e
		e.holders++
	}
	return nil
}

func (e *event) wait() error { return api.waitForEvents.call(1, uintptr(unsafe.Pointer(&e.handle))) }

// release does nothing to nil.
func (e *event) release() error {
	if e == nil {
		return nil
	}
	if e.holders--; e.holders > 0 {
		return nil
	}
	return api.releaseEvent.release(e.handle)
}
