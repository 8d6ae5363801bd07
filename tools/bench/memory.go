package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// memory measures what a new smoother takes for its first long series, the
// estimate included. The growth of the process counts the driver's buffers too.
func (b *bench) memory() error {
	series := wienerVelocity().walk(1).next(b.rows)
	options := smoothers.Options{Device: b.device}
	// The compiler's memory is not the series' doing, so the kernels are built beforehand.
	err := b.withSmoother(wienerText, options, func(s *smoothers.Smoother) error {
		_, err := s.Smooth(b.ctx, series)
		return err
	})
	if err != nil {
		return err
	}
	return b.withSmoother(wienerText, options, func(s *smoothers.Smoother) error {
		if _, err := s.Smooth(b.ctx, series.Slice(0, b.rows/100)); err != nil {
			return err
		}
		debug.FreeOSMemory()
		defer debug.SetGCPercent(debug.SetGCPercent(-1))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		small, smallErr := processBytes(os.Getpid(), "VmRSS")
		estimate, err := s.Smooth(b.ctx, series)
		large, largeErr := processBytes(os.Getpid(), "VmRSS")
		runtime.ReadMemStats(&after)
		if err = errors.Join(err, smallErr, largeErr); err != nil {
			return err
		}
		in, out := wordsOf(series, estimate)
		data := float64(8 * (in + out))
		showAtMost("Go allocations / (input + output)", float64(after.TotalAlloc-before.TotalAlloc)/data, 1.5)
		showAtMost("growth of the process / (input + output)", (large-small)/data, 1.5)
		return nil
	})
}

func wordsOf(series core.Series, estimate *core.Estimate) (in, out int) {
	return len(series.Times) + len(series.Values), len(estimate.Means) + len(estimate.SDs)
}

// processBytes reads one of Linux's figures for a process's memory.
func processBytes(pid int, field string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), field+":")
	var kibibytes float64
	_, err = fmt.Sscan(rest, &kibibytes)
	return 1024 * kibibytes, err
}

// showBandwidthBound times all cores reading as much as the input and writing as much as the output, with no arithmetic.
func showBandwidthBound(base *baseline, bucySeconds float64) error {
	const block = 128 // rows
	rows := base.series.Rows()
	inWords, outWords := wordsOf(base.series, base.estimate)
	in, out := make([]float64, inWords), make([]float64, outWords)
	copy(in, base.estimate.Means) // untouched pages would all be one page of zeros
	inBlock, outBlock := block*inWords/rows, block*outWords/rows
	blocks, cores := rows/block, runtime.GOMAXPROCS(0)
	seconds, err := medianSeconds(func() error {
		var workers sync.WaitGroup
		for worker := range cores {
			workers.Go(func() {
				for i := worker * blocks / cores; i < (worker+1)*blocks/cores; i++ {
					for to := out[i*outBlock:][:outBlock]; len(to) > 0; {
						to = to[copy(to, in[i*inBlock:][:inBlock]):]
					}
				}
			})
		}
		workers.Wait()
		return nil
	})
	showTime(fmt.Sprintf("memory bound, %d cores at %.1f GB/s", cores, float64(8*(inWords+outWords))/seconds/1e9), seconds)
	show("bucy / memory bound", fmt.Sprintf("%9.3g", bucySeconds/seconds))
	return err
}
