package models

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/bucy-go/bucy/core"
)

func mustParse(t testing.TB, text string) *Model {
	t.Helper()
	model, err := Parse("model.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func regular(rows int, dt float64) core.Series {
	times := make([]float64, rows)
	for k := range times {
		times[k] = float64(k) * dt
	}
	return core.Series{Times: times}
}

func mustSimulate(t testing.TB, model *Model, at core.Series, seed uint64) (core.Series, []float64) {
	t.Helper()
	series, truth, err := model.Simulate(context.Background(), at, seed)
	if err != nil {
		t.Fatal(err)
	}
	return series, truth
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v within %v", what, got, want, tolerance)
	}
}

// sameVariance allows four standard errors.
func sameVariance(t *testing.T, what string, draws []float64, want float64) {
	t.Helper()
	near(t, "the variance of "+what, stat.Variance(draws, nil), want, 4*want*math.Sqrt(2/float64(len(draws))))
}

const observed = "\n[measurements]\nz = \"p\"\n[noise]\nz = 0.25\n"

func TestSimulatedIncrementsHaveTheClosedFormCovariance(t *testing.T) {
	// The second drift is the first in disguise, and takes substeps.
	for _, drift := range []string{"v", "v*exp(1e-300*t)"} {
		model := mustParse(t, `states = ["p", "v"]`+"\ndrift.p = \""+drift+"\"\ndiffusion.v = 3"+observed)
		const rows, dt = 20000, 2.0
		series, x := mustSimulate(t, model, regular(rows, dt), 1)
		var dp, dv, noise []float64
		for k := range rows - 1 {
			dp, dv = append(dp, x[2*k+2]-x[2*k]-dt*x[2*k+1]), append(dv, x[2*k+3]-x[2*k+1])
			noise = append(noise, series.Values[k]-x[2*k])
		}
		sameVariance(t, "position", dp, 3*dt*dt*dt/3)
		sameVariance(t, "velocity", dv, 3*dt)
		sameVariance(t, "noise", noise, 0.25)
		near(t, "the correlation", stat.Correlation(dp, dv, nil), math.Sqrt(3)/2, 0.01)
		near(t, "the diffuse start", x[0], 0, 0)
	}
}

func TestSimulatedStiffDecayReachesItsSteadyState(t *testing.T) {
	for drift, dt := range map[string]float64{"1000*(2 - p)": 1000, "1000*(2 - p) + 1e-300*p^2": 0.005} {
		model := mustParse(t, `states = ["p"]`+"\ndrift.p = \""+drift+"\"\ndiffusion.p = 500"+observed)
		_, x := mustSimulate(t, model, regular(5000, dt), 2)
		sameVariance(t, drift, x[1:], 0.25)
		near(t, "the mean", stat.Mean(x[1:], nil), 2, 0.03)
	}
}

func TestSimulatedDoubleWellHasTheBoltzmannDistribution(t *testing.T) {
	model, err := Builtin("double-well")
	if err != nil {
		t.Fatal(err)
	}
	_, x := mustSimulate(t, model, regular(10000, 0.5), 3)
	var mass, moment, got float64
	for a := -3.0; a < 3; a += 1e-3 {
		density := math.Exp(2 * (2*a*a - a*a*a*a) / 1.5)
		mass, moment = mass+density, moment+density*a*a
	}
	for _, a := range x {
		got += a * a / float64(len(x))
	}
	near(t, "the mean square", got, moment/mass, 0.025)
}

func TestSimulationWithoutNoiseSolvesTheEquation(t *testing.T) {
	model := mustParse(t, `states = ["p", "s", "c"]
inputs = ["u"]
drift = {p = "p*(1 - p)", s = "cos(5*t)", c = "u"}
prior.mean.p = 0.1
prior.covariance.p = 0`+observed)
	at := core.Series{Times: []float64{0, 3, 3, 4}, Origin: 1, Inputs: []float64{2, 100, -1, 100}}
	_, x := mustSimulate(t, model, at, 0)
	near(t, "the logistic", x[9], 1/(1+9*math.Exp(-4)), 1e-6)
	near(t, "the sine", x[10], (math.Sin(25)-math.Sin(5))/5, 1e-6)
	near(t, "the held input", x[11], 5, 1e-12)
}

func TestSimulatedDiffusionFollowsTime(t *testing.T) {
	model := mustParse(t, `states = ["p"]`+"\ndiffusion.p = \"sin(pi*t)^2\""+observed)
	_, x := mustSimulate(t, model, regular(3000, 2), 4)
	for k := range len(x) - 1 {
		x[k] = x[k+1] - x[k]
	}
	sameVariance(t, "a step", x[:len(x)-1], 1)
}

func TestContinuousNoiseHasVarianceROverDt(t *testing.T) {
	model := mustParse(t, `states = ["p"]`+"\nobservation = \"continuous\""+observed)
	series, _ := mustSimulate(t, model, regular(20000, 0.01), 5)
	sameVariance(t, "a value", series.Values, 25)
}

func TestEveryBuiltinSimulatesRepeatably(t *testing.T) {
	for _, name := range BuiltinNames() {
		model, err := Builtin(name)
		if err != nil {
			t.Fatal(err)
		}
		first, _ := mustSimulate(t, model, regular(300, 0.1), 7)
		again, _ := mustSimulate(t, model, regular(300, 0.1), 7)
		other, _ := mustSimulate(t, model, regular(300, 0.1), 8)
		if !slices.Equal(first.Values, again.Values) || slices.Equal(first.Values, other.Values) {
			t.Errorf("%s: the values do not follow the seed", name)
		}
		for k := 1; name == "coordinated-turn" && k < len(first.Values); k += 2 {
			near(t, "a bearing", first.Values[k], 0, math.Pi)
		}
	}
}

func TestSimulationFailsClearly(t *testing.T) {
	start := "\nprior.mean.p = 1\nprior.covariance.p = 0" + observed
	for _, c := range []struct {
		drift string
		at    core.Series
		want  string
	}{
		{"p", core.Series{}, "no rows"},
		{"p", core.Series{Times: []float64{1, 0}}, "row 1: t: the time goes back"},
		{"p", core.Series{Times: []float64{0, math.NaN()}}, "not finite"},
		{"p", core.Series{Times: []float64{0}, Inputs: []float64{1}}, "need 0 numbers"},
		{"p", regular(3, 1000), "overflows"},
		{"p", regular(3, 400), "overflows"},
		{"p^2", regular(3, 1), `"p^2" is +Inf at t = 1`},
		{"log(p) - 1", regular(3, 1), `drift.p: "log(p) - 1" is NaN at t = `},
	} {
		model := mustParse(t, `states = ["p"]`+"\ndrift.p = \""+c.drift+"\""+start)
		if _, _, err := model.Simulate(context.Background(), c.at, 0); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.drift, err, c.want)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if _, _, err := mustParse(t, `states = ["p"]`+start).Simulate(ctx, regular(5, 1), 0); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v from a cancelled context", err)
	}
}

func BenchmarkSimulate(b *testing.B) {
	for _, name := range []string{"wiener-velocity", "coordinated-turn-continuous"} {
		b.Run(name, func(b *testing.B) {
			model, _ := Builtin(name)
			at := regular(1_000_000, 5e-6)
			for b.Loop() {
				mustSimulate(b, model, at, 1)
			}
		})
	}
}
