package main

import (
	"errors"
	"slices"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

func withModel(model *models.Model, options smoothers.Options, work func(*smoothers.Smoother) error) error {
	s, err := smoothers.New(model, &options)
	if err != nil {
		return err
	}
	return errors.Join(work(s), s.Close())
}

// withSmoother loads a model from a file and lends work a smoother for it.
func (b *bench) withSmoother(text string, options smoothers.Options, work func(*smoothers.Smoother) error) error {
	model, err := b.load(text)
	if err != nil {
		return err
	}
	return withModel(model, options, work)
}

func (b *bench) smoothOnce(text string, options smoothers.Options, series core.Series) (*core.Estimate, error) {
	estimate := new(core.Estimate)
	return estimate, b.withSmoother(text, options, func(s *smoothers.Smoother) error { return s.SmoothTo(b.ctx, estimate, series) })
}

// timeCall shows and returns the median time of a call.
func (b *bench) timeCall(label, text string, options smoothers.Options, call func(*smoothers.Smoother) error) (seconds float64, err error) {
	err = b.withSmoother(text, options, func(s *smoothers.Smoother) (err error) {
		seconds, err = b.medianSeconds(func() error { return call(s) })
		return err
	})
	if err == nil {
		showTime(label, seconds)
	}
	return seconds, err
}

// timing is bucy's answer for a series, host memory to host memory.
type timing struct {
	estimate *core.Estimate
	// seconds is the median run; first is from loading the model to the first answer.
	seconds, first float64
}

func (b *bench) measure(label, text string, options smoothers.Options, series core.Series) (t timing, err error) {
	start := time.Now()
	t.estimate = new(core.Estimate)
	t.seconds, err = b.timeCall(label, text, options, func(s *smoothers.Smoother) error {
		err := s.SmoothTo(b.ctx, t.estimate, series)
		if t.first == 0 {
			t.first = time.Since(start).Seconds()
		}
		return err
	})
	showRetries(t.estimate.Summary)
	return t, err
}

// medianSeconds runs work once to warm up, then 5 to 101 times, for about two seconds at the default size.
func (b *bench) medianSeconds(work func() error) (float64, error) {
	if err := work(); err != nil {
		return 0, err
	}
	patience := 2 * time.Second / defaultRows * time.Duration(b.rows)
	var runs []float64
	for began := time.Now(); len(runs) < 5 || len(runs) < 101 && time.Since(began) < patience; {
		start := time.Now()
		if err := work(); err != nil {
			return 0, err
		}
		runs = append(runs, time.Since(start).Seconds())
	}
	return median(runs), nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
