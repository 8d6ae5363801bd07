package cl

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"unsafe"
)

// Word is a type that has the same layout on the host and on a device.
type Word interface {
	~float32 | ~float64 | ~int32 | ~uint32 | ~int64 | ~uint64 | ~uint8
}

// Buffer is memory that kernels can use.
type Buffer struct {
	context *Context
	handle  uintptr // zero once released
	bytes   int
	wrapped bool
	pinner  runtime.Pinner
	// lost is the failure of a Fetch, which may come to light in another goroutine's call.
	lost error
}

// NewBuffer allocates device memory, whose contents are undefined.
func (c *Context) NewBuffer(bytes int) (*Buffer, error) {
	return c.newBuffer(bytes, memReadWrite, nil)
}

// Wrap returns a buffer that starts with the contents of host, and on a CPU
// device is that very memory. Until the buffer is released the host must not
// write to the slice, and may read what kernels wrote only after Sync.
func Wrap[T Word](c *Context, host []T) (*Buffer, error) {
	return c.newBuffer(sizeOf(host), memReadWrite, unsafe.Pointer(unsafe.SliceData(host)))
}

// WrapInput is Wrap for memory that kernels only read.
func WrapInput[T Word](c *Context, host []T) (*Buffer, error) {
	return c.newBuffer(sizeOf(host), memReadOnly, unsafe.Pointer(unsafe.SliceData(host)))
}

func sizeOf[T Word](s []T) int { return len(s) * int(unsafe.Sizeof(s[0])) }

func (c *Context) newBuffer(bytes int, flags uintptr, host unsafe.Pointer) (*Buffer, error) {
	if bytes < 0 || int64(bytes) > c.device.MaxAlloc {
		return nil, fmt.Errorf("a buffer of %d bytes: %s allows 0 to %d", bytes, c.device.Name, c.device.MaxAlloc)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.handle == 0 {
		return nil, ErrClosed
	}
	b := &Buffer{context: c, bytes: bytes, wrapped: host != nil && bytes > 0}
	if b.wrapped {
		b.pinner.Pin(host)
		flags |= memUseHostPtr
	} else {
		// OpenCL has no empty buffer.
		host, bytes = nil, max(bytes, 8)
	}
	var err error
	if b.handle, err = api.createBuffer.create(c.handle, flags, uintptr(bytes), uintptr(host)); err != nil {
		b.pinner.Unpin()
		return nil, err
	}
	c.buffers[b] = struct{}{}
	return b, nil
}

// Bytes returns the buffer's size.
func (b *Buffer) Bytes() int { return b.bytes }

// Sync waits for the queue and makes what kernels wrote visible in the wrapped slice, and in those given to Fetch.
func (b *Buffer) Sync() (err error) {
	c := b.context
	c.queueing.Lock()
	defer c.queueing.Unlock()
	c.mu.Lock()
	defer c.mu.Unlock()
	if b.handle == 0 {
		return ErrClosed
	}
	if inSlice := c.device.isPoCL() && c.device.CPU; b.wrapped && !inSlice {
		var mapped uintptr
		if mapped, err = api.mapBuffer.result(c.queue, b.handle, blocking, mapRead, 0, uintptr(b.bytes), 0, 0, 0); err == nil {
			c.busy, err = true, api.unmap.call(c.queue, b.handle, mapped, 0, 0, 0)
		}
	}
	err = errors.Join(err, c.drain())
	err, b.lost = cmp.Or(err, b.lost), nil
	return err
}

// Write copies src into the buffer, starting offset values of type T into it.
func Write[T Word](b *Buffer, offset int, src []T) error {
	return transfer(b, offset, src, b.atOnce(api.writeBuffer))
}

// Read fills dst from the buffer, starting offset values of type T into it.
func Read[T Word](b *Buffer, offset int, dst []T) error {
	return transfer(b, offset, dst, b.atOnce(api.readBuffer))
}

func (b *Buffer) atOnce(f function) func(offset int, host []byte) error {
	return func(offset int, host []byte) error {
		c := b.context
		return c.enqueue(f, nil, nil, c.queue, b.handle, blocking, uintptr(offset), uintptr(len(host)), uintptr(unsafe.Pointer(&host[0])))
	}
}

// transfer checks a range, and gives it to move in bytes with the context locked.
func transfer[T Word](b *Buffer, offset int, host []T, move func(offset int, host []byte) error) error {
	word := int(unsafe.Sizeof(host[0]))
	if offset < 0 || offset > b.bytes/word-len(host) {
		return fmt.Errorf("%d values at offset %d do not fit a buffer of %d", len(host), offset, b.bytes/word)
	}
	c := b.context
	c.queueing.Lock()
	defer c.queueing.Unlock()
	c.mu.Lock()
	defer c.mu.Unlock()
	if b.handle == 0 {
		return ErrClosed
	}
	if len(host) == 0 {
		return nil
	}
	c.busy = true
	return move(offset*word, unsafe.Slice((*byte)(unsafe.Pointer(&host[0])), sizeOf(host)))
}

// Release frees the buffer once queued kernels are done with it. For a wrapped
// slice it waits for them, so the slice is the host's again on return.
// Releasing a nil or released buffer does nothing.
func (b *Buffer) Release() error {
	if b == nil {
		return nil
	}
	c := b.context
	c.mu.Lock()
	defer c.mu.Unlock()
	if b.handle == 0 {
		return nil
	}
	if b.wrapped {
		return errors.Join(c.drain(), b.free())
	}
	return b.free()
}

func (b *Buffer) free() error {
	err := api.releaseBuffer.release(b.handle)
	b.handle = 0
	b.pinner.Unpin()
	delete(b.context.buffers, b)
	return err
}
