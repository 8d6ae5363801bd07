package cl

import (
	"errors"
	"fmt"
)

var (
	// ErrNoDriver says that no OpenCL library, platform or device is installed.
	ErrNoDriver = errors.New("no OpenCL driver")
	// ErrNoDevice says that none of the devices has the name asked for.
	ErrNoDevice = errors.New("no such OpenCL device")
	// ErrClosed says that a context was closed or a buffer released.
	ErrClosed = errors.New("OpenCL object used after it was freed")
)

// Error is a failure reported by the driver.
type Error struct {
	// Call is the OpenCL function that failed.
	Call string
	// Code is its status.
	Code int
}

var statusMeanings = map[int]string{
	-1:    "device not found",
	-2:    "device not available",
	-3:    "compiler not available",
	-4:    "out of device memory",
	-5:    "out of resources",
	-6:    "out of host memory",
	-11:   "build failed",
	-14:   "a command failed on the device",
	-30:   "invalid value",
	-36:   "invalid command queue",
	-38:   "invalid buffer",
	-42:   "invalid binary",
	-45:   "invalid program executable",
	-46:   "no kernel of that name",
	-50:   "invalid argument value",
	-51:   "invalid argument size",
	-52:   "invalid kernel arguments",
	-54:   "invalid work-group size",
	-61:   "invalid buffer size",
	-1001: "no platform",
}

func (e *Error) Error() string {
	if meaning, ok := statusMeanings[e.Code]; ok {
		return fmt.Sprintf("%s: %s (%d)", e.Call, meaning, e.Code)
	}
	return fmt.Sprintf("%s: OpenCL error %d", e.Call, e.Code)
}

// BuildError says that a program did not compile.
type BuildError struct {
	// Device names the device that it was built for.
	Device string
	// Log is what the compiler said.
	Log string
	// Err is the driver's status.
	Err error
}

func (e *BuildError) Error() string {
	return fmt.Sprintf("building for %s: %v\n%s", e.Device, e.Err, e.Log)
}

// Unwrap returns the driver's status.
func (e *BuildError) Unwrap() error { return e.Err }
