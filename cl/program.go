package cl

import (
	"errors"
	"fmt"
	"strings"
	"unsafe"

	"github.com/bucy-go/bucy/internal/cache"
)

// buildOptions has -w because some compilers print warnings on the host's standard error.
const buildOptions = "-cl-std=CL1.2 -w"

// program is compiled source with the kernels taken from it so far.
type program struct {
	handle  uintptr
	kernels map[string]*Kernel
}

// Build compiles source and returns its kernel of that name. The context keeps
// both until it is closed, so building the same source again costs nothing.
// If the compiler refuses the source, the error is a *BuildError.
func (c *Context) Build(source, kernelName string) (*Kernel, error) {
	c.building.Lock()
	defer c.building.Unlock()
	if c.handle == 0 {
		return nil, ErrClosed
	}
	p := c.programs[source]
	if p != nil && p.kernels[kernelName] != nil {
		return p.kernels[kernelName], nil
	}
	if strings.ContainsRune(source, 0) || strings.ContainsRune(kernelName, 0) {
		return nil, errors.New("kernel source or name contains a zero byte")
	}
	defer guardSignals()()
	if p == nil {
		handle, err := c.loadOrCompile(source)
		if err != nil {
			return nil, err
		}
		p = &program{handle: handle, kernels: map[string]*Kernel{}}
		c.programs[source] = p
	}
	k, err := c.newKernel(p.handle, kernelName)
	if err != nil {
		return nil, fmt.Errorf("kernel %q: %w", kernelName, err)
	}
	p.kernels[kernelName] = k
	return k, nil
}

func cacheEntryFor(d *Device, source string) cache.Entry {
	if d.isPoCL() { // it keeps a cache of its own, and compiles a second time when asked for a binary
		return cache.None
	}
	return cache.For("bin", d.Platform, d.Name, d.Driver, d.version, buildOptions, source)
}

func (c *Context) loadOrCompile(source string) (uintptr, error) {
	if c.device.isPoCL() {
		mendPoCLCache()
	}
	entry := cacheEntryFor(c.device, source)
	if binary := entry.Load(); binary != nil {
		if handle, err := c.fromBinary(binary); err == nil {
			return handle, nil
		}
	}
	handle, err := c.fromSource(source)
	if err == nil && entry != cache.None {
		entry.Store(binaryOf(handle))
	}
	return handle, err
}

func (c *Context) fromSource(source string) (uintptr, error) {
	text := cString(source)
	handle, err := api.programFromSource.create(c.handle, 1, uintptr(unsafe.Pointer(&text)), 0)
	if err != nil {
		return 0, err
	}
	return c.compile(handle)
}

func (c *Context) fromBinary(binary []byte) (uintptr, error) {
	size, first := uintptr(len(binary)), &binary[0]
	handle, err := api.programFromBinary.create(c.handle, 1, uintptr(unsafe.Pointer(&c.device.id)),
		uintptr(unsafe.Pointer(&size)), uintptr(unsafe.Pointer(&first)), 0)
	if err != nil {
		return 0, err
	}
	return c.compile(handle)
}

// compile builds a new program, and frees it on failure.
func (c *Context) compile(handle uintptr) (uintptr, error) {
	err := api.buildProgram.call(handle, 1, uintptr(unsafe.Pointer(&c.device.id)), uintptr(unsafe.Pointer(cString(buildOptions))), 0, 0)
	if err == nil {
		return handle, nil
	}
	log, logErr := queryText(api.getBuildInfo, handle, c.device.id, programBuildLog)
	return 0, &BuildError{Device: c.device.Name, Log: log, Err: errors.Join(err, logErr, api.releaseProgram.release(handle))}
}

// binaryOf returns nil if the driver gives no binary.
func binaryOf(handle uintptr) []byte {
	size, err := queryNumber[uintptr](api.getProgramInfo, handle, programBinarySizes)
	if err != nil || size == 0 {
		return nil
	}
	binary := make([]byte, size)
	first := &binary[0]
	if api.getProgramInfo.call(handle, programBinaries, unsafe.Sizeof(first), uintptr(unsafe.Pointer(&first)), 0) != nil {
		return nil
	}
	return binary
}

func (p *program) free() error {
	var errs []error
	for _, k := range p.kernels {
		errs = append(errs, api.releaseKernel.release(k.handle))
	}
	return errors.Join(append(errs, api.releaseProgram.release(p.handle))...)
}
