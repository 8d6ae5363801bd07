package tests

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// worstMoment returns the worst error, in standard errors, of the paths' means and variances
// at each row, and of the variances of their changes from row to row against another sampler's.
func worstMoment(paths, others [][]float64, want *core.Estimate) (worst float64) {
	count, n := float64(len(paths)), want.States
	column := func(paths [][]float64, k, less int) (draws []float64) {
		for _, path := range paths {
			if draws = append(draws, path[k]); less >= 0 {
				draws[len(draws)-1] -= path[less]
			}
		}
		return draws
	}
	for k, sd := range want.SDs {
		mean, variance := stat.MeanVariance(column(paths, k, -1), nil)
		if sd < 1e-9 { // a noise-free sample
			worst = max(worst, math.Abs(mean-want.Means[k])/1e-9, math.Sqrt(variance)/1e-9)
			continue
		}
		worst = max(worst, math.Abs(mean-want.Means[k])/sd*math.Sqrt(count), math.Abs(variance/sd/sd-1)*math.Sqrt(count/2))
		if k >= n {
			ratio := stat.Variance(column(paths, k, k-n), nil) / stat.Variance(column(others, k, k-n), nil)
			worst = max(worst, math.Abs(math.Log(ratio))*math.Sqrt(count)/2)
		}
	}
	return worst
}

func TestSampledPathsHaveThePosteriorsMoments(t *testing.T) {
	t.Parallel()
	const cart = `states = ["p", "v"]
		drift = {p = "v", v = "-0.3*v"}
		diffusion.v = 1
		measurements.z = "p"
		`
	const noise, prior = "noise.z = 0.2\n", "prior.covariance = {p = 2, v = 1, \"p,v\" = 0.5}\n"
	const chain = `states = ["a", "b", "c", "d", "e", "f", "g"]
		drift = {a = "b - a", b = "c - b", c = "d - c", d = "e - d", e = "f - e", f = "g - f", g = "-g"}
		diffusion = {a = 1, d = 1, g = 1}
		measurements = {z = "a + g", w = "d"}
		noise = {z = 0.2, w = 0.3, "z,w" = 0.2}
		prior.covariance = {a = 1, b = 1, c = 1, d = 1, e = 1, f = 1, g = 1}`
	for name, c := range map[string]struct {
		text      string
		options   smoothers.Options
		onADevice bool
	}{
		"correlated prior": {text: cart + noise + prior, onADevice: true},
		"diffuse":          {text: cart + noise},
		"vague":            {text: cart + noise + "prior.covariance = {p = 1e14, v = 1e14}"},
		"noise-free":       {text: cart + "noise.z = 0\n" + prior},
		"continuous":       {text: cart + noise + prior + `observation = "continuous"`},
		"forced":           {text: strings.Replace(cart, "-0.3*v", "sin(t)", 1) + noise + prior},
		"growing":          {text: strings.Replace(cart, "-0.3*v", "9*p", 1) + noise + prior},
		"nonlinear":        {text: strings.Replace(cart, "-0.3*v", "-sin(p)", 1) + noise + prior},
		"loops":            {text: chain},
		"Euler":            {text: cart + noise + prior + `observation = "continuous"`, options: smoothers.Options{Integration: smoothers.Integration{Euler: true, MaxStep: 0.004}}},
		"robust":           {text: cart + noise + prior, options: smoothers.Options{Robust: 4}},
	} {
		t.Run(name, func(t *testing.T) {
			const rows, count = 8, 2000
			model, series := parse(t, c.text), core.Series{Times: grid(rows, 0.3)}
			for k := range rows * len(model.Measurements()) {
				series.Values = append(series.Values, math.Sin(float64(k)))
			}
			series.Values[3] = math.NaN()
			c.options.Device = "reference"
			reference := open(t, model, c.options)
			others, err := reference.Sample(t.Context(), series, count, 1)
			check(t, err)
			engines := []engine{goEngine}
			if c.onADevice {
				engines = generatedEngines(t)
			}
			on(t, engines, func(t *testing.T, device string) {
				c.options.Device, c.options.BlockSize = device, 3
				paths, err := open(t, model, c.options).Sample(t.Context(), series, count, 2)
				check(t, err)
				// Of the 600 or so figures in all, chance takes one past 4.5 once in 250 runs.
				if worst := worstMoment(paths, others, smooth(t, reference, series)); !(worst <= 4.5) {
					t.Errorf("a moment is %.1f standard errors out", worst)
				}
			})
		})
	}
}
