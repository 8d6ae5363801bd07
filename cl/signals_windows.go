//go:build !noopencl

package cl

// guardSignals has nothing to do: Windows has no signal handlers to replace.
func guardSignals() (restore func()) { return func() {} }
