package main

import (
	"errors"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
	"gonum.org/v1/gonum/stat"
)

func (b *bench) sampleUse(u use, series core.Series) (float64, error) {
	var paths [][]float64
	seconds, err := b.timeUse(u, series, func(s *smoothers.Smoother) (err error) {
		paths, err = s.Sample(b.ctx, series, 1, 1)
		return err
	})
	if err != nil {
		return 0, err
	}
	smoothed, err := b.eigenOnTrack(series)
	if err != nil {
		return 0, err
	}
	return seconds, checkDraw(series.Times, paths[0], smoothed)
}

// checkDraw checks that a path of the plain track lies about the smoothed one, and is as rough as the model says.
func checkDraw(times, path []float64, smoothed *core.Estimate) error {
	const (
		// One in this many positions is as good as independent. Velocities forget sooner.
		memory = 64
		// The data take about this share of the variance of a step in velocity: half a row in the 32 that the smoother remembers.
		explained = 0.016
	)
	var differences, kicks, bends []float64
	for k, value := range path {
		differences = append(differences, (value-smoothed.Means[k])/smoothed.SDs[k])
	}
	for row := 1; row < len(times); row++ {
		dt, from, to := times[row]-times[row-1], path[4*row-4:], path[4*row:]
		for p, v := 0, 2; p < 2; p, v = p+1, v+1 {
			kicks = append(kicks, (to[v]-from[v])/math.Sqrt(trackDiffusion*dt*(1-explained)))
			bends = append(bends, (to[p]-from[p]-dt*(from[v]+to[v])/2)/math.Sqrt(trackDiffusion*dt*dt*dt/12))
		}
	}
	return errors.Join(
		standardNormal("differences from Eigen", differences, len(differences)/memory),
		standardNormal("steps in velocity", kicks, len(kicks)),
		standardNormal("steps in position", bends, len(bends)))
}

// standardNormal checks the mean and variance of values that are worth so many independent ones.
func standardNormal(what string, values []float64, independent int) error {
	const standardErrors = 5 // which chance exceeds once in a million
	mean, variance := stat.MeanVariance(values, nil)
	limit := standardErrors / math.Sqrt(float64(independent))
	return errors.Join(within(what+", mean", mean, 0, limit), within(what+", variance", variance, 1, math.Sqrt2*limit))
}
