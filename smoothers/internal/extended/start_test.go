package extended

import (
	"context"
	"math"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

func start(t testing.TB, system *sde.System, series core.Series) *core.Estimate {
	t.Helper()
	path := &core.Estimate{States: len(system.States), Means: make([]float64, series.Rows()*len(system.States))}
	for k := range path.Means {
		path.Means[k] = math.NaN()
	}
	var err error
	if path.SDs, err = Start(context.Background(), system, series, path.Means); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestStartSolvesHardFirstRows(t *testing.T) {
	const polar = "states = ['x', 'y']\nangles = ['b']\nmeasurements = {r = 'hypot(x, y)', b = 'atan2(y, x)'}\nnoise = {r = 1e-4, b = 1e-6}\n"
	for _, c := range []struct {
		text         string
		values, want []float64
	}{
		{"states = ['a']\nmeasurements.z = 'atan(a)'\nnoise.z = 1e-4\nprior.mean.a = 3\nprior.covariance.a = 100", []float64{0.1}, []float64{math.Tan(0.1)}},
		{"states = ['a']\nmeasurements.z = 'exp(a)'\nnoise.z = 0\nprior.covariance.a = 1", []float64{1000}, []float64{math.Log(1000)}},
		{"states = ['a']\nmeasurements.z = 'log(a)'\nnoise.z = 1e-6", []float64{5}, []float64{math.Exp(5)}},
		{"states = ['a']\nmeasurements.z = 'a^3'\nnoise.z = 1e-4\nprior.covariance.a = 100", []float64{-8}, []float64{-2}},
		{polar + "prior.covariance = {x = 1e4, y = 1e4}", []float64{50, math.Atan2(-40, -30)}, []float64{-30, -40}},
		{polar, []float64{50, math.Atan2(40, -30)}, []float64{-30, 40}},
	} {
		_, system := load(t, c.text)
		got := start(t, system, core.Series{Times: []float64{0}, Values: c.values})
		for i, want := range c.want {
			if !(math.Abs(got.Means[i]-want) < 0.01*math.Abs(want)) {
				t.Errorf("%q: got %v, want %v", c.text, got.Means, c.want)
			}
		}
	}
}

func TestStartLeavesAPointWhereTheDriftHasNoSlope(t *testing.T) {
	model, system := load(t, `states = ["u", "v"]
drift = {u = "1 - u*hypot(u, v)", v = "-v*hypot(u, v)"}
diffusion = {u = 0.01, v = 0.01}
measurements.z = "u"
noise.z = 0.01
prior.covariance = {u = 0.1, v = 0.1}`)
	series, _ := simulate(t, model, 50, 0.1)
	series.Values[0] = math.NaN()
	if got := start(t, system, series); got.Means[0] == 0 || math.Abs(got.Mean(49)[0]-1) > 0.3 {
		t.Errorf("the path goes from %v to %v", got.Mean(0), got.Mean(49))
	}
}

func TestStartFollowsTheFilterOnDenseRows(t *testing.T) {
	const carrier = "states = ['a']\ndiffusion.a = 0.01\nmeasurements.z = 'a*cos(2000*t)'\nnoise.z = 4\nprior.covariance.a = 4"
	const fast = "states = ['c', 's']\ndrift = {c = '2000*s', s = '-2000*c'}\nmeasurements.z = 'c'\nnoise.z = 4\nprior.covariance = {c = 4, s = 4}"
	for text, dt := range map[string]float64{
		"coordinated-turn-continuous": 2e-4, "coordinated-turn": 1e-3, "pendulum": 2e-4, "double-well": 0.02,
		forced: 1e-3, carrier: 1e-4, fast: 1e-4,
	} {
		model, system := load(t, text)
		series, _ := simulate(t, model, 20011, dt)
		spoil(&series)
		got, want := start(t, system, series), filter(t, system, series, Settings{})
		squares := 0.0
		for k, sd := range want.SDs {
			off := (got.Means[k] - want.Means[k]) / sd
			squares += off * off
		}
		if rms := math.Sqrt(squares / float64(len(want.SDs))); !(rms < 0.3) {
			t.Errorf("%.40q: the start is %.2g standard deviations from the filter", text, rms)
		}
		for i, sd := range want.SD(10000) {
			if ratio := got.SDs[i] / sd; !(ratio > 0.3 && ratio < 3) {
				t.Errorf("%.40q: the typical deviations are %v, and the filter's %v", text, got.SDs, want.SD(10000))
			}
		}
	}
}

func TestStartKeepsAnUnknownTurnRateTame(t *testing.T) {
	model, system := load(t, "coordinated-turn-continuous")
	vague := *system
	vague.PriorCovariance = make([]float64, 25)
	for i := range 5 {
		vague.PriorCovariance[6*i] = math.Inf(1)
	}
	series, truth := simulate(t, model, 200, 0.025)
	if got := start(t, &vague, series).Mean(199); !(math.Abs(got[4]-truth[999]) < 2) {
		t.Errorf("the path ends at %v, and the truth at %v", got, truth[995:])
	}
}

func BenchmarkStart(b *testing.B) {
	model, system := load(b, "coordinated-turn-continuous")
	series, means := simulate(b, model, 1_000_000, 5e-6)
	for b.Loop() {
		if _, err := Start(context.Background(), system, series, means); err != nil {
			b.Fatal(err)
		}
	}
}
