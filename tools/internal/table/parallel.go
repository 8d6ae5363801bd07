package table

import (
	"runtime"
	"sync/atomic"

	"github.com/bucy-go/bucy/internal/parallel"
)

// inParallel runs jobs 0 to count-1 on all cores. It returns the error of the
// earliest job that fails, so that messages do not depend on timing.
func inParallel(count int, job func(i int) error) error {
	if count == 1 {
		return job(0)
	}
	errs := make([]error, count)
	var next atomic.Int64
	var failed atomic.Bool
	var workers parallel.Group
	for range min(count, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for !failed.Load() {
				i := int(next.Add(1)) - 1
				if i >= count {
					return
				}
				if errs[i] = job(i); errs[i] != nil {
					failed.Store(true)
				}
			}
		})
	}
	workers.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}

// inShares is inParallel for light work on rows.
func inShares(rows int, work func(first, end int) error) error {
	const share = 1 << 14
	return inParallel((rows+share-1)/share, func(i int) error { return work(i*share, min(rows, (i+1)*share)) })
}
