// Package parallel shares a loop among the cores.
package parallel

import (
	"context"
	"runtime"
	"sync/atomic"
)

// Ranges covers 0 to n with ranges of the given size, each worked by a function
// that newWorker made for one goroutine. A single range, or all of them if
// serial, runs in order on the caller's. It stops early if ctx ends.
func Ranges(ctx context.Context, n, size int, serial bool, newWorker func() (work func(first, end int), done func())) error {
	var next atomic.Int64
	run := func() {
		work, done := newWorker()
		if done != nil {
			defer done()
		}
		for ctx.Err() == nil {
			first := int(next.Add(int64(size))) - size
			if first >= n {
				return
			}
			work(first, min(first+size, n))
		}
	}
	var others Group
	defer others.running.Wait() // if this one panics, since the caller's memory may then be freed
	if !serial {
		for range min(runtime.GOMAXPROCS(0), (n+size-1)/size) - 1 {
			others.Go(run)
		}
	}
	run()
	others.Wait()
	return ctx.Err()
}

// Rows is Ranges for light work on rows that needs nothing of its own.
func Rows(ctx context.Context, n int, work func(first, end int)) error {
	return Ranges(ctx, n, 1<<14, false, func() (func(int, int), func()) { return work, nil })
}

// All reports whether a test holds of every stretch of some numbers. It stops early if ctx ends.
func All(ctx context.Context, numbers []float64, holds func([]float64) bool) bool {
	var failed atomic.Bool
	_ = Ranges(ctx, len(numbers), 1<<15, false, func() (func(int, int), func()) {
		return func(first, end int) {
			if !failed.Load() && !holds(numbers[first:end]) {
				failed.Store(true)
			}
		}, nil
	})
	return !failed.Load()
}
