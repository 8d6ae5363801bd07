package main

import (
	"errors"
	"fmt"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// use is one way in which the library is called on a track.
type use struct {
	name string
	// timesE is the target, or 0 for a job that is shown because it is slow.
	timesE float64
	track
	options smoothers.Options
	// bare takes no options, not even the device, and a new estimate for each call.
	bare bool
	// iterated says that the answer comes from an iteration.
	iterated bool
	// run returns the median time of a call whose answer it has checked. The default is smoothUse.
	run func(*bench, use, core.Series) (seconds float64, err error)
}

var (
	forcing = use{name: "forcing", timesE: 1.0 / 2, track: track{force: "0.1*sin(t)"}}
	drag    = use{name: "drag", timesE: 3, track: track{force: "-0.01*vx*abs(vx)"}, iterated: true}

	uses = []use{
		{name: "reused", timesE: 1.0 / 20},
		{name: "default", timesE: 1.0 / 4, bare: true},
		{name: "holes", timesE: 1.0 / 15, track: track{holes: true}},
		{name: "float32", timesE: 1.0 / 8, options: smoothers.Options{Precision: 32}},
		{name: "covariances", timesE: 1.0 / 6, options: smoothers.Options{Covariances: true}},
		{name: "block10", timesE: 1.0 / 5, options: smoothers.Options{BlockSize: 10}},
		{name: "row-noise", timesE: 1.0 / 10, track: track{input: true, noise: "u^2"}},
		{name: "input", timesE: 1.0 / 10, track: track{input: true, force: "u-1"}},
		{name: "input-rate", timesE: 1.0 / 4, track: track{input: true, force: "-0.01*u*vx"}},
		{name: "input-float32", track: track{input: true, force: "u-1"}, options: smoothers.Options{Precision: 32}},
		{name: "time-rate", track: track{force: "-0.01*(2 + sin(t))*vx"}},
		forcing,
		drag,
		{name: "drag-default", timesE: 6, track: drag.track, iterated: true, bare: true},
		{name: "drag-filter", timesE: 2, track: drag.track, iterated: true, run: (*bench).filterUse},
		{name: "robust", timesE: 1, options: smoothers.Options{Robust: 4}, iterated: true},
		{name: "sample", timesE: 1.0 / 2, run: (*bench).sampleUse},
		{name: "fit", timesE: 2, run: (*bench).fitUse},
	}
)

func useSelections() (all []selection) {
	for _, u := range uses {
		all = append(all, selection{name: u.name, run: u.againstEigen})
	}
	return append(all, selection{name: "forcing-long", run: forcing.atLength}, selection{name: "drag-long", run: drag.atLength})
}

func (u use) tolerance() float64 {
	switch {
	case u.iterated:
		return iteratedAgreement
	case u.options.Precision == 32:
		return float32Agreement
	}
	return exactAgreement
}

func (u use) againstEigen(b *bench) error {
	base, err := b.wienerBaseline()
	if err != nil {
		return err
	}
	if !u.bare {
		u.options.Device = b.device
	}
	if u.run == nil {
		u.run = (*bench).smoothUse
	}
	seconds, err := u.run(b, u, u.series(b.rows))
	if err == nil {
		showShareOfE(seconds/base.seconds, u.timesE)
	}
	return err
}

// atLength checks that neither the time a row nor the memory a row grows with the series.
func (u use) atLength(b *bench) error {
	u.options.Device = b.device
	series := u.series(longFactor * b.rows)
	short, err := b.smoothUse(u, series.Slice(0, b.rows))
	if err != nil {
		return err
	}
	long, err := b.smoothUse(u, series)
	if err != nil {
		return err
	}
	showAtMost("time a row, long / short", long/longFactor/short, 1.3)
	return b.showPeak(u.text(), u.options, series, 3)
}

// timeUse shows and returns the median time of a call.
func (b *bench) timeUse(u use, series core.Series, call func(*smoothers.Smoother) error) (float64, error) {
	return b.timeCall(fmt.Sprintf("bucy, %d rows", series.Rows()), u.text(), u.options, call)
}

func (b *bench) smoothUse(u use, series core.Series) (float64, error) {
	got := new(core.Estimate)
	seconds, err := b.timeUse(u, series, func(s *smoothers.Smoother) (err error) {
		if u.bare {
			got, err = s.Smooth(b.ctx, series)
			return err
		}
		return s.SmoothTo(b.ctx, got, series)
	})
	if err != nil {
		return 0, err
	}
	showRetries(got.Summary)
	if u.track != (track{}) || u.iterated || u.options.Covariances {
		return seconds, b.agreeMidway(u, series, got)
	}
	want, err := b.eigenOnTrack(series)
	if err != nil {
		return 0, err
	}
	return seconds, agree("Eigen", got, want, u.tolerance())
}

func (b *bench) filterUse(u use, series core.Series) (float64, error) {
	var got, want core.Estimate
	seconds, err := b.timeUse(u, series, func(s *smoothers.Smoother) error { return s.FilterTo(b.ctx, &got, series) })
	sequential := smoothers.Options{Device: "go", Sequential: true}
	err = errors.Join(err, b.withSmoother(u.text(), sequential, func(s *smoothers.Smoother) error { return s.FilterTo(b.ctx, &want, series) }))
	if err != nil {
		return 0, err
	}
	return seconds, agree("the sequential filter in Go", &got, &want, u.tolerance())
}
