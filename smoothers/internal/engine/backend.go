package engine

import (
	"context"

	"github.com/bucy-go/bucy/kernels"
)

// backend runs kernels on a session's memory.
type backend[T kernels.Float] interface {
	// launch runs a kernel on the first count blocks, the last of them first if backwards.
	launch(ctx context.Context, k *kernel, count int, backwards bool) error
	scan(ctx context.Context, operator *kernel, firstSlot int, reverse bool) error
	reported(ctx context.Context) (reported[T], error)
	// view brings buffers up to date for the host to read, and viewSlot one element.
	view(buffers ...int) error
	viewSlot(slot int) error
	// replace comes before the host writes a buffer anew, or the slots that are given.
	replace(buffers ...int) error
	// swap follows an exchange of the Path and Means streams.
	swap()
	close() error
}

// onHost is what a backend needs if the memory is only ever the host's.
type onHost[T kernels.Float] struct{ s *session[T] }

func (h onHost[T]) reported(context.Context) (reported[T], error) { return h.s.blockReports(), nil }

func (onHost[T]) view(...int) error { return nil }

func (onHost[T]) viewSlot(int) error { return nil }

func (onHost[T]) replace(...int) error { return nil }

func (onHost[T]) swap() {}

func (onHost[T]) close() error { return nil }
