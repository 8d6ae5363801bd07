package smoothers_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

func TestAFitAcrossPartsIsThatOfTheWhole(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		free []string
	}{
		"a prior, and a diffuse state that a parameter scales": {`
			states = ["x"]
			parameters = { gain = 2, r = { value = 0.5, prior = "lognormal(0, 0.2)" } }
			diffusion.x = 1
			measurements.z = "gain*x"
			noise.z = "r"`, []string{"gain", "r"}},
		"a nonlinear drift, which has no score": {`
			states = ["x"]
			parameters = { k = 1, r = 0.1 }
			drift.x = "-k*x^3"
			diffusion.x = 0.5
			measurements.z = "x"
			noise.z = "r"
			prior.covariance.x = 1`, []string{"k", "r"}},
	} {
		model, err := models.Parse(name, []byte(c.text))
		check(err)
		s, err := smoothers.New(model, &smoothers.Options{Device: "go"})
		check(err)
		var whole core.Batch
		var parts []core.Batch
		for seed, rows := range []int{40, 1, 60, 30} {
			times := floats.Span(make([]float64, rows+1), 0, 0.2*float64(rows))[1:]
			series, _, err := model.Simulate(t.Context(), core.Series{Times: times}, uint64(seed))
			check(err)
			whole.Series.Times, whole.Series.Values = append(whole.Series.Times, times...), append(whole.Series.Values, series.Values...)
			whole.Lengths, parts = append(whole.Lengths, rows), append(parts, core.Batch{Series: series})
		}
		want, err := s.Fit(t.Context(), whole, c.free)
		check(err)
		got, err := s.FitAcross(t.Context(), c.free, func(trial smoothers.Trial) (sum smoothers.Term, err error) {
			sum.Score = make([]float64, len(c.free))
			for _, part := range parts {
				term, err := s.Evaluate(t.Context(), part, c.free, trial)
				if err != nil {
					return sum, err
				}
				sum.LogLikelihood, sum.Adjustment = sum.LogLikelihood+term.LogLikelihood, sum.Adjustment+term.Adjustment
				if term.Score == nil || sum.Score == nil {
					sum.Score = nil
				} else {
					floats.Add(sum.Score, term.Score)
				}
			}
			return sum, nil
		})
		check(errors.Join(err, s.Close()))
		for k, spread := range want.StandardErrors {
			if math.Abs(got.Values[k]-want.Values[k]) > spread/50 || math.Abs(got.StandardErrors[k]/spread-1) > 0.05 {
				t.Errorf("with %s, %s is %v ± %v, want %v ± %v", name, c.free[k], got.Values[k], got.StandardErrors[k], want.Values[k], spread)
			}
		}
	}
}
