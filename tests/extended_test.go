package tests

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/conformance"
	"github.com/bucy-go/bucy/smoothers"
)

const (
	// integrated is the error, in standard deviations, that docs/method.md allows
	// the steps of a nonlinear model.
	integrated = 0.02
	// exact is the error allowed where the steps have none: that of the linear conformance cases.
	exact = 1e-6

	continuously = "observation = 'continuous'\n"

	// forced depends on the time or an input in each of f, Q, h and R.
	forced = `states = ["p", "v"]
inputs = ["u"]
drift = {p = "v", v = "-(4 + 2*sin(3*t))*sin(p) - 0.3*v + u"}
diffusion = {v = "0.2*(1.5 + cos(5*t))", p = 0.01, "p,v" = 0.02}
measurements = {a = "p*cos(t) + v^2/10", b = "v"}
noise = {a = "0.1*u", b = 0.2, "a,b" = 0.1}
prior.covariance = {p = 0.5, v = 0.3, "p,v" = -0.2}`

	// seasonal goes through three seasons between rows that are 1 apart.
	seasonal = `states = ["n"]
drift.n = "(1 + 3*sin(19*t))*n - n^2"
diffusion.n = 0.001
measurements.z = "n"
noise.z = 0.001
prior = {mean.n = 1, covariance.n = 0.01}`

	// slaved has a noisy state that follows the other within a millionth of a row.
	slaved = `states = ["slow", "fast"]
drift = {slow = "1 - fast", fast = "1e6*(slow^3 - fast)"}
diffusion = {slow = 0.01, fast = 1e4}
measurements.z = "fast"
noise.z = 0.01
prior = {mean = {slow = 0.5, fast = 1}, covariance = {slow = 0.01, fast = 0.01}}`

	robertson = `states = ["a", "b", "c"]
drift = {a = "-0.04*a + 1e4*b*c", b = "0.04*a - 1e4*b*c - 3e7*b^2", c = "3e7*b^2"}
measurements.z = "a"
noise.z = 1e-4
prior = {mean.a = 1, covariance = {a = 0.01, b = 0, c = 0}}`
)

// line is a straight line that the library must take for a nonlinear model.
func line(prior, noise string) string {
	return "states = ['p', 'v']\ndrift.p = 'v + 1e-300*p^2'\nmeasurements.z = 'p'\nnoise.z = " + noise +
		"\nprior.covariance = {p = " + prior + ", v = " + prior + "}\n"
}

func lastRow(e *core.Estimate) *core.Estimate {
	last := *e
	last.Means, last.SDs = e.Mean(e.Rows()-1), e.SD(e.Rows()-1)
	return &last
}

func holdToTextbook(t *testing.T, m twins, series core.Series, tolerance float64) {
	want := m.extendedFilter(t, series)
	m.each(t, smoothers.Options{Covariances: true}, func(t *testing.T, s *smoothers.Smoother) {
		got, err := s.Filter(withDeadline(t), series)
		check(t, err)
		agree(t, "filter", got, want, tolerance)
		// A variance has twice the relative error of its root.
		sameCovariances(t, got, want, 2*tolerance)
	})
}

func TestExtendedFilterAgreesWithTheTextbook(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		model string
		dt    float64
	}{
		"turn": {"coordinated-turn", 0.4}, "pendulum": {"pendulum", 0.2}, "chaos": {"lorenz63", 0.05},
		"double well": {"double-well", 0.1}, "linear": {"oscillator", 0.2}, "forced": {forced, 0.4}, "seasonal": {seasonal, 1},
		"continuous linear": {"wiener-velocity-continuous", 0.1}, "continuous turn": {"coordinated-turn-continuous", 0.05},
		"continuous forced": {continuously + forced, 0.1},
	} {
		t.Run(name, func(t *testing.T) {
			m := twinsOf(t, c.model)
			series, _ := m.ragged(t, 40, c.dt)
			holdToTextbook(t, m, series, integrated)
		})
	}
}

// An explicit method would need some ten million steps for either.
func TestExtendedFilterOnStiffModels(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		model  string
		series core.Series
	}{
		"noisy": {slaved, core.Series{
			Times:  []float64{0, 0.25, 0.5, 1, 2, 4, 7, 10},
			Values: []float64{1.05, 0.41, 0.58, 0.99, math.NaN(), 1.13, 0.86, 1.02},
		}},
		"Robertson": {robertson, core.Series{
			Times:  []float64{0, 0.01, 0.1, 1, 10, 100, 1000, 10000},
			Values: []float64{0.99, 1.01, 0.99, 0.97, 0.83, 0.62, 0.35, 0.1},
		}},
	} {
		t.Run(name, func(t *testing.T) { holdToTextbook(t, twinsOf(t, c.model), c.series, integrated) })
	}
}

func TestExtendedFilterByEulerIsOfFirstOrder(t *testing.T) {
	t.Parallel()
	m := twinsOf(t, continuously+forced)
	series, _ := m.ragged(t, 20, 0.1)
	want := m.extendedFilter(t, series)
	on(t, hostEngines(t), func(t *testing.T, device string) {
		distance := func(step float64) float64 {
			options := smoothers.Options{Device: device, Integration: smoothers.Integration{Euler: true, MaxStep: step}}
			return conformance.Distance(filter(t, open(t, m.file, options), series), want)
		}
		// The ratio is 4, but for the rounding of some 25 steps to a whole number in each row.
		if coarse, fine := distance(0.004), distance(0.001); !(coarse/fine > 3.5 && coarse/fine < 4.5) {
			t.Errorf("a quarter of the step takes the error from %.3g to %.3g", coarse, fine)
		}
	})
}

// With no process noise and no prior knowledge, the filter fits a straight line.
func TestExtendedFilterWithVaguePriors(t *testing.T) {
	t.Parallel()
	series := core.Series{Times: []float64{0, 0, 1, 2}, Values: []float64{1, 3, 2, 6}}
	for prior, variance := range map[string]float64{"inf": math.Inf(1), "1e14": 1e14, "1e30": 1e30, "1e200": 1e200} {
		// The residual sum of squares is 54/11, and det X'X is 11.
		want := &core.Estimate{
			States: 2, Means: []float64{58.0 / 11, 20.0 / 11}, SDs: []float64{math.Sqrt(9.0 / 11), math.Sqrt(4.0 / 11)},
			LogLikelihood: -(2*math.Log(2*math.Pi) + math.Log(11) + 54.0/11) / 2, HasLikelihood: true,
		}
		if prior != "inf" {
			want.LogLikelihood -= math.Log(2 * math.Pi * variance)
		}
		t.Run(prior, func(t *testing.T) {
			twinsOf(t, line(prior, "1")).each(t, smoothers.Options{}, func(t *testing.T, s *smoothers.Smoother) {
				got := filter(t, s, series)
				agree(t, "last row", lastRow(got), want, exact)
				if sd := got.SD(1)[1]; !(sd >= (1-exact)*math.Sqrt(variance) && sd <= (1+exact)*math.Sqrt(variance)) {
					t.Errorf("samples at one time give the speed a standard deviation of %v", sd)
				}
			})
		})
	}
}

// Watching a line for time T gives its end the variance 4 R/T, and its slope 12 R/T^3.
func TestExtendedFilterWatchesFromADiffuseStart(t *testing.T) {
	t.Parallel()
	series := core.Series{Times: []float64{0, 2}, Values: []float64{3, 0}}
	want := &core.Estimate{States: 2, Means: []float64{3, 0}, SDs: []float64{1, math.Sqrt(0.75)}}
	twinsOf(t, continuously+line("inf", "0.5")).each(t, smoothers.Options{}, func(t *testing.T, s *smoothers.Smoother) {
		agree(t, "last row", lastRow(filter(t, s, series)), want, integrated)
	})
}

func TestExtendedFilterWithNoiseFreeSamples(t *testing.T) {
	t.Parallel()
	straight := core.Series{Times: []float64{0, 0.1, 0.1, 0.7}, Values: []float64{1, 1.3, 1.3, 3.1}}
	bent := core.Series{Times: straight.Times, Values: []float64{1, 1.3, 1.3, 3.2}}
	twinsOf(t, line("1", "0")).each(t, smoothers.Options{}, func(t *testing.T, s *smoothers.Smoother) {
		// Nothing is left uncertain, so errors are against the prior's standard deviation, 1.
		got := lastRow(filter(t, s, straight))
		if !(max(math.Abs(got.Means[0]-3.1), math.Abs(got.Means[1]-3), got.SDs[0], got.SDs[1]) <= exact) {
			t.Errorf("got %v ± %v, want exactly [3.1 3]", got.Means, got.SDs)
		}
		_, err := s.Filter(t.Context(), bent)
		if bad, ok := errors.AsType[*core.DataError](err); !ok || bad.Row != 3 || bad.Column != "z" {
			t.Errorf("a contradiction gave %v, want a DataError for z at row 3", err)
		}
	})
}

// Each row comes in a call of its own, with its time as the origin.
func TestExtendedFilterResumes(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		model string
		// A resumed filter may choose other steps.
		tolerance float64
	}{"sampled": {forced, integrated}, "continuous": {continuously + forced, integrated}, "diffuse": {line("inf", "1"), exact}} {
		t.Run(name, func(t *testing.T) {
			m := twinsOf(t, c.model)
			series, _ := m.ragged(t, 12, 0.25)
			m.each(t, smoothers.Options{}, func(t *testing.T, s *smoothers.Smoother) {
				var whole, part core.Estimate
				var state *smoothers.State
				for k, time := range series.Times {
					row := series.Slice(k, k+1)
					row.Origin, row.Times = time, []float64{0}
					next, err := s.Resume(t.Context(), &part, state, row)
					check(t, err)
					extend(&whole, &part)
					state = new(smoothers.State)
					transfer(t, state, next)
				}
				agree(t, "resumed", &whole, filter(t, s, series), c.tolerance)
				if _, err := s.Resume(t.Context(), &part, state, series); !is[*core.DataError](err) {
					t.Errorf("rows from before the state gave %v, want a DataError", err)
				}
			})
		})
	}
}

func TestExtendedFilterNamesItsFailures(t *testing.T) {
	t.Parallel()
	const rest = "\nstates = ['x']\nnoise.z = 1\nprior.mean.x = 1\nprior.covariance.x = 0"
	series := core.Series{Times: []float64{0, 3}, Values: []float64{1, 1}}
	for name, c := range map[string]struct {
		model       string
		integration smoothers.Integration
		kind        func(error) bool
		// The message must hold these, for a model file and for Go functions.
		file, functions string
	}{
		"h leaves its domain": {"drift.x = -1\nmeasurements.z = 'sqrt(x)'", smoothers.Integration{}, is[*core.ModelError], "sqrt(x)", "Measure"},
		"f leaves its domain": {"drift.x = '-1 + 1e-30*log(x)'\nmeasurements.z = 'x'", smoothers.Integration{}, is[*core.ModelError], "log(x)", "Drift"},
		"overflow":            {"drift.x = '1000*x'\nmeasurements.z = 'x^2'", smoothers.Integration{}, is[*core.NumericalError], "row 1", "row 1"},
		"Euler diverges":      {"drift.x = '-9*x^3'\nmeasurements.z = 'x'", smoothers.Integration{Euler: true}, is[*core.NumericalError], "step", "step"},
		"too many steps":      {"drift.x = '-x^3'\nmeasurements.z = 'x'", smoothers.Integration{MaxStep: 1e-12}, is[*core.OptionError], "MaxStep", "MaxStep"},
	} {
		t.Run(name, func(t *testing.T) {
			m := twinsOf(t, c.model+rest)
			on(t, hostEngines(t), func(t *testing.T, device string) {
				options := smoothers.Options{Device: device, Integration: c.integration}
				for s, want := range map[*smoothers.Smoother]string{open(t, m.file, options): c.file, open(t, m.functions, options): c.functions} {
					if _, err := s.Filter(withDeadline(t), series); !c.kind(err) || !strings.Contains(err.Error(), want) {
						t.Errorf("got the %T %q, want another kind or the words %q", err, err, want)
					}
				}
			})
		})
	}
}
