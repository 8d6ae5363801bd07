package main

import (
	"errors"
	"fmt"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

func (b *bench) fitUse(u use, series core.Series) (float64, error) {
	var fit *smoothers.Fit
	seconds, err := b.timeUse(u, series, func(s *smoothers.Smoother) (err error) {
		fit, err = s.Fit(b.ctx, core.Batch{Series: series}, []string{"q", "r"})
		return err
	})
	if err != nil {
		return 0, err
	}
	show("evaluations of the whole series", fmt.Sprintf("%9d", fit.Evaluations))
	return seconds, b.checkFit(fit, series)
}

// checkFit checks that a fit is a maximum, and of the right likelihood.
func (b *bench) checkFit(fit *smoothers.Fit, series core.Series) error {
	const (
		// Both sides are lower at this many standard errors only if the maximum is within half of it.
		away = 0.1
		// A fiftieth of what that move costs is far above rounding.
		agreement   = away * away / 2 / 50
		stretchRows = 2000
	)
	var faults []error
	likelihood := func(device string, moved map[string]float64, series core.Series) float64 {
		var estimate core.Estimate
		model, err := fit.Model.With(moved)
		if err == nil {
			err = withModel(model, smoothers.Options{Device: device}, func(s *smoothers.Smoother) error { return s.FilterTo(b.ctx, &estimate, series) })
		}
		faults = append(faults, err)
		return estimate.LogLikelihood
	}
	highest, leastFall := likelihood(b.device, nil, series), math.Inf(1)
	for k, name := range fit.Names {
		for _, by := range []float64{-away, away} {
			leastFall = min(leastFall, highest-likelihood(b.device, map[string]float64{name: fit.Values[k] + by*fit.StandardErrors[k]}, series))
		}
	}
	stretch := series.Slice(0, stretchRows)
	difference := likelihood(b.device, nil, stretch) - likelihood("reference", nil, stretch)
	if err := errors.Join(faults...); err != nil {
		return err
	}
	show(fmt.Sprintf("least fall at %g standard errors", away), fmt.Sprintf("%9.3g", leastFall))
	if !(leastFall > 0) {
		return fmt.Errorf("%v is not a maximum of the likelihood", fit.Values)
	}
	return errors.Join(
		within("log-likelihood less the filter's", fit.LogLikelihood-highest, 0, agreement),
		within("less the reference's, on the first rows", difference, 0, agreement))
}
