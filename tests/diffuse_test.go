package tests

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// quarterly is a level with a yearly cycle in quarters. Its last harmonic has a second
// state only if asked: at whole quarters nothing can see that one, but for the rounding of pi.
func quarterly(nyquist bool) string {
	states, last := `"level", "c1", "s1", "c2"`, "measurements.z = 'level + c1 + c2*cos(pi*t)'\n"
	if nyquist {
		states, last = states+`, "s2"`, "measurements.z = 'level + c1 + c2'\ndrift.c2 = 'pi*s2'\ndrift.s2 = '-pi*c2'\ndiffusion.s2 = 'qs'\n"
	}
	return "states = [" + states + `]
parameters = {q = 0.02, qs = 0.003, r = 0.05}
drift.c1 = "pi/2*s1"
drift.s1 = "-pi/2*c1"
diffusion.level = "q"
diffusion.c1 = "qs"
diffusion.s1 = "qs"
diffusion.c2 = "qs"
noise.z = "r"
` + last
}

func quarterlySales(t *testing.T) core.Series {
	series, _ := simulate(t, parse(t, quarterly(false)+"prior.covariance = {level = 1, c1 = 1, s1 = 1, c2 = 1}"), grid(120, 1), 1)
	return series
}

func TestAStateSeenOnlyByRoundingIsUndetermined(t *testing.T) {
	t.Parallel()
	series := quarterlySales(t)
	regressor := strings.NewReplacer(`"c2"]`, `"c2", "s2"]`, "c2*cos(pi*t)", "c2*cos(pi*t) + s2*sin(pi*t)").Replace(quarterly(false))
	alias := strings.NewReplacer(`"c2"]`, `"c2", "b", "s2"]`, "c2*cos(pi*t)", "c2*cos(pi*t) + b*cos(0.6*pi*t) + s2*cos(1.4*pi*t)").Replace(quarterly(false))
	for name, text := range map[string]string{"in the drift": quarterly(true), "as a regressor": regressor, "as an alias": alias} {
		s := open(t, parse(t, text), smoothers.Options{Device: "go"})
		if _, err := s.Smooth(t.Context(), series); !is[*core.DataError](err) || !strings.Contains(err.Error(), "s2") {
			t.Errorf("%s: smoothing gave %v, and must name s2", name, err)
		}
		last := filter(t, s, series).SD(series.Rows() - 1)
		if !math.IsInf(last[len(last)-1], 1) || !(floats.Max(last[:4]) < 1) {
			t.Errorf("%s: the filter ends with the deviations %v", name, last)
		}
	}
}

func TestFitLeavesOutAnUndeterminedState(t *testing.T) {
	t.Parallel()
	batch, free := core.Batch{Series: quarterlySales(t)}, []string{"q", "qs", "r"}
	want, err := open(t, parse(t, quarterly(false)), smoothers.Options{Device: "go"}).Fit(t.Context(), batch, free)
	check(t, err)
	got, err := open(t, parse(t, quarterly(true)), smoothers.Options{Device: "go"}).Fit(t.Context(), batch, free)
	check(t, err)
	if !(math.Abs(got.LogLikelihood-want.LogLikelihood) < 1e-4) || !strings.Contains(warnings(got.Summary), "state s2") {
		t.Errorf("got %v, want %v; the warnings are %q", got.LogLikelihood, want.LogLikelihood, warnings(got.Summary))
	}
	if s := got.Summary; s.Extended || len(s.Retries) > 0 {
		t.Errorf("the likelihood needed the retries %q", s.Retries)
	}
}

// A year's cycle seen in its first days is all but a straight line, so those rows barely determine it.
func TestOnlyAFiltersFirstRowsNeedMoreDigits(t *testing.T) {
	t.Parallel()
	c := load(t, "co2")
	want := filter(t, open(t, c.Model, smoothers.Options{Device: "reference"}), c.Series)
	got := filter(t, open(t, c.Model, smoothers.Options{Device: "go"}), c.Series)
	agree(t, "the filter", got, want, 1e-6)
	if s := got.Summary; s.Extended || len(s.Retries) != 1 || !strings.Contains(s.Retries[0], "first rows") {
		t.Errorf("pairs: %t, after the retries %q", s.Extended, s.Retries)
	}
}

func TestFitPassesOverASeriesThatSaysNothing(t *testing.T) {
	t.Parallel()
	s, series := open(t, parse(t, quarterly(false)), smoothers.Options{Device: "go"}), quarterlySales(t)
	want, err := s.Fit(t.Context(), core.Batch{Series: series}, []string{"q", "r"})
	check(t, err)
	rows := series.Rows()
	series.Times, series.Values = append(series.Times, 0, 1), append(series.Values, math.NaN(), 7)
	got, err := s.Fit(t.Context(), core.Batch{Series: series, Lengths: []int{rows, 2}}, []string{"q", "r"})
	check(t, err)
	if w := got.Summary.Warnings; !slices.Equal(got.Values, want.Values) || len(w) != 1 || w[0].Row != rows {
		t.Errorf("got %v with the warnings %v, and without that series %v", got.Values, w, want.Values)
	}
}

func TestFitOfAFactorOnADiffuseState(t *testing.T) {
	t.Parallel()
	const text = "states = ['x']\nparameters = {s = 0.7, r = 0.5}\nnoise.z = 'r'\n"
	plain, scaled := text+"diffusion.x = 's^2'\nmeasurements.z = 'x'\n", text+"diffusion.x = 1\nmeasurements.z = 's*x'\n"
	series, _ := simulate(t, parse(t, plain+"prior.covariance.x = 1"), grid(40, 1), 1)
	want, err := open(t, parse(t, plain), smoothers.Options{Device: "go"}).Fit(t.Context(), core.Batch{Series: series}, []string{"s", "r"})
	check(t, err)
	got, err := open(t, parse(t, scaled), smoothers.Options{Device: "go"}).Fit(t.Context(), core.Batch{Series: series}, []string{"s", "r"})
	check(t, err)
	for k, value := range want.Values {
		if !(math.Abs(got.Values[k]-value) < 0.02*want.StandardErrors[k]) || !strings.Contains(strings.Join(got.Warnings, ""), "diffuse state x") {
			t.Errorf("%s is %v, not %v; the warnings are %q", got.Names[k], got.Values[k], value, got.Warnings)
		}
	}
}
