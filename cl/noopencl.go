//go:build noopencl

package cl

import "errors"

// Importing purego is enough to make a program dynamic, so this file replaces all that do.

// leftOut is why a build with this tag finds no driver.
type leftOut struct{}

func (leftOut) Error() string { return "this build has no OpenCL (it was built with the tag noopencl)" }

func (leftOut) Unwrap() error { return errors.ErrUnsupported }

func openLibrary() (uintptr, error) { return 0, leftOut{} }

func findSymbol(uintptr, string) (uintptr, error) { return 0, leftOut{} }

// callC can be reached only through a Device that Devices did not list.
func callC(uintptr, ...uintptr) uintptr { panic(leftOut{}) }

// guardSignals has nothing to do where no driver can replace a handler.
func guardSignals() (restore func()) { return func() {} }
