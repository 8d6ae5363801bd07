package tests

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/optimize"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

func builtinWith(t *testing.T, name string, values map[string]float64) *models.Model {
	t.Helper()
	model, err := models.Builtin(name)
	check(t, err)
	model, err = model.With(values)
	check(t, err)
	return model
}

// The values are those of Durbin and Koopman's analysis.
func TestFitNileFromFarStarts(t *testing.T) {
	nile := core.Batch{Series: load(t, "nile").Series}
	on(t, hostEngines(t), func(t *testing.T, device string) {
		for _, start := range [][2]float64{{1, 1}, {1e12, 1e-6}, {0, 1e9}} {
			s := open(t, builtinWith(t, "random-walk", map[string]float64{"q": start[0], "r": start[1]}), smoothers.Options{Device: device})
			fit, err := s.Fit(t.Context(), nile, []string{"r", "q"})
			check(t, err)
			if math.Abs(fit.Values[0]/15099-1) > 1e-3 || math.Abs(fit.Values[1]/1469.1-1) > 1e-3 || !fit.Converged || len(fit.Warnings) > 0 {
				t.Errorf("from %v: got %+v", start, fit)
			}
			if again := filter(t, open(t, fit.Model, smoothers.Options{Device: device}), nile.Series); again.LogLikelihood != fit.LogLikelihood {
				t.Errorf("the fitted model has a log-likelihood of %v, not %v", again.LogLikelihood, fit.LogLikelihood)
			}
		}
	})
}

// With a known level of zero, r is the mean square of all series together.
func TestFitPoolsSeries(t *testing.T) {
	model := parse(t, "states = ['x']\nparameters = {r = 1, unused = 2}\nmeasurements.z = 'x'\nnoise.z = 'r'\nprior.covariance.x = 0")
	batch := core.Batch{Series: core.Series{Times: []float64{0, 1, 0, 1, 2}, Values: []float64{1, -2, 3, math.NaN(), 4}}, Lengths: []int{2, 3}}
	s := open(t, model, smoothers.Options{})
	fit, err := s.Fit(t.Context(), batch, []string{"r", "unused"})
	check(t, err)
	if math.Abs(fit.Values[0]-7.5) > 1e-2 || math.Abs(fit.StandardErrors[0]-7.5*math.Sqrt(0.5)) > 1e-2 {
		t.Errorf("got %v ± %v", fit.Values, fit.StandardErrors)
	}
	if fit.Values[1] != 2 || !slices.Equal(fit.Warnings, []string{"the data do not determine unused"}) {
		t.Errorf("got %v with warnings %q", fit.Values, fit.Warnings)
	}
	clear(batch.Series.Values)
	if fit, err := s.Fit(t.Context(), batch, []string{"r"}); !errors.Is(err, core.ErrNotConverged) || fit == nil || fit.Converged {
		t.Errorf("an unbounded likelihood gave %+v and %v", fit, err)
	}
	batch.Series.Times[4] = 0
	_, err = s.Fit(t.Context(), batch, []string{"r"})
	if data, ok := errors.AsType[*core.DataError](err); !ok || data.Row != 4 {
		t.Errorf("got %v for a time that goes back in row 4", err)
	}
}

func TestFitIntervalsCoverTheTruth(t *testing.T) {
	for _, c := range []struct {
		model        string
		truth, start map[string]float64
		runs         int
		least, most  float64
	}{
		{"oscillator", map[string]float64{"omega": 2, "q": 0.5, "r": 0.01}, map[string]float64{"omega": 1, "q": 1, "r": 1}, 60, 0.89, 0.99},
		{"pendulum", map[string]float64{"g": 9.81, "r": 0.01}, map[string]float64{"g": 9, "r": 1}, 6, 0.75, 1},
	} {
		var free []string
		for name := range c.truth {
			free = append(free, name)
		}
		slices.Sort(free)
		truth, s := builtinWith(t, c.model, c.truth), open(t, builtinWith(t, c.model, c.start), smoothers.Options{Device: "go"})
		covered := 0
		for seed := range c.runs {
			series, _, err := truth.Simulate(t.Context(), core.Series{Times: grid(300, 0.1)}, uint64(seed))
			check(t, err)
			fit, err := s.Fit(t.Context(), core.Batch{Series: series}, free)
			check(t, err)
			for k, name := range free {
				if math.Abs(fit.Values[k]-c.truth[name]) < 1.96*fit.StandardErrors[k] && fit.StandardErrors[k] < c.truth[name] {
					covered++
				}
			}
		}
		share := float64(covered) / float64(c.runs*len(free))
		t.Logf("%s: %d of %d intervals cover the truth", c.model, covered, c.runs*len(free))
		if share < c.least || share > c.most {
			t.Errorf("%s: 95%% intervals cover the truth %.0f%% of the time", c.model, 100*share)
		}
	}
}

func TestFitRefusals(t *testing.T) {
	batch := core.Batch{Series: core.Series{Times: []float64{0}, Values: []float64{1, 2}}}
	for _, c := range []struct {
		model, want string
		options     smoothers.Options
		free        []string
	}{
		{model: "wiener-velocity", want: "at least one"},
		{model: "wiener-velocity", want: `the nearest is "q"`, free: []string{"Q"}},
		{model: "wiener-velocity", want: "twice", free: []string{"q", "q"}},
		{model: "wiener-velocity", want: "Robust: ", free: []string{"q"}, options: smoothers.Options{Robust: 4}},
		{model: "wiener-velocity-continuous", want: "sampled observation", free: []string{"q"}},
		{model: "wiener-acceleration", want: "too few measurements", free: []string{"q"}},
	} {
		if _, err := open(t, builtinWith(t, c.model, nil), c.options).Fit(t.Context(), batch, c.free); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := open(t, builtinWith(t, "wiener-velocity", nil), smoothers.Options{}).Fit(ctx, batch, []string{"q"}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v from a cancelled context", err)
	}
}

// With no process noise and a known start, the likelihood is that of least squares on the exact curve.
func TestFitOfAnOrdinaryDifferentialEquation(t *testing.T) {
	t.Parallel()
	model := parse(t, `states = ["n"]
parameters = {rate = 0.9, most = 500, r = 100}
drift.n = "rate*n*(1 - n/most)"
measurements.z = "n"
noise.z = "r"
prior = {mean.n = 2, covariance.n = 0}`)
	series, _ := simulate(t, model, grid(14, 1), 1)
	squares := func(p []float64) (sum float64) {
		for row, time := range series.Times {
			sum += math.Pow(series.Values[row]-p[1]/(1+(p[1]/2-1)*math.Exp(-p[0]*time)), 2)
		}
		return sum
	}
	want, err := optimize.Minimize(optimize.Problem{Func: squares}, []float64{0.9, 500}, nil, &optimize.NelderMead{})
	check(t, err)
	far, err := model.With(map[string]float64{"rate": 0.3, "most": 1500, "r": 1})
	check(t, err)
	got, err := open(t, far, smoothers.Options{}).Fit(withDeadline(t), core.Batch{Series: series}, []string{"rate", "most", "r"})
	check(t, err)
	for k, value := range append(want.X, want.F/14) {
		if !(math.Abs(got.Values[k]-value) < 0.1*got.StandardErrors[k]) {
			t.Errorf("%s is %v ± %v, and least squares gives %v", got.Names[k], got.Values[k], got.StandardErrors[k], value)
		}
	}
}

func TestFitWarnsOfAParameterThatChangedSign(t *testing.T) {
	t.Parallel()
	const text = "states = ['x']\ndrift.x = 'trend'\ndiffusion.x = 0.01\nmeasurements.z = 'x'\nnoise.z = 0.1\nprior.covariance.x = 1\nparameters.trend = "
	series, _ := simulate(t, parse(t, text+"-2"), grid(50, 1), 1)
	for start, warns := range map[string]bool{"-1": false, "0": false, "1": true} {
		got, err := open(t, parse(t, text+start), smoothers.Options{}).Fit(t.Context(), core.Batch{Series: series}, []string{"trend"})
		check(t, err)
		if said := strings.Join(got.Warnings, ""); !(math.Abs(got.Values[0]+2) < 0.1) || strings.Contains(said, "other sign") != warns {
			t.Errorf("from %s it found %v, with the warnings %q", start, got.Values, said)
		}
	}
}
