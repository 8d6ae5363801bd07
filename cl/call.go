//go:build !noopencl

package cl

import "github.com/ebitengine/purego"

// callC runs the C function at an address.
//
//go:uintptrescapes
func callC(address uintptr, args ...uintptr) uintptr {
	result, _, _ := purego.SyscallN(address, args...)
	return result
}
