package cl

import (
	"errors"
	"fmt"
	"unsafe"
)

// Arg is an argument of a kernel: a *Buffer or an Int.
type Arg interface{ isArg() }

// Int is an argument of OpenCL's type int.
type Int int32

func (Int) isArg()     {}
func (*Buffer) isArg() {}

// Kernel is a compiled kernel. It lives as long as its context.
type Kernel struct {
	context  *Context
	handle   uintptr
	name     string
	argCount int
	maxGroup int

	// The rest is guarded by the context's mu.
	launched map[int]bool // by work-group size
	// The driver reads these through pointers. Keeping them here saves allocating them.
	global, local uintptr
	number        Int
}

func (c *Context) newKernel(program uintptr, name string) (*Kernel, error) {
	handle, err := api.createKernel.create(program, uintptr(unsafe.Pointer(cString(name))))
	if err != nil {
		return nil, err
	}
	args, argsErr := queryNumber[uint32](api.getKernelInfo, handle, kernelArgCount)
	group, groupErr := queryNumber[uintptr](api.getWorkGroupInfo, handle, c.device.id, kernelWorkGroupSize)
	if argsErr != nil || groupErr != nil {
		return nil, errors.Join(argsErr, groupErr, api.releaseKernel.release(handle))
	}
	return &Kernel{
		context: c, handle: handle, name: name, argCount: int(args),
		maxGroup: max(1, min(int(group), c.device.MaxWorkGroup)), launched: map[int]bool{},
	}, nil
}

// MaxGroup returns the largest work-group that the kernel can run in.
func (k *Kernel) MaxGroup() int { return k.maxGroup }

// Launch queues global work-items in groups of local, which must divide global.
// A local of zero leaves the choice to the driver.
//
// Launch does not wait, except for the first with each group size: drivers may
// compile then, and the signal handlers must be put back afterwards.
func (k *Kernel) Launch(global, local int, args ...Arg) error {
	if err := k.launch(global, local, args); err != nil {
		return fmt.Errorf("launching %s: %w", k.name, err)
	}
	return nil
}

func (k *Kernel) launch(global, local int, args []Arg) error {
	if err := k.validate(global, local, len(args)); err != nil {
		return err
	}
	c := k.context
	c.queueing.Lock()
	defer c.queueing.Unlock()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.handle == 0 {
		return ErrClosed
	}
	for i, arg := range args {
		if err := k.setArg(i, arg); err != nil {
			return fmt.Errorf("argument %d: %w", i, err)
		}
	}
	if global == 0 {
		return nil
	}
	if !k.launched[local] {
		return k.launchFirst(global, local)
	}
	c.busy = true
	if err := k.enqueue(global, local, nil); err != nil {
		return err
	}
	return api.flush.call(c.queue)
}

// launchFirst waits with mu unlocked and all else done, so that a long compilation holds up no Release.
func (k *Kernel) launchFirst(global, local int) error {
	c := k.context
	defer guardSignals()()
	var ran *event
	if err := c.drain(); err != nil {
		return err
	} else if err := k.enqueue(global, local, &ran); err != nil {
		return err
	}
	c.mu.Unlock()
	err := ran.wait()
	c.mu.Lock()
	k.launched[local], c.busy = err == nil, c.busy || err != nil && c.handle != 0
	return errors.Join(err, ran.release())
}

func (k *Kernel) validate(global, local, args int) error {
	switch {
	case args != k.argCount:
		return fmt.Errorf("%d arguments given, and it takes %d", args, k.argCount)
	case global < 0 || local < 0:
		return fmt.Errorf("negative size: %d work-items in groups of %d", global, local)
	case local > k.maxGroup:
		return fmt.Errorf("a work-group of %d is over its limit of %d", local, k.maxGroup)
	case local > 0 && global%local != 0:
		return fmt.Errorf("%d work-items do not divide into groups of %d", global, local)
	}
	return nil
}

func (k *Kernel) setArg(index int, arg Arg) error {
	switch arg := arg.(type) {
	case Int:
		k.number = arg
		return api.setKernelArg.call(k.handle, uintptr(index), unsafe.Sizeof(k.number), uintptr(unsafe.Pointer(&k.number)))
	case *Buffer:
		switch {
		case arg == nil:
			return errors.New("nil buffer")
		case arg.context != k.context:
			return errors.New("buffer of another context")
		case arg.handle == 0:
			return ErrClosed
		}
		return api.setKernelArg.call(k.handle, uintptr(index), unsafe.Sizeof(arg.handle), uintptr(unsafe.Pointer(&arg.handle)))
	}
	return errors.New("neither an Int nor a buffer")
}

func (k *Kernel) enqueue(global, local int, kept **event) error {
	k.global, k.local = uintptr(global), uintptr(local)
	group := &k.local
	if local == 0 {
		group = nil
	}
	c := k.context
	return c.enqueue(api.enqueueKernel, nil, kept, c.queue, k.handle, 1, 0, uintptr(unsafe.Pointer(&k.global)), uintptr(unsafe.Pointer(group)))
}
