//go:build !noopencl

package cl

import (
	"cmp"
	"os"
	"path/filepath"
	"syscall"
)

// openLibrary gives the full path, so that a file in the working directory is never loaded.
func openLibrary() (uintptr, error) {
	root := cmp.Or(os.Getenv("SystemRoot"), `C:\Windows`)
	library, err := syscall.LoadLibrary(filepath.Join(root, "System32", "OpenCL.dll"))
	return uintptr(library), err
}

func findSymbol(library uintptr, name string) (uintptr, error) {
	return syscall.GetProcAddress(syscall.Handle(library), name)
}
