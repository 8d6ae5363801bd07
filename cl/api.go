package cl

import (
	"fmt"
	"strings"
	"sync/atomic"
	"unsafe"
)

// Constants from the OpenCL 1.2 headers.
const (
	platformName = 0x0902

	deviceTypeCPU = 1 << 1
	deviceTypeAll = 0xFFFFFFFF

	deviceType              = 0x1000
	deviceComputeUnits      = 0x1002
	deviceMaxWorkGroup      = 0x1004
	deviceMaxWorkItems      = 0x1005
	deviceVectorWidthFloat  = 0x100A
	deviceVectorWidthDouble = 0x100B
	deviceMaxAlloc          = 0x1010
	deviceGlobalMemory      = 0x101F
	deviceLocalMemory       = 0x1023
	deviceAvailable         = 0x1027
	deviceCompilerAvailable = 0x1028
	deviceName              = 0x102B
	deviceVendor            = 0x102C
	deviceDriverVersion     = 0x102D
	deviceVersion           = 0x102F
	deviceExtensions        = 0x1030
	deviceUnifiedMemory     = 0x1035
	deviceNativeWidthFloat  = 0x103A
	deviceNativeWidthDouble = 0x103B

	queueProfiling = 1 << 1
	commandQueued  = 0x1280
	commandStart   = 0x1282
	commandEnd     = 0x1283

	contextPlatform = 0x1084

	memReadWrite    = 1 << 0
	memReadOnly     = 1 << 2
	memUseHostPtr   = 1 << 3
	memAllocHostPtr = 1 << 4
	mapRead         = 1 << 0
	mapWrite        = 1 << 1

	programBinarySizes = 0x1165
	programBinaries    = 0x1166
	programBuildLog    = 0x1183

	kernelArgCount      = 0x1191
	kernelWorkGroupSize = 0x11B0

	blocking = 1
)

// function is an entry point of the OpenCL library.
type function struct {
	name    string
	address uintptr
}

// api is written once, by bind, before any Device exists.
var api struct {
	getPlatformIDs, getPlatformInfo, getDeviceIDs, getDeviceInfo           function
	createContext, releaseContext, createQueue, releaseQueue, finish       function
	createBuffer, releaseBuffer, readBuffer, writeBuffer, mapBuffer, unmap function
	programFromSource, programFromBinary, buildProgram, releaseProgram     function
	getProgramInfo, getBuildInfo, getKernelInfo, getWorkGroupInfo          function
	createKernel, releaseKernel, setKernelArg, enqueueKernel               function
	copyBuffer, flush, waitForEvents, releaseEvent, getProfilingInfo       function
}

// bind loads the OpenCL library and finds every entry point.
func bind() error {
	library, err := openLibrary()
	if err != nil {
		return err
	}
	for name, f := range map[string]*function{
		"clGetPlatformIDs":          &api.getPlatformIDs,
		"clGetPlatformInfo":         &api.getPlatformInfo,
		"clGetDeviceIDs":            &api.getDeviceIDs,
		"clGetDeviceInfo":           &api.getDeviceInfo,
		"clCreateContext":           &api.createContext,
		"clReleaseContext":          &api.releaseContext,
		"clCreateCommandQueue":      &api.createQueue,
		"clReleaseCommandQueue":     &api.releaseQueue,
		"clFinish":                  &api.finish,
		"clCreateBuffer":            &api.createBuffer,
		"clReleaseMemObject":        &api.releaseBuffer,
		"clEnqueueReadBuffer":       &api.readBuffer,
		"clEnqueueWriteBuffer":      &api.writeBuffer,
		"clEnqueueMapBuffer":        &api.mapBuffer,
		"clEnqueueUnmapMemObject":   &api.unmap,
		"clCreateProgramWithSource": &api.programFromSource,
		"clCreateProgramWithBinary": &api.programFromBinary,
		"clBuildProgram":            &api.buildProgram,
		"clReleaseProgram":          &api.releaseProgram,
		"clGetProgramInfo":          &api.getProgramInfo,
		"clGetProgramBuildInfo":     &api.getBuildInfo,
		"clGetKernelInfo":           &api.getKernelInfo,
		"clGetKernelWorkGroupInfo":  &api.getWorkGroupInfo,
		"clCreateKernel":            &api.createKernel,
		"clReleaseKernel":           &api.releaseKernel,
		"clSetKernelArg":            &api.setKernelArg,
		"clEnqueueNDRangeKernel":    &api.enqueueKernel,
		"clEnqueueCopyBuffer":       &api.copyBuffer,
		"clFlush":                   &api.flush,
		"clWaitForEvents":           &api.waitForEvents,
		"clReleaseEvent":            &api.releaseEvent,
		"clGetEventProfilingInfo":   &api.getProfilingInfo,
	} {
		address, err := findSymbol(library, name)
		if err != nil {
			return fmt.Errorf("the library lacks %s: %w", name, err)
		}
		*f = function{name, address}
	}
	return nil
}

// call runs a function that returns a status.
//
//go:uintptrescapes
func (f function) call(args ...uintptr) error {
	return f.check(int32(callC(f.address, args...)))
}

// result runs a function that returns a pointer, and its status through a last argument.
//
//go:uintptrescapes
func (f function) result(args ...uintptr) (uintptr, error) {
	status := newStatus()
	pointer := callC(f.address, append(args, uintptr(unsafe.Pointer(status)))...)
	return pointer, f.check(*status)
}

// newStatus returns a cell on the heap, which unlike a stack cannot move while the driver holds its address.
//
//go:noinline
func newStatus() *int32 { return new(int32) }

func (f function) check(status int32) error {
	if status != 0 {
		return &Error{Call: f.name, Code: int(status)}
	}
	return nil
}

var liveObjects atomic.Int64

// LiveObjects counts the contexts, queues, programs, kernels, buffers and events that
// this process has made and not yet freed.
func LiveObjects() int { return int(liveObjects.Load()) }

// create is result for a function that makes an object.
//
//go:uintptrescapes
func (f function) create(args ...uintptr) (uintptr, error) {
	handle, err := f.result(args...)
	if err != nil {
		return 0, err
	}
	liveObjects.Add(1)
	return handle, nil
}

// release frees an object made by create.
func (f function) release(handle uintptr) error {
	if err := f.call(handle); err != nil {
		return err
	}
	liveObjects.Add(-1)
	return nil
}

// query runs a clGet...Info function, whose leading arguments are subject, into dst.
func query[T any](f function, dst []T, subject ...uintptr) error {
	size, pointer := uintptr(len(dst))*unsafe.Sizeof(dst[0]), unsafe.Pointer(&dst[0])
	if len(subject) == 2 {
		return f.call(subject[0], subject[1], size, uintptr(pointer), 0)
	}
	return f.call(subject[0], subject[1], subject[2], size, uintptr(pointer), 0)
}

// queryNumber asks for one integer.
func queryNumber[T uint32 | uint64 | uintptr](f function, subject ...uintptr) (T, error) {
	value := make([]T, 1)
	err := query(f, value, subject...)
	return value[0], err
}

// queryText asks for a string.
func queryText(f function, subject ...uintptr) (string, error) {
	var size uintptr
	var err error
	if len(subject) == 2 {
		err = f.call(subject[0], subject[1], 0, 0, uintptr(unsafe.Pointer(&size)))
	} else {
		err = f.call(subject[0], subject[1], subject[2], 0, 0, uintptr(unsafe.Pointer(&size)))
	}
	if err != nil || size == 0 {
		return "", err
	}
	text := make([]byte, size)
	err = query(f, text, subject...)
	return strings.Trim(string(text), "\x00 \t\r\n"), err
}

func cString(s string) *byte { return &append([]byte(s), 0)[0] }
