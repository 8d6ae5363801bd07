package tests

import (
	"math"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// From each prior mean, a plain Newton step overshoots, has no slope or is
// undefined. The priors are too wide to matter, so the answer inverts h.
func TestStartSolvesHardFirstRows(t *testing.T) {
	t.Parallel()
	const (
		scalar = "states = ['a']\n"
		polar  = "states = ['x', 'y']\nangles = ['b']\nmeasurements = {r = 'hypot(x, y)', b = 'atan2(y, x)'}\nnoise = {r = 1e-4, b = 1e-6}\n"
	)
	// At range 50 the standard deviations are 0.01 along the ray and 0.05 across it.
	polarSDs := []float64{math.Hypot(0.6*0.01, 0.8*0.05), math.Hypot(0.8*0.01, 0.6*0.05)}
	for name, c := range map[string]struct {
		model              string
		values, means, sds []float64
	}{
		"atan": {
			scalar + "measurements.z = 'atan(a)'\nnoise.z = 1e-4\nprior = {mean.a = 3, covariance.a = 100}",
			[]float64{math.Atan(0.1)}, []float64{0.1}, []float64{0.0101},
		},
		"noise-free exp": {scalar + "measurements.z = 'exp(a)'\nnoise.z = 0\nprior.covariance.a = 1", []float64{math.Exp(7)}, []float64{7}, []float64{0}},
		"diffuse log":    {scalar + "measurements.z = 'log(a)'\nnoise.z = 1e-6", []float64{math.Log(150)}, []float64{150}, []float64{0.15}},
		"cube":           {scalar + "measurements.z = 'a^3'\nnoise.z = 1e-4\nprior.covariance.a = 100", []float64{-8}, []float64{-2}, []float64{0.01 / 12}},
		"vague polar":    {polar + "prior.covariance = {x = 1e4, y = 1e4}", []float64{50, math.Atan2(-40, -30)}, []float64{-30, -40}, polarSDs},
		"diffuse polar":  {polar, []float64{50, math.Atan2(40, -30)}, []float64{-30, 40}, polarSDs},
	} {
		t.Run(name, func(t *testing.T) {
			twinsOf(t, c.model).each(t, smoothers.Options{}, func(t *testing.T, s *smoothers.Smoother) {
				got := smooth(t, s, core.Series{Times: []float64{0}, Values: c.values})
				got.HasLikelihood = false
				agree(t, "smoother", got, &core.Estimate{States: len(c.means), Means: c.means, SDs: c.sds}, integrated)
			})
		})
	}
}

// findsTheTruth wants the same result from no guess as from the true path, and wants it near that path.
func findsTheTruth(t *testing.T, s *smoothers.Smoother, series core.Series, truth []float64) {
	t.Helper()
	got := smooth(t, s, series)
	series.Guess = truth
	want := smooth(t, s, series)
	// Over thousands of rows the likelihood shows differences that the stopping rule allows.
	got.HasLikelihood, want.HasLikelihood = false, false
	agree(t, "with no guess", got, want, integrated)
	squares := 0.0
	for i, mean := range got.Means {
		off := (mean - truth[i]) / got.SDs[i]
		squares += off * off
	}
	// It should be 1, but a slow state's errors are all one draw.
	if rms := math.Sqrt(squares / float64(len(truth))); !(rms < 3) {
		t.Errorf("the result is typically %.2g standard deviations from the truth", rms)
	}
}

func TestStartLeavesAPointWhereTheDriftHasNoDerivative(t *testing.T) {
	t.Parallel()
	m := twinsOf(t, `states = ["u", "v"]
drift = {u = "1 - u*hypot(u, v)", v = "-v*hypot(u, v)"}
diffusion = {u = 0.01, v = 0.01}
measurements.z = "u"
noise.z = 0.01
prior.covariance = {u = 0.1, v = 0.1}`)
	series, truth := m.ragged(t, 50, 0.1)
	series.Values[0] = math.NaN()
	m.each(t, smoothers.Options{}, func(t *testing.T, s *smoothers.Smoother) { findsTheTruth(t, s, series, truth) })
}

// A start that thins or averages dense rows must not lose what changes quickly.
func TestStartOnDenseRows(t *testing.T) {
	t.Parallel()
	const (
		carrier = "states = ['a']\ndiffusion.a = 0.01\nmeasurements.z = '(a + a^3)*cos(2000*t)'\nnoise.z = 4\nprior.covariance.a = 4"
		fast    = "states = ['c', 's']\ndrift = {c = '2000*s', s = '-2000*c'}\nmeasurements.z = 'c + c^3'\nnoise.z = 4\nprior.covariance = {c = 4, s = 4}"
	)
	for name, c := range map[string]struct {
		model string
		dt    float64
	}{
		"continuous turn": {"coordinated-turn-continuous", 2e-4}, "turn": {"coordinated-turn", 1e-3},
		"pendulum": {"pendulum", 2e-4}, "double well": {"double-well", 0.02},
		"forced": {forced, 1e-3}, "carrier": {carrier, 1e-4}, "fast": {fast, 1e-4},
	} {
		t.Run(name, func(t *testing.T) {
			m := twinsOf(t, c.model)
			series, truth := m.ragged(t, 20011, c.dt)
			on(t, hostEngines(t)[:1], func(t *testing.T, device string) {
				findsTheTruth(t, open(t, m.file, smoothers.Options{Device: device}), series, truth)
			})
		})
	}
}

func TestStartKeepsAnUnknownTurnRateTame(t *testing.T) {
	t.Parallel()
	known := twinsOf(t, "coordinated-turn-continuous")
	series, truth := known.ragged(t, 200, 0.025)
	text, err := known.file.Text()
	check(t, err)
	equations, _, _ := strings.Cut(string(text), "[prior.covariance]")
	diffuse := twinsOf(t, equations+"[prior.covariance]\npx = inf\npy = inf\nvx = inf\nvy = inf\nomega = inf")
	diffuse.each(t, smoothers.Options{}, func(t *testing.T, s *smoothers.Smoother) { findsTheTruth(t, s, series, truth) })
}
