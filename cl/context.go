package cl

import (
	"errors"
	"sync"
	"unsafe"
)

// Context is an open device with one in-order queue.
type Context struct {
	device *Device

	// building guards programs. It is taken before mu, and is apart from it
	// so that a slow build does not hold up the queue.
	building sync.Mutex
	programs map[string]*program

	// queueing is taken before mu by all that adds to the queue or waits for it, as some drivers let only one thread do so.
	queueing sync.Mutex

	// mu guards the queue, the buffers and every kernel's arguments.
	mu      sync.Mutex
	buffers map[*Buffer]struct{}
	busy    bool // something may still be queued
	staging staging
	// recorders are the profiles being taken.
	recorders []*recorder

	// Both are zero once closed, and are written only under both locks.
	handle, queue uintptr
}

// Open returns a new context on the device.
func (d *Device) Open() (*Context, error) {
	if d.id == 0 {
		return nil, ErrNoDevice
	}
	defer guardSignals()()
	properties := [...]uintptr{contextPlatform, d.platform, 0}
	handle, err := api.createContext.create(uintptr(unsafe.Pointer(&properties)), 1, uintptr(unsafe.Pointer(&d.id)), 0, 0)
	if err != nil {
		return nil, err
	}
	queue, err := api.createQueue.create(handle, d.id, queueProfiling)
	if err != nil {
		return nil, errors.Join(err, api.releaseContext.release(handle))
	}
	return &Context{device: d, handle: handle, queue: queue, programs: map[string]*program{}, buffers: map[*Buffer]struct{}{}}, nil
}

// Device returns the device that the context was opened on.
func (c *Context) Device() *Device { return c.device }

// Finish waits for all that has been queued.
func (c *Context) Finish() error {
	c.queueing.Lock()
	defer c.queueing.Unlock()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.handle == 0 {
		return ErrClosed
	}
	return c.drain()
}

// drain is Finish with mu held.
func (c *Context) drain() error {
	if !c.busy {
		return nil
	}
	err := errors.Join(c.settleAll(), api.finish.call(c.queue))
	c.busy = err != nil
	return err
}

// Close waits for the queue, then frees the context with its buffers, kernels
// and programs. Closing again does nothing.
func (c *Context) Close() error {
	c.building.Lock()
	defer c.building.Unlock()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.handle == 0 {
		return nil
	}
	defer guardSignals()()
	errs := []error{c.drain(), c.freeStaging()}
	for b := range c.buffers {
		errs = append(errs, b.free())
	}
	for _, p := range c.programs {
		errs = append(errs, p.free())
	}
	errs = append(errs, api.releaseQueue.release(c.queue), api.releaseContext.release(c.handle))
	c.handle, c.queue, c.programs = 0, 0, nil
	return errors.Join(errs...)
}
