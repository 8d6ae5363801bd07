package tests

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

const twoWalks = `states = ["a", "b"]
	diffusion = { a = 0.5, b = 0.1 }
	drift.b = "-0.2*b"
	prior.covariance.b = 0.25
	outputs = { total = "a + b", grown = "exp(total/10)", root = "sqrt(a)" }
	measurements.y = "total"
	noise.y = 0.3`

func TestOutputsAndFittedValuesUseTheCovariance(t *testing.T) {
	// The same model with the total as a state has its deviation directly.
	direct := parse(t, `states = ["total", "b"]
		diffusion = { total = 0.6, b = 0.1, "total,b" = 0.1 }
		drift = { total = "-0.2*b", b = "-0.2*b" }
		prior.covariance.b = 0.25
		measurements.y = "total"
		noise.y = 0.3`)
	series := core.Series{Times: grid(6, 1), Values: []float64{3, 4, nan, 2, -1, -3}}
	want := smooth(t, open(t, direct, smoothers.Options{Device: "reference"}), series)
	on(t, hostEngines(t), func(t *testing.T, device string) {
		got := smooth(t, open(t, parse(t, twoWalks), smoothers.Options{Device: device, Fitted: true}), series)
		for row := range series.Rows() {
			total, sd := want.Mean(row)[0], want.SD(row)[0]
			have := slices.Concat(got.Outputs[3*row:][:2], got.OutputSDs[3*row:][:2], []float64{got.Fitted[row], got.FittedSDs[row], got.NewSDs[row]})
			if exact := []float64{total, math.Exp(total / 10), sd, math.Exp(total/10) * sd / 10, total, sd, math.Sqrt(sd*sd + 0.3)}; !floats.EqualApprox(have, exact, 1e-9) {
				t.Errorf("row %d: got %v, want %v", row, have, exact)
			}
		}
		if w := got.Summary.Warnings; !math.IsNaN(got.Outputs[3*5+2]) || len(w) == 0 || w[len(w)-1].Row != 4 || !strings.Contains(warnings(got.Summary), "outputs.root") {
			t.Errorf("the root of a negative number gave %v, and the warnings %v", got.Outputs[3*5+2], w)
		}
		if len(got.Covariances)+len(got.Residuals) > 0 {
			t.Error("the estimate has tables that were not asked for")
		}
	})
}

func TestResidualsAreTheLikelihoodsInnovations(t *testing.T) {
	s := open(t, parse(t, twoWalks), smoothers.Options{Residuals: true})
	series := core.Series{Times: grid(6, 1), Values: []float64{3, 4, nan, 2, 1, 3}}
	got := smooth(t, s, series).Residuals
	if !math.IsNaN(got[0]) || !math.IsNaN(got[2]) {
		t.Errorf("a diffuse start and a missing cell have the residuals %v", got)
	}
	// The log-likelihood is a parabola in the last value, whose slope over the root of its bend is the residual.
	for _, row := range []int{1, 3, 5} {
		var at [3]float64
		for k := range at {
			moved := series.Slice(0, row+1)
			moved.Values = append(slices.Clone(series.Values[:row]), series.Values[row]+float64(k-1))
			at[k] = filter(t, s, moved).LogLikelihood
		}
		if want := (at[0] - at[2]) / 2 / math.Sqrt(2*at[1]-at[0]-at[2]); math.Abs(got[row]-want) > 1e-9 {
			t.Errorf("row %d: got %v, want %v", row, got[row], want)
		}
	}
	var resumed core.Estimate
	state, err := s.Resume(t.Context(), &resumed, nil, series.Slice(0, 3))
	check(t, err)
	_, err = s.Resume(t.Context(), &resumed, state, series.Slice(3, 6))
	if check(t, err); !floats.EqualApprox(resumed.Residuals, got[3:], 1e-9) || len(resumed.Outputs) != 9 {
		t.Errorf("resuming gave %v, want %v", resumed.Residuals, got[3:])
	}
}

func TestResidualsOfEachFamilyAreNearlyStandard(t *testing.T) {
	for _, r := range readings {
		model := parse(t, r.text())
		series, _ := simulate(t, model, grid(3000, 1), 1)
		got := smooth(t, open(t, model, smoothers.Options{Residuals: true}), series).Residuals
		mean, variance := stat.MeanVariance(got, nil)
		// A censored value loses some spread, and a variance is predicted by its mode.
		if lagged := stat.Correlation(got[1:], got[:len(got)-1], nil); math.Abs(mean) > 0.15 || variance < 0.7 || variance > 1.7 || math.Abs(lagged) > 0.08 {
			t.Errorf("%s: mean %v, variance %v, autocorrelation %v", r.name, mean, variance, lagged)
		}
	}
}

func TestASmoothersResidualsDoNotLoseTrack(t *testing.T) {
	// The extended filter is overconfident on this orbit, which has gaps of a whole turn.
	model, err := models.Load("../examples/orbit.toml")
	check(t, err)
	whole, _ := simulate(t, model, grid(300, 120), 1)
	batch := core.Batch{Lengths: []int{60, 60}}
	for row := range 600 {
		if row%100 < 20 {
			batch.Series.Times, batch.Series.Values = append(batch.Series.Times, whole.Times[row%300]), append(batch.Series.Values, whole.Values[row%300])
		}
	}
	on(t, hostEngines(t), func(t *testing.T, device string) {
		var got core.BatchEstimate
		check(t, open(t, model, smoothers.Options{Device: device, Residuals: true}).SmoothBatch(t.Context(), &got, batch))
		residuals := slices.DeleteFunc(got.Estimate.Residuals, math.IsNaN)
		if variance := stat.Variance(residuals, nil); len(residuals) != 120 || variance < 0.6 || variance > 1.5 {
			t.Errorf("%d residuals have a variance of %v; %s", len(residuals), variance, warnings(got.Estimate.Summary))
		}
	})
}
