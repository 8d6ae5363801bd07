package tests

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// An oscillator's phase and frequency wander far from the prior, which so says nothing of any later stretch.
const clockModel = `
states = ["phase", "frequency"]
parameters = {wander = 1e-20, jitter = 1e-18, white = 0}
drift.phase = "frequency"
diffusion = {phase = "white", frequency = "wander"}
measurements.offset = "phase"
noise.offset = "jitter"
prior.covariance = {phase = 1e-18, frequency = 1e-20}
`

func TestFitOfALongSeriesIsQuickAndOfAllItsRows(t *testing.T) {
	const rows, mostEvaluations, closeness = 120_000, 20, 0.01
	truth, times := parse(t, clockModel), make([]float64, rows)
	for k := range times {
		times[k] = float64(k) / 10
	}
	series, _, err := truth.Simulate(t.Context(), core.Series{Times: times}, 1)
	check(t, err)
	smootherAt := func(wander, jitter float64) *smoothers.Smoother {
		model, err := truth.With(map[string]float64{"wander": wander, "jitter": jitter})
		check(t, err)
		return open(t, model, smoothers.Options{Device: "go"})
	}
	fit, err := smootherAt(1e-16, 1e-16).Fit(t.Context(), core.Batch{Series: series}, []string{"wander", "jitter"})
	check(t, err)
	if fit.Evaluations > mostEvaluations {
		t.Errorf("%d evaluations, want at most %d", fit.Evaluations, mostEvaluations)
	}

	// In units of the standard errors, Newton's step on the filter's likelihood is nil and the variances are 1.
	cost := func(by []float64) float64 {
		return -filter(t, smootherAt(fit.Values[0]+by[0]*fit.StandardErrors[0], fit.Values[1]+by[1]*fit.StandardErrors[1]), series).LogLikelihood
	}
	settings := &fd.Settings{Formula: fd.Central, Step: 0.05}
	var hessian mat.SymDense
	var covariance mat.Dense
	var step mat.VecDense
	fd.Hessian(&hessian, cost, []float64{0, 0}, settings)
	check(t, covariance.Inverse(&hessian))
	step.MulVec(&covariance, mat.NewVecDense(2, fd.Gradient(nil, cost, []float64{0, 0}, settings)))
	for k, name := range fit.Names {
		if spread := math.Sqrt(covariance.At(k, k)); !(math.Abs(step.AtVec(k)) < closeness && math.Abs(spread-1) < closeness) {
			t.Errorf("%s is %.2g standard errors off, and those should be %.4g times as large", name, step.AtVec(k), spread)
		}
	}

	// These data have no white noise in frequency, and a sample of them leaves room for more than the whole does.
	more, err := smootherAt(1e-16, 1e-16).Fit(t.Context(), core.Batch{Series: series}, []string{"wander", "jitter", "white"})
	check(t, err)
	model, err := fit.Model.With(map[string]float64{"wander": more.Values[0], "jitter": more.Values[1], "white": more.StandardErrors[2]})
	check(t, err)
	fall := more.LogLikelihood - filter(t, open(t, model, smoothers.Options{Device: "go"}), series).LogLikelihood
	if !slices.Equal(more.Warnings, []string{"white fits best at zero: its standard error says how large it could be"}) || math.Abs(fall-0.5) > closeness {
		t.Errorf("got %v ± %v with %q, and a fall of %v", more.Values, more.StandardErrors, more.Warnings, fall)
	}
}
