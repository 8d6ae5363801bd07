package smoothers

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/extended"
)

var (
	// ErrSomeSeries says that the Errors of a BatchEstimate are not all nil.
	ErrSomeSeries = errors.New("some series failed")
	// ErrClosed says that a Smoother was used after Close.
	ErrClosed = errors.New("the smoother is closed")
)

// Smoother estimates the states of one model. It is safe for concurrent use.
type Smoother struct {
	model   *models.Model
	system  *sde.System
	options Options
	devices *devices
	// inUse is held for reading by each call, so that Close waits for them.
	inUse  sync.RWMutex
	closed bool
}

// New returns a smoother for the model. Nil options mean the defaults.
func New(model *models.Model, options *Options) (*Smoother, error) {
	s, err := newSmoother(model, options)
	if err != nil {
		return nil, err
	}
	if s.devices, err = openDevices(s.options); err != nil {
		return nil, err
	}
	return s, nil
}

func newSmoother(model *models.Model, options *Options) (*Smoother, error) {
	if model == nil || (*sde.Handle)(model).System() == nil {
		return nil, &core.ModelError{Reason: "there is no model"}
	}
	s := &Smoother{model: model, system: (*sde.Handle)(model).System()}
	if options != nil {
		s.options = *options
	}
	return s, s.options.complete()
}

// WithModel returns a smoother for another model that shares the options, the
// device and the compiled kernels of s. Each of the two must be closed.
func (s *Smoother) WithModel(model *models.Model) (*Smoother, error) {
	other, err := newSmoother(model, &s.options)
	if err != nil {
		return nil, err
	}
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if s.closed {
		return nil, ErrClosed
	}
	other.devices = s.devices.share()
	return other, nil
}

// Close waits for running calls, then frees the device. Closing again does nothing.
func (s *Smoother) Close() error {
	s.inUse.Lock()
	defer s.inUse.Unlock()
	if s.closed {
		return nil
	}
	s.closed = true
	return s.devices.release()
}

// use runs work unless the smoother is closed, and times it for the summary if there is one.
func (s *Smoother) use(ctx context.Context, summary *core.Summary, work func() error) error {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if s.closed {
		return ErrClosed
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	began := time.Now()
	err := work()
	if summary != nil {
		summary.Solve = max(0, time.Since(began)-summary.Build)
		summary.Build += s.devices.takeOpeningTime()
	}
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// Smooth estimates each row from all rows. With an error that wraps
// core.ErrNotConverged it also returns the last iterate.
func (s *Smoother) Smooth(ctx context.Context, series core.Series) (*core.Estimate, error) {
	return fresh(ctx, series, s.SmoothTo)
}

// Filter estimates each row from the rows up to it. For a nonlinear model it is
// the extended Kalman filter, which runs in order on the host.
func (s *Smoother) Filter(ctx context.Context, series core.Series) (*core.Estimate, error) {
	return fresh(ctx, series, s.FilterTo)
}

func fresh(ctx context.Context, series core.Series, to func(context.Context, *core.Estimate, core.Series) error) (*core.Estimate, error) {
	dst := new(core.Estimate)
	err := to(ctx, dst, series)
	if !usable(err) {
		return nil, err
	}
	return dst, err
}

// usable reports whether a result comes with the error.
func usable(err error) bool { return err == nil || errors.Is(err, core.ErrNotConverged) }

// SmoothTo is Smooth into dst, whose memory it reuses.
func (s *Smoother) SmoothTo(ctx context.Context, dst *core.Estimate, series core.Series) error {
	return s.use(ctx, &dst.Summary, func() error { return s.one(ctx, dst, series, request{}) })
}

// FilterTo is Filter into dst, whose memory it reuses.
func (s *Smoother) FilterTo(ctx context.Context, dst *core.Estimate, series core.Series) error {
	return s.use(ctx, &dst.Summary, func() error { return s.one(ctx, dst, series, request{filter: true}) })
}

// SmoothBatch smooths many series, those of a linear model in one scan. If some
// fail, the error wraps ErrSomeSeries and dst holds the others.
func (s *Smoother) SmoothBatch(ctx context.Context, dst *core.BatchEstimate, batch core.Batch) error {
	return s.use(ctx, &dst.Estimate.Summary, func() error { return s.many(ctx, dst, batch, request{}) })
}

// FilterBatch is to Filter as SmoothBatch is to Smooth.
func (s *Smoother) FilterBatch(ctx context.Context, dst *core.BatchEstimate, batch core.Batch) error {
	return s.use(ctx, &dst.Estimate.Summary, func() error { return s.many(ctx, dst, batch, request{filter: true}) })
}

// request is what a call wants besides the data.
type request struct {
	filter bool
	// start replaces the prior, and end is what follows, for a part of a series.
	start *belief
	end   *engine.Element
	// last, if set, receives the filter's state after the last row.
	last *belief
	// extended is that state for a nonlinear model, both before and after.
	extended *extended.State
	// keepsPath says that the grid of a nonlinear result is used after the call.
	keepsPath bool
}

func (s *Smoother) one(ctx context.Context, dst *core.Estimate, series core.Series, r request) error {
	result := core.BatchEstimate{Estimate: *dst}
	err := s.many(ctx, &result, core.Batch{Series: series}, r)
	*dst = result.Estimate
	if errors.Is(err, ErrSomeSeries) {
		return result.Errors[0]
	}
	return err
}

func (s *Smoother) many(ctx context.Context, dst *core.BatchEstimate, batch core.Batch, r request) error {
	j, err := s.newJob(dst, batch, r)
	if err != nil {
		return err
	}
	if s.options.Robust > 0 {
		err = j.robust(ctx)
	} else {
		err = j.solve(ctx)
	}
	if err != nil {
		return err
	}
	return j.conclude()
}

// solve estimates every series. An error of one series is left in the result.
func (j *job) solve(ctx context.Context) error {
	general := j.options.Method == Grid && !j.filter
	switch {
	case j.system.Linear() && !general:
		return j.linear(ctx)
	case j.filter:
		return j.eachSeries(ctx, (*job).extendedFilter)
	}
	return j.eachSeries(ctx, (*job).nonlinear)
}

// conclude totals the series, and blanks those that failed.
func (j *job) conclude() error {
	failed, first, estimate := 0, -1, &j.out.Estimate
	estimate.LogLikelihood = 0
	for i, err := range j.out.Errors {
		if err != nil {
			if failed++; first < 0 {
				first = i
			}
			estimate.Summary.Converged = estimate.Summary.Converged && !usable(err)
		}
		if usable(err) {
			estimate.LogLikelihood += j.out.LogLikelihoods[i]
			continue
		}
		for _, table := range j.tables(j.starts[i], j.starts[i+1]) {
			for k := range table {
				table[k] = math.NaN()
			}
		}
	}
	if !estimate.HasLikelihood {
		estimate.LogLikelihood = 0
		clear(j.out.LogLikelihoods)
	}
	if failed > 0 {
		return fmt.Errorf("%w: %d of %d, of which the first is series %d: %s",
			ErrSomeSeries, failed, len(j.out.Errors), first, j.out.Errors[first].Error())
	}
	return nil
}
