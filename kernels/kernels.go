// Package kernels holds the generated OpenCL kernels of the built-in models, and is
// where code written by "bucy generate" registers a user's own.
//
// Nothing here is meant to be called by hand. A kernel is found by a hash of
// the program it was printed from, so it serves every model of the same
// structure, and one left over from another release is simply never used.
package kernels

import (
	"math"
	"sync"
)

//go:generate go run ./internal/write

// Float is a precision in which kernels run.
type Float interface{ float32 | float64 }

// Args is the memory that a kernel works on.
type Args[T Float] struct {
	Blocks                             []int32
	Constants, Slots, Reports, Scratch []T
	Streams                            [][]T
}

// Kernel is one program in both languages.
type Kernel[T Float] struct {
	// Name is the model, the precision and the kernel's job.
	Name string
	// OpenCL is the source in the shape for GPUs.
	OpenCL string
	// Twin does the same work in Go, on one block. The built-in models have none.
	Twin func(a *Args[T], block int)
}

var registry sync.Map

// Register makes a kernel available under the key of its program.
func Register[T Float](key string, k Kernel[T]) {
	if _, known := registry.LoadOrStore(key, k); known && k.Twin != nil {
		registry.Store(key, k)
	}
}

// Find returns the kernel registered under key.
func Find[T Float](key string) (Kernel[T], bool) {
	found, _ := registry.Load(key)
	k, ok := found.(Kernel[T])
	return k, ok
}

// Select returns a if first is true, and otherwise b.
func Select[T Float](first bool, a, b T) T {
	if first {
		return a
	}
	return b
}

// Max returns b if a is less than b, and otherwise a.
func Max[T Float](a, b T) T { return Select(a < b, b, a) }

// Sign returns -1, 0 or 1.
func Sign[T Float](x T) T { return Select[T](x > 0, 1, 0) - Select[T](x < 0, 1, 0) }

// Mantissa returns m in x = m 2^e, where 1 <= m < 2.
func Mantissa[T Float](x T) T {
	return T(math.Float64frombits(math.Float64bits(float64(x))&(1<<52-1) | 1023<<52))
}

// Exponent returns e in x = m 2^e, where 1 <= m < 2.
func Exponent[T Float](x T) T { return T(int(math.Float64bits(float64(x))>>52) - 1023) }
