package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// withNewSmoother lends work a smoother that has its kernels for a series, but not yet the memory for it.
func (b *bench) withNewSmoother(text string, options smoothers.Options, series core.Series, work func(*smoothers.Smoother) error) error {
	// The compiler's memory is not the series' doing, so the kernels are built beforehand.
	if _, err := b.smoothOnce(text, options, series); err != nil {
		return err
	}
	return b.withSmoother(text, options, func(s *smoothers.Smoother) error {
		if _, err := s.Smooth(b.ctx, series.Slice(0, series.Rows()/100)); err != nil {
			return err
		}
		debug.FreeOSMemory()
		return work(s)
	})
}

// memory measures what a new smoother takes for its first long series, the
// estimate included. The growth of the process counts the driver's buffers too.
func (b *bench) memory() error {
	series := wienerVelocity().walk(1).next(b.rows)
	return b.withNewSmoother(wienerText, smoothers.Options{Device: b.device}, series, func(s *smoothers.Smoother) error {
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

// showPeak is memory for a call that makes garbage, so the collector runs and the process is watched.
func (b *bench) showPeak(text string, options smoothers.Options, series core.Series, target float64) error {
	return b.withNewSmoother(text, options, series, func(s *smoothers.Smoother) error {
		var estimate core.Estimate
		before, beforeErr := processBytes(os.Getpid(), "VmRSS")
		peak, err := watchBytes(os.Getpid(), "VmRSS", func() error { return s.SmoothTo(b.ctx, &estimate, series) })
		if err = errors.Join(err, beforeErr); err != nil {
			return err
		}
		in, out := wordsOf(series, &estimate)
		showAtMost("peak growth of the process / (input + output)", (peak-before)/float64(8*(in+out)), target)
		return nil
	})
}

// watchBytes returns the highest that a figure of a process's memory is seen to be during work.
func watchBytes(pid int, field string, work func() error) (peak float64, err error) {
	done := make(chan error)
	go func() { done <- work() }()
	for running := true; running; {
		select {
		case err = <-done:
			running = false
		case <-time.After(2 * time.Millisecond):
		}
		if now, err := processBytes(pid, field); err == nil {
			peak = max(peak, now)
		}
	}
	if err == nil && peak == 0 {
		err = errors.New("cannot read a process's memory on this system")
	}
	return peak, err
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
func (b *bench) showBandwidthBound(base *baseline, bucySeconds float64) error {
	const block = 128 // rows
	rows := base.series.Rows()
	inWords, outWords := wordsOf(base.series, base.estimate)
	in, out := make([]float64, inWords), make([]float64, outWords)
	copy(in, base.estimate.Means) // untouched pages would all be one page of zeros
	inBlock, outBlock := block*inWords/rows, block*outWords/rows
	blocks, cores := rows/block, runtime.GOMAXPROCS(0)
	seconds, err := b.medianSeconds(func() error {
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
