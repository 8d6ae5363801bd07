// Package device is an open OpenCL device as the engine needs it: memory within a budget,
// builds that can be left to finish alone, and a probe of its arithmetic. It knows nothing of smoothing.
package device

import (
	"bytes"
	"context"
	"encoding/gob"
	"sync"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/internal/cache"
	"github.com/bucy-go/bucy/internal/parallel"
)

// Device is safe for concurrent use.
type Device struct {
	*cl.Context
	*Pool
	Info *cl.Device
	// Shape is that of its scans.
	Shape cl.Shape
	// GPU says that it runs work-items in step, as a CPU's driver with no vectors of its own does too.
	GPU bool
	// InPlace says that kernels work in the host's own tables.
	InPlace bool

	mutex  sync.Mutex
	jobs   int
	closed bool

	// working takes the jobs one at a time, as not every driver can do more.
	working sync.Mutex

	probing sync.Mutex
	probes  map[int]*Job[Probe]
}

// Open returns a new context on a device. A CPU that is forced into the shape for GPUs
// stands in for a card, and so is given copies as one would be.
func Open(info *cl.Device) (*Device, error) {
	context, err := info.Open()
	if err != nil {
		return nil, err
	}
	d := &Device{Context: context, Pool: newPool(context), Info: info, Shape: info.Shape(), probes: map[int]*Job[Probe]{}}
	d.GPU = d.Shape == cl.GPUShape || !HasVectors(info)
	d.InPlace = info.SharesMemory && (!info.CPU || d.Shape == cl.CPUShape)
	return d, nil
}

// HasVectors tells a CPU's real driver from a simulator or a software renderer.
func HasVectors(info *cl.Device) bool { return info.VectorWidth32 >= 4 }

// DefineReal returns the source that gives a kernel the type real, of that size.
func DefineReal(bits int) string {
	if bits == 64 {
		return "#pragma OPENCL EXTENSION cl_khr_fp64 : enable\ntypedef double real;"
	}
	return "typedef float real;"
}

// Close frees the device. No driver can be stopped in a build, so if one is under way it does so when that ends.
func (d *Device) Close() error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.closed = true; d.jobs > 0 {
		return nil
	}
	return d.Context.Close()
}

func (d *Device) isClosed() bool {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.closed
}

// Job is slow work in a driver, which goes on whether or not anyone waits.
type Job[T any] struct {
	done   chan struct{}
	result T
	err    error
}

// Start begins a job.
func Start[T any](d *Device, work func() (T, error)) *Job[T] {
	j := &Job[T]{done: make(chan struct{})}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.jobs++
	go func() {
		defer close(j.done)
		d.working.Lock()
		defer d.working.Unlock()
		if j.err = cl.ErrClosed; !d.isClosed() {
			j.err = parallel.Guard(func() (err error) {
				j.result, err = work()
				return err
			})
		}
		d.mutex.Lock()
		defer d.mutex.Unlock()
		if d.jobs--; d.jobs == 0 && d.closed {
			_ = d.Context.Close() // whoever closed the device has gone
		}
	}()
	return j
}

// Wait returns the job's result, or the cause of the context's end if that comes first.
func (j *Job[T]) Wait(ctx context.Context) (result T, err error) {
	select {
	case <-j.done: // even if the context has ended too
	default:
		select {
		case <-j.done:
		case <-ctx.Done():
			return result, context.Cause(ctx)
		}
	}
	return j.result, j.err
}

// Failed reports whether the job has ended in an error, so that it is worth starting again.
func (j *Job[T]) Failed() bool {
	select {
	case <-j.done:
		return j.err != nil
	default:
		return false
	}
}

// Memo is something found out about a device and its driver, kept on disk.
type Memo[T any] struct{ entry cache.Entry }

// NewMemo takes the kind of finding, and whatever else it depends on.
func NewMemo[T any](info *cl.Device, kind, conditions string) Memo[T] {
	return Memo[T]{cache.For(kind, info.Platform, info.Name, info.Driver, conditions)}
}

// Load reports whether there was one.
func (m Memo[T]) Load() (value T, found bool) {
	err := gob.NewDecoder(bytes.NewReader(m.entry.Load())).Decode(&value)
	return value, err == nil
}

// Store keeps one, if there is a cache.
func (m Memo[T]) Store(value T) {
	var encoded bytes.Buffer
	if gob.NewEncoder(&encoded).Encode(value) == nil {
		m.entry.Store(encoded.Bytes())
	}
}
