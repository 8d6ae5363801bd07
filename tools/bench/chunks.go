package main

import (
	"errors"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// chunks checks that cutting a series in two changes neither smoother nor filter.
func (b *bench) chunks() error {
	const rows, cut, tolerance = 10_000, 3_777, 1e-9
	series := wienerVelocity().walk(1).next(rows)
	head, tail := series.Slice(0, cut), series.Slice(cut, rows)
	return b.withSmoother(wienerText, smoothers.Options{Device: b.device}, func(s *smoothers.Smoother) error {
		smoothed, smoothErr := s.Smooth(b.ctx, series)
		filtered, filterErr := s.Filter(b.ctx, series)
		before, headErr := s.Summarise(b.ctx, head)
		after, tailErr := s.Summarise(b.ctx, tail)
		state, stateErr := s.Resume(b.ctx, new(core.Estimate), nil, head)
		if err := errors.Join(smoothErr, filterErr, headErr, tailErr, stateErr); err != nil {
			return err
		}
		var first, second, resumed core.Estimate
		_, err := s.Resume(b.ctx, &resumed, state, tail)
		if err = errors.Join(err, s.Finish(b.ctx, &first, nil, head, after), s.Finish(b.ctx, &second, before, tail, nil)); err != nil {
			return err
		}
		return errors.Join(
			agree("the plain smoother, first chunk", &first, rowsOf(smoothed, 0, cut), tolerance),
			agree("the plain smoother, second chunk", &second, rowsOf(smoothed, cut, rows), tolerance),
			agree("the plain filter, resumed", &resumed, rowsOf(filtered, cut, rows), tolerance))
	})
}
