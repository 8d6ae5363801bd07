package tests

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// A culture with a known start and no process noise has a posterior of no spread, against which any error is large.
func TestNoProcessNoiseNeedsNoNodes(t *testing.T) {
	t.Parallel()
	model := parse(t, `states = ["n"]
drift.n = "0.9*n*(1 - n/500)"
measurements.z = "n"
noise.z = 100
prior = {mean.n = 2, covariance.n = 0}`)
	series, _ := simulate(t, model, grid(14, 1), 1)
	on(t, allEngines(t), func(t *testing.T, device string) {
		got := smooth(t, open(t, model, smoothers.Options{Device: device}), series)
		for row, time := range series.Times {
			if want := 500 / (1 + 249*math.Exp(-0.9*time)); !(math.Abs(got.Mean(row)[0]-want) < 1e-6*want) || got.SD(row)[0] != 0 {
				t.Errorf("at t = %g it is %g ± %g, not exactly %g", time, got.Mean(row)[0], got.SD(row)[0], want)
			}
		}
		if got.Summary.Nodes != series.Rows() {
			t.Errorf("%d rows took %d nodes", series.Rows(), got.Summary.Nodes)
		}
	})
}

// A probe a million times faster than what it follows, with noise of its own. The slope that is
// nothing makes the model nonlinear in name only, so the exact linear result is the answer.
func TestStiffModelWithNoise(t *testing.T) {
	t.Parallel()
	const text = `states = ["probe", "level"]
parameters.bend = 0
diffusion = {probe = 2e4, level = 0.1}
measurements.z = "probe"
noise.z = 0.01
prior.covariance = {probe = 1, level = 1}
drift.level = "-0.2*level"
drift.probe = "1e6*(level - probe)`
	linear, disguised := parse(t, text+`"`), parse(t, text+` + bend*sin(level)"`)
	series, _ := simulate(t, linear, grid(30, 1), 1)
	on(t, hostEngines(t), func(t *testing.T, device string) {
		exact, s := open(t, linear, smoothers.Options{Device: device}), open(t, disguised, smoothers.Options{Device: device})
		got := smooth(t, s, series)
		agree(t, "smoothed", got, smooth(t, exact, series), 1e-3)
		agree(t, "filtered", filter(t, s, series), filter(t, exact, series), 1e-3)
		if got.Summary.Nodes > 2*series.Rows() {
			t.Errorf("%d rows took %d nodes", series.Rows(), got.Summary.Nodes)
		}
	})
}

// A basin fills with the tide, and has forgotten everything else after a gap of a hundred million tides.
func TestForcingAcrossAnyGap(t *testing.T) {
	t.Parallel()
	model := parse(t, `states = ["x"]
drift.x = "-2*x + 5*sin(t)"
diffusion.x = 0.04
measurements.z = "x"
noise.z = 1`)
	series := core.Series{Times: []float64{0, 1, 1e3, 1e9}, Values: []float64{1, 2, math.NaN(), math.NaN()}}
	on(t, slices.DeleteFunc(allEngines(t), func(e engine) bool { return e == referenceEngine }), func(t *testing.T, device string) {
		got := smooth(t, open(t, model, smoothers.Options{Device: device}), series)
		for _, row := range []int{2, 3} {
			// At 1e9 the time itself is rounded by 1e-7.
			want := 2*math.Sin(series.Times[row]) - math.Cos(series.Times[row])
			if !(math.Abs(got.Mean(row)[0]-want) < 1e-4*0.1) || !(math.Abs(got.SD(row)[0]-0.1) < 1e-12) {
				t.Errorf("row %d is %v ± %v, not %v ± 0.1", row, got.Mean(row), got.SD(row), want)
			}
		}
		if got.Summary.Nodes != series.Rows() {
			t.Errorf("%d rows took %d nodes", series.Rows(), got.Summary.Nodes)
		}
	})
}

func TestAGapThatCannotBeCrossedFailsOnlyItsSeries(t *testing.T) {
	t.Parallel()
	batch := core.Batch{Lengths: []int{2, 2, 2}, Series: core.Series{Times: []float64{0, 1, 0, 1e12, 0, 2}, Values: []float64{1, 2, 1, 2, 1, 2}}}
	for _, drift := range []string{"sin(t)", "-x*(2 + sin(t))", "sin(t) + 1e-30*sin(x)"} {
		s := open(t, parse(t, "states = ['x']\ndiffusion.x = 1\nmeasurements.z = 'x'\nnoise.z = 1\ndrift.x = '"+drift+"'"), smoothers.Options{Device: "go"})
		var got core.BatchEstimate
		err := s.SmoothBatch(withDeadline(t), &got, batch)
		if !errors.Is(err, smoothers.ErrSomeSeries) || got.Errors[0] != nil || !is[*core.NumericalError](got.Errors[1]) || got.Errors[2] != nil {
			t.Fatalf("%s: got %v, with %v", drift, err, got.Errors)
		}
		if want := smooth(t, s, batch.Series.Slice(4, 6)); !floats.EqualApprox(got.Estimate.Means[4:], want.Means, 1e-12) {
			t.Errorf("%s: the last series is %v, and alone %v", drift, got.Estimate.Means[4:], want.Means)
		}
	}
}
