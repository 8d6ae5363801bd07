package tests

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tests/internal/oracle"
)

// The smoother is shared from its first call, so the callers also race to compile.
func TestSixteenConcurrentCallers(t *testing.T) {
	t.Parallel()
	for name, tolerance := range map[string]float64{"partly-missing": 1e-9, "double-well": 0.02} {
		c := load(t, name)
		reference := open(t, c.Model, smoothers.Options{Device: "reference"})
		referenceFilter := reference.Filter
		if !c.Model.Linear() {
			// The reference device has no extended filter of its own.
			text, err := c.Model.Text()
			check(t, err)
			textbook := twinsOf(t, string(text)).oracle
			referenceFilter = func(_ context.Context, series core.Series) (*core.Estimate, error) {
				return oracle.ExtendedFilter(textbook, series)
			}
		}
		on(t, allEngines(t), func(t *testing.T, device string) {
			s := open(t, c.Model, smoothers.Options{Device: device, BlockSize: 4})
			var callers sync.WaitGroup
			for caller := range 16 {
				series := c.Series.Slice(0, c.Series.Rows()-caller)
				callers.Go(func() {
					run, runReference := s.Smooth, reference.Smooth
					if caller%4 == 3 {
						run, runReference = s.Filter, referenceFilter
					}
					for range 2 {
						got, err := run(t.Context(), series)
						want, referenceErr := runReference(t.Context(), series)
						if err := errors.Join(err, referenceErr); err != nil {
							t.Error(err)
							return
						}
						agree(t, name, got, want, tolerance)
					}
				})
			}
			callers.Wait()
		})
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	// Pools take two collections to empty, and a spent runtime.Pinner lasts until its finalizer has run.
	for range 3 {
		finalized := make(chan struct{})
		runtime.SetFinalizer(new(*int), func(**int) { close(finalized) })
		runtime.GC()
		<-finalized
	}
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// It counts what the whole process holds, so it must run alone.
func TestTenThousandCallsLeakNothing(t *testing.T) {
	c := load(t, "nile")
	on(t, allEngines(t), func(t *testing.T, device string) {
		unopened := cl.LiveObjects()
		s, err := smoothers.New(c.Model, &smoothers.Options{Device: device, BlockSize: 2})
		check(t, err)
		var estimate core.Estimate
		call := func(times int) {
			for i := range times {
				check(t, s.SmoothTo(t.Context(), &estimate, c.Series.Slice(0, 3+i%5)))
			}
		}
		call(100)
		heap, objects, goroutines := liveHeap(), cl.LiveObjects(), runtime.NumGoroutine()
		call(10_000)
		// Keeping one pointer per call would exceed this.
		if growth := liveHeap() - heap; growth > 64<<10 {
			t.Errorf("the heap grew by %d bytes", growth)
		}
		if now := cl.LiveObjects(); now > objects {
			t.Errorf("device objects grew from %d to %d", objects, now)
		}
		if now := runtime.NumGoroutine(); now > goroutines+runtime.GOMAXPROCS(0) {
			t.Errorf("goroutines grew from %d to %d", goroutines, now)
		}
		check(t, s.Close())
		if left := cl.LiveObjects() - unopened; left != 0 {
			t.Errorf("Close left %d device objects", left)
		}
		if _, err := s.Smooth(t.Context(), c.Series); err == nil {
			t.Error("a closed smoother ran")
		}
	})
}

// fuse is a context that ends when it has been consulted a number of times. It
// cancels a run at a known depth, with no clock.
type fuse struct {
	context.Context
	cancel context.CancelFunc
	left   atomic.Int64
}

func newFuse(parent context.Context, looks int64) *fuse {
	f := new(fuse)
	f.Context, f.cancel = context.WithCancel(parent)
	f.left.Store(looks)
	return f
}

func (f *fuse) look() {
	if f.left.Add(-1) < 0 {
		f.cancel()
	}
}

func (f *fuse) Err() error {
	f.look()
	return f.Context.Err()
}

func (f *fuse) Done() <-chan struct{} {
	f.look()
	return f.Context.Done()
}

func TestCancellation(t *testing.T) {
	t.Parallel()
	c, long := load(t, "partly-missing"), oracle.Noise(1, 200_000, 2)
	on(t, allEngines(t), func(t *testing.T, device string) {
		s := open(t, c.Model, smoothers.Options{Device: device})
		for looks := range int64(3) {
			if _, err := s.Smooth(newFuse(t.Context(), looks), long); !errors.Is(err, context.Canceled) {
				t.Errorf("cancelled at look %d: got %v", looks, err)
			}
		}
		if d := c.Smooth.Distance(smooth(t, s, c.Series)); !(d <= c.Tolerance) {
			t.Errorf("the next run is off by %g standard deviations", d)
		}
	})
}

func TestCancellationStopsAnIteration(t *testing.T) {
	t.Parallel()
	c := load(t, "needs-damping")
	on(t, allEngines(t), func(t *testing.T, device string) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		iterations := 0
		options := smoothers.Options{Device: device, Iteration: smoothers.Iteration{Exactly: 50}}
		options.Iteration.Progress = func(smoothers.Progress) {
			iterations++
			cancel()
		}
		if _, err := open(t, c.Model, options).Smooth(ctx, c.Series); !errors.Is(err, context.Canceled) || iterations != 1 {
			t.Errorf("got %v after %d iterations, want cancellation after 1", err, iterations)
		}
	})
}
