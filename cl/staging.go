package cl

import (
	"cmp"
	"errors"
	"time"
	"unsafe"
)

// A card copies at full speed, and while it runs kernels, only from pinned memory and on a second queue.
// OpenCL does not let two queues use one buffer at once, so each piece passes through a small one on the device.

const (
	// stages are enough to hold the rows of two launches.
	stages = 16
	// stageBytes is where a transfer's start costs about a tenth of its time.
	stageBytes = 1 << 20
)

// staging is a ring of stages, each made when first needed.
type staging struct {
	queue  uintptr
	stages [stages]stage
	next   int
}

type stage struct {
	pinned, landing uintptr
	memory          []byte
	// done, if set, is the last command that uses the stage. If it fetches from a buffer, dst is where that goes.
	done *event
	from *Buffer
	dst  []byte
}

// Send is Write without the wait. It takes its place in the queue, and returns as soon as
// src may be changed. The data travel in pieces while earlier kernels run.
func Send[T Word](b *Buffer, offset int, src []T) error {
	return transfer(b, offset, src, b.inPieces(b.sendPiece))
}

// Fetch is Read without the wait. It takes its place in the queue, and the data travel while
// later kernels run. Dst must be left alone until the buffer's Sync has returned.
func Fetch[T Word](b *Buffer, offset int, dst []T) error {
	return transfer(b, offset, dst, b.inPieces(b.fetchPiece))
}

func (b *Buffer) inPieces(move func(s *stage, offset int, piece []byte) error) func(int, []byte) error {
	return func(offset int, host []byte) error {
		for len(host) > 0 {
			s, err := b.context.nextStage()
			if err != nil {
				return err
			}
			size := min(len(host), len(s.memory))
			if err := move(s, offset, host[:size]); err != nil {
				return err
			}
			offset, host = offset+size, host[size:]
		}
		return nil
	}
}

func (b *Buffer) sendPiece(s *stage, offset int, piece []byte) error {
	c, size := b.context, uintptr(len(piece))
	c.copyOnHost(s.memory, piece)
	if err := c.chain(s, api.writeBuffer, c.staging.queue, s.landing, 0, 0, size, uintptr(unsafe.Pointer(&s.memory[0]))); err != nil {
		return err
	}
	return c.chain(s, api.copyBuffer, c.queue, s.landing, b.handle, 0, uintptr(offset), size)
}

func (b *Buffer) fetchPiece(s *stage, offset int, piece []byte) error {
	c, size := b.context, uintptr(len(piece))
	err := c.chain(s, api.copyBuffer, c.queue, b.handle, s.landing, uintptr(offset), 0, size)
	if err == nil {
		err = c.chain(s, api.readBuffer, c.staging.queue, s.landing, 0, 0, size, uintptr(unsafe.Pointer(&s.memory[0])))
	}
	if err == nil {
		s.from, s.dst = b, piece
	}
	return err
}

// chain starts a command once the stage's last one is done. The first argument is its queue.
func (c *Context) chain(s *stage, f function, args ...uintptr) error {
	var next *event
	if err := c.enqueue(f, s.done, &next, args...); err != nil {
		return err
	}
	err := s.done.release()
	s.done = next
	return errors.Join(err, api.flush.call(args[0]))
}

func (c *Context) copyOnHost(dst, src []byte) {
	began := time.Now()
	copy(dst, src)
	for _, r := range c.recorders {
		r.transfers = append(r.transfers, interval{began, time.Now()})
	}
}

// nextStage returns the one that has been in use for longest, once it is free.
func (c *Context) nextStage() (s *stage, err error) {
	ring := &c.staging
	if ring.queue == 0 {
		if ring.queue, err = api.createQueue.create(c.handle, c.device.id, queueProfiling); err != nil {
			return nil, err
		}
	}
	s, ring.next = &ring.stages[ring.next], (ring.next+1)%stages
	if s.memory == nil {
		return s, c.furnish(s)
	}
	return s, c.settle(s)
}

// furnish makes what a stage still lacks. All of them together take at most a sixteenth of the device.
func (c *Context) furnish(s *stage) (err error) {
	size := uintptr(min(stageBytes, c.device.MaxAlloc, c.device.GlobalMemory/(16*stages)))
	if s.landing == 0 {
		if s.landing, err = api.createBuffer.create(c.handle, memReadWrite, size, 0); err != nil {
			return err
		}
	}
	if s.pinned == 0 {
		if s.pinned, err = api.createBuffer.create(c.handle, memReadWrite|memAllocHostPtr, size, 0); err != nil {
			return err
		}
	}
	address, err := api.mapBuffer.result(c.staging.queue, s.pinned, blocking, mapRead|mapWrite, 0, size, 0, 0, 0)
	if err == nil {
		s.memory = unsafe.Slice(*(**byte)(unsafe.Pointer(&address)), size) // the driver's memory, which Go never moves
	}
	return err
}

// settle waits for a stage, and hands over what it fetched.
func (c *Context) settle(s *stage) error {
	if s.done == nil {
		return nil
	}
	err := s.done.wait()
	switch {
	case err != nil:
		_ = api.finish.call(c.staging.queue) // the command may still be under way, and the first error says more
		_ = api.finish.call(c.queue)
		if s.from != nil {
			s.from.lost = cmp.Or(s.from.lost, err)
		}
	case s.from != nil:
		c.copyOnHost(s.dst, s.memory)
	}
	err = errors.Join(err, s.done.release())
	s.done, s.from, s.dst = nil, nil, nil
	return err
}

func (c *Context) settleAll() (err error) {
	for k := range stages {
		err = cmp.Or(err, c.settle(&c.staging.stages[(c.staging.next+k)%stages]))
	}
	return err
}

func (c *Context) freeStaging() error {
	ring := &c.staging
	if ring.queue == 0 {
		return nil
	}
	var errs []error
	for _, s := range ring.stages {
		if s.memory != nil {
			errs = append(errs, api.unmap.call(ring.queue, s.pinned, uintptr(unsafe.Pointer(&s.memory[0])), 0, 0, 0))
		}
		for _, handle := range []uintptr{s.pinned, s.landing} {
			if handle != 0 {
				errs = append(errs, api.releaseBuffer.release(handle))
			}
		}
	}
	errs = append(errs, api.finish.call(ring.queue), api.releaseQueue.release(ring.queue))
	*ring = staging{}
	return errors.Join(errs...)
}
