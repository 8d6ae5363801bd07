package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/internal/device"
	"github.com/bucy-go/bucy/internal/parallel"
)

// Under "auto", drivers are loaded once the work given to Go, this job's included, would have
// paid for loading them. The figures are in the operations that work counts.
const (
	startUpWork     = 4e9
	leastDeviceWork = 4e6
)

// mostShare is the part of Go's time that a device must beat. Timings move by about a third.
const mostShare = 2.0 / 3

// candidate is a device that "auto" may choose.
type candidate struct {
	info *cl.Device
	// engine is nil until the device is needed.
	engine   *Engine
	pace     pace
	measured bool
	// failure says why it is left out.
	failure error
}

// search lists the devices, and builds the trial for those not yet measured, while jobs carry on in Go.
type search struct {
	stop context.CancelFunc
	// The rest is set once done is closed.
	done       chan struct{}
	candidates []*candidate
	err        error
}

func startSearch(host *Engine, bits int, list func() ([]*cl.Device, error)) *search {
	ctx, stop := context.WithCancel(context.Background())
	s := &search{stop: stop, done: make(chan struct{})}
	go func() {
		defer close(s.done)
		var all []*cl.Device
		s.err = parallel.Guard(func() (err error) {
			all, err = list()
			return err
		})
		for _, info := range all {
			if bits == 64 && !info.Float64 || info.CPU && !device.HasVectors(info) {
				continue
			}
			c := &candidate{info: info}
			if c.pace, c.measured = paceMemo(info, bits).Load(); !c.measured {
				c.failure = parallel.Guard(func() error { return c.rehearse(ctx, host, bits) })
			}
			s.candidates = append(s.candidates, c)
		}
	}()
	return s
}

func (c *candidate) rehearse(ctx context.Context, host *Engine, bits int) (err error) {
	t, err := newTrial(bits, trialRows[0])
	if err != nil {
		return err
	} else if c.engine, err = NewOpenCL(c.info, host); err != nil {
		return err
	}
	_, _, err = t.run(ctx, c.engine)
	return err
}

// ended waits for the search, but for no longer than the job can spare.
func (s *search) ended(ctx context.Context, patience time.Duration) bool {
	select {
	case <-s.done:
		return true
	default:
	}
	select {
	case <-s.done:
		return true
	case <-ctx.Done():
	case <-time.After(patience):
	}
	return false
}

// choose returns the device that should be fastest, or nil for Go, and what failed.
// It times new devices here and not in the search, so that no job of this smoother's disturbs them.
func (s *search) choose(ctx context.Context, host *Engine, bits int, d demand, suits func(*cl.Device) bool) (*Engine, error) {
	for _, c := range s.candidates {
		if c.measured || c.failure != nil {
			continue
		}
		found, err := c.engine.measure(ctx, bits)
		if ctx.Err() != nil {
			return nil, nil
		}
		if c.pace, c.measured, c.failure, c.engine.optional = found, err == nil, err, true; c.measured {
			paceMemo(c.info, bits).Store(c.pace)
		}
	}
	ranked := slices.DeleteFunc(slices.Clone(s.candidates), func(c *candidate) bool {
		return c.failure != nil || !suits(c.info) || !(c.pace.against(d) < mostShare)
	})
	slices.SortStableFunc(ranked, func(a, b *candidate) int { return cmp.Compare(a.pace.against(d), b.pace.against(d)) })
	for _, c := range ranked {
		if c.engine == nil {
			if c.engine, c.failure = NewOpenCL(c.info, host); c.failure != nil {
				continue
			}
			c.engine.optional = true
		}
		return c.engine, nil
	}
	return nil, s.trouble()
}

// trouble is nil if Go is simply the fastest, or if this build has no OpenCL.
func (s *search) trouble() error {
	if s.err != nil && !errors.Is(s.err, errors.ErrUnsupported) {
		return s.err
	}
	for _, c := range s.candidates {
		if c.failure != nil {
			return fmt.Errorf("%s failed: %w", c.info, c.failure)
		}
	}
	return nil
}

func (s *search) close() (err error) {
	s.stop()
	<-s.done
	for _, c := range s.candidates {
		if c.engine != nil {
			err = errors.Join(err, c.engine.Close())
		}
	}
	return err
}
