package interp

import "github.com/bucy-go/bucy/kernels"

// pair does on numbers what package ir's pair does on expressions, and rounds alike.
type pair[T kernels.Float] struct{ hi, lo T }

func normalise[T kernels.Float](big, small T) pair[T] {
	hi := big + small
	return pair[T]{hi, small - (hi - big)}
}

func (a pair[T]) add(b pair[T]) pair[T] {
	sum := a.hi + b.hi
	fromB := sum - a.hi
	return normalise(sum, (a.hi-(sum-fromB))+(b.hi-fromB)+(a.lo+b.lo))
}

func (a pair[T]) mul(b pair[T]) pair[T] {
	return normalise(T(a.hi*b.hi), productError(a.hi, b.hi)+(T(a.hi*b.lo)+T(a.lo*b.hi)))
}
