// Package stagetest holds what the stages' tests share: models, seeded rows, and an
// answer that owes nothing to the stages.
package stagetest

import (
	"math"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/models"
)

// Rounding is how far two exact routes through a small, well-conditioned problem may
// differ, in standard deviations. It is what chunks are promised to keep to.
const Rounding = 1e-9

// Spring is a linear model in which every coefficient has a parameter.
const Spring = `states = ["p", "v"]
inputs = ["u"]
parameters = {k = 1.3, c = 0.4, g = 0.7, q = 0.5, h = 0.8, o = 0.2, r = 0.1, s = 0.05, m = 1.1, p0 = 0.6, p1 = 0.2}
drift = {p = "v", v = "-k*p - 0.3*v + c + g*u"}
diffusion.v = "q"
measurements = {y = "h*p + o", z = "p + v + o*u"}
noise = {y = "r", z = 0.2, "y,z" = "s"}
prior.mean = {p = "m", v = -0.5}
prior.covariance = {p = "p0", v = 0.9, "p,v" = "p1"}
`

// Check ends the test if there is an error.
func Check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Model parses the text of a model file.
func Model(t *testing.T, text string) *models.Model {
	t.Helper()
	model, err := models.Parse("model.toml", []byte(text))
	Check(t, err)
	return model
}

// System is Model as the stages take it.
func System(t *testing.T, text string) *sde.System {
	t.Helper()
	return (*sde.Handle)(Model(t, text)).System()
}

// Rows simulates a model at uneven times about half a unit apart.
func Rows(t *testing.T, system *sde.System, count int) core.Series {
	t.Helper()
	var at core.Series
	for k := range count {
		at.Times = append(at.Times, float64(k)/2+0.2*math.Sin(float64(k)))
		for i := range system.Inputs {
			at.Inputs = append(at.Inputs, math.Cos(float64(k*(i+2))))
		}
	}
	series, _, err := (*models.Model)(sde.NewHandle(system)).Simulate(t.Context(), at, 1)
	Check(t, err)
	return series
}

// Gappy returns the rows without every fifth cell, and with nothing at row 3.
func Gappy(series core.Series) core.Series {
	m := len(series.Values) / series.Rows()
	series.Values = slices.Clone(series.Values)
	for k := range series.Values {
		if k%5 == 4 || k/m == 3 {
			series.Values[k] = math.NaN()
		}
	}
	return series
}

// Near requires each number to be within a tolerance of the one wanted.
func Near(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return a == b || math.Abs(a-b) <= tolerance }) {
		t.Errorf("%s: got %v, want %v to within %g", what, got, want, tolerance)
	}
}

// Same requires the means and deviations to agree to a share of a deviation, and the log-likelihoods to that much a row.
func Same(t *testing.T, got, want *core.Estimate, tolerance float64) {
	t.Helper()
	if len(got.Means) != len(want.Means) || len(got.SDs) != len(want.SDs) {
		t.Fatalf("there are %d means and %d deviations, not %d", len(got.Means), len(got.SDs), len(want.Means))
	}
	for k, sd := range want.SDs {
		if !(math.Abs(got.Means[k]-want.Means[k])+math.Abs(got.SDs[k]-sd) <= tolerance*sd) {
			t.Fatalf("entry %d is %.12g ± %.12g, not %.12g ± %.12g", k, got.Means[k], got.SDs[k], want.Means[k], sd)
		}
	}
	if !(math.Abs(got.LogLikelihood-want.LogLikelihood) <= tolerance*float64(want.Rows())) {
		t.Errorf("the log-likelihood is %.12g, not %.12g", got.LogLikelihood, want.LogLikelihood)
	}
}
