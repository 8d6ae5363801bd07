package tests

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

// fitLine fits a + b t to five rows of unit variance. Least squares gives a = 1 and b = 2, with
// variances of 0.6 and 0.1 and a covariance of -0.2.
func fitLine(t *testing.T, device, parameters string) *smoothers.Fit {
	t.Helper()
	model := parse(t, "states = ['x']\nprior.covariance.x = 0\nmeasurements.y = 'x + a + b*t'\nnoise.y = 1\nparameters = "+parameters)
	series := core.Series{Times: grid(5, 1), Values: []float64{2, 1, 5, 9, 8}}
	fit, err := open(t, model, smoothers.Options{Device: device}).Fit(t.Context(), core.Batch{Series: series}, []string{"a", "b"})
	check(t, err)
	return fit
}

func TestBoundsThatDoNotBindChangeNoEstimate(t *testing.T) {
	logLikelihood := -(10 + 5*math.Log(2*math.Pi)) / 2
	want := []float64{1, 2, math.Sqrt(0.6), math.Sqrt(0.1), -0.2 / math.Sqrt(0.06), logLikelihood, 4 - 2*logLikelihood}
	on(t, hostEngines(t), func(t *testing.T, device string) {
		for _, b := range []string{"5", "{ value = 5, min = -1 }", "{ value = -3, max = 7 }", "{ value = 9, min = 1, max = 9 }", "{ value = 1, min = 1, max = 2.5 }"} {
			fit := fitLine(t, device, "{ a = 3, b = "+b+" }")
			got := append(append(fit.Values, fit.StandardErrors...), fit.Correlations[1], fit.LogLikelihood, fit.AIC)
			if !floats.EqualApprox(got, want, 0.005) || math.Abs(fit.Intervals[0][1]-1-1.96*want[2]) > 0.01 {
				t.Errorf("b = %s: got %v and %v, want %v", b, got, fit.Intervals, want)
			}
			if low, high := fit.Intervals[1][0], fit.Intervals[1][1]; low < 1 || low > 1.6 || high < 2.3 || strings.Contains(b, "2.5") && high > 2.5 {
				t.Errorf("b = %s: the interval is %v", b, fit.Intervals[1])
			}
		}
	})
}

func TestAFitStopsAtABound(t *testing.T) {
	on(t, hostEngines(t), func(t *testing.T, device string) {
		for b, bound := range map[string]float64{
			"{ value = 5, min = 2.5 }": 2.5, "{ value = 1, max = 1.5 }": 1.5, "{ value = 0.2, min = 0, max = 1.5 }": 1.5, "{ value = 8, min = 2.5, max = 9 }": 2.5,
		} {
			fit := fitLine(t, device, "{ a = 3, b = "+b+" }")
			interval := fit.Intervals[1]
			if !floats.EqualApprox(fit.Values, []float64{5 - 2*bound, bound}, 0.003) || !strings.Contains(strings.Join(fit.Warnings, ""), "b fits best at its bound") ||
				interval[0] != bound && interval[1] != bound || !math.IsNaN(fit.Correlations[1]) {
				t.Errorf("b = %s: got %v within %v, and %q", b, fit.Values, interval, fit.Warnings)
			}
		}
	})
}

func TestAPriorIsOneMoreMeasurement(t *testing.T) {
	on(t, hostEngines(t), func(t *testing.T, device string) {
		// A prior as precise as the data moves b half of the way, which costs the likelihood 0.5^2 / 0.2.
		fit := fitLine(t, device, "{ a = 3, b = { value = 5, prior = 'normal(3, sqrt(0.1))' } }")
		got, want := []float64{fit.Values[1], fit.StandardErrors[1], fit.LogLikelihood}, []float64{2.5, math.Sqrt(0.05), -(10+5*math.Log(2*math.Pi))/2 - 1.25}
		if !floats.EqualApprox(got, want, 0.002) {
			t.Errorf("got %v, want %v", got, want)
		}
		b := fitLine(t, device, "{ a = 3, b = { value = 5, prior = 'lognormal(0, 0.2)' } }").Values[1]
		if slope := (2-b)/0.1 - (1+math.Log(b)/0.04)/b; math.Abs(slope) > 0.05 {
			t.Errorf("the posterior has a slope of %v at b = %v", slope, b)
		}
	})
}

func TestModelsWrittenInGoAreFitted(t *testing.T) {
	file := parse(t, `states = ["x"]
		parameters = { rate = 0.5, q = 1, r = 0.3 }
		drift.x = "-rate*x"
		diffusion.x = "q"
		prior.covariance.x = 1
		measurements.y = "x"
		noise.y = "r"`)
	series, _ := simulate(t, file, grid(150, 0.5), 1)
	names, _ := file.Parameters()
	want, err := open(t, file, smoothers.Options{}).Fit(t.Context(), core.Batch{Series: series}, names)
	check(t, err)
	scalar := func(v float64) models.Coefficient { return models.Constant(mat.NewDense(1, 1, []float64{v})) }
	layout := models.Layout{States: []string{"x"}, Measurements: []string{"y"}, PriorCovariance: mat.NewDense(1, 1, []float64{1})}
	parameters := []models.Parameter{{Name: "rate", Value: 2}, {Name: "q", Value: 10, Max: math.Inf(1)}, {Name: "r", Value: 1, Max: 100}}
	for name, build := range map[string]func([]float64) (*models.Model, error){
		"matrices": func(v []float64) (*models.Model, error) {
			return models.FromMatrices(models.Matrices{Layout: layout, Drift: scalar(-v[0]), Diffusion: scalar(v[1]), Measure: scalar(1), Noise: scalar(v[2])})
		},
		"functions": func(v []float64) (*models.Model, error) {
			return models.FromFunctions(models.Functions{
				Layout: layout, Diffusion: scalar(v[1]), Noise: scalar(v[2]),
				Drift:   func(dst, x, _ []float64, _ float64) { dst[0] = -v[0] * x[0] },
				Measure: func(dst, x, _ []float64, _ float64) { dst[0] = x[0] },
			})
		},
	} {
		model, err := models.Parametric(parameters, build)
		check(t, err)
		got, err := open(t, model, smoothers.Options{}).Fit(t.Context(), core.Batch{Series: series}, names)
		check(t, err)
		for k, spread := range want.StandardErrors {
			if math.Abs(got.Values[k]-want.Values[k]) > 0.05*spread || math.Abs(got.StandardErrors[k]/spread-1) > 0.05 {
				t.Errorf("%s: got %v ± %v, want %v ± %v", name, got.Values, got.StandardErrors, want.Values, want.StandardErrors)
			}
		}
		agree(t, name, smooth(t, open(t, got.Model, smoothers.Options{}), series), smooth(t, open(t, want.Model, smoothers.Options{}), series), 0.05)
		if _, err := model.With(map[string]float64{"q": -1}); !is[*core.ModelError](err) {
			t.Errorf("%s: a value past its bound gave %v", name, err)
		}
	}
}
