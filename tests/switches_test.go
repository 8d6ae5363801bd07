package tests

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// Each of these is on for 0.001 of a unit of time, as often as given between the rows at 0, 10 and 20.
var pulses = []struct {
	on     string
	counts [2]float64
}{
	{"(t > 3.3)*(t < 3.301)", [2]float64{1, 0}},
	{"if(mod(t, 0.5) < 0.001, 1, 0)", [2]float64{20, 20}},
	{"floor(t - 12.2) - floor(t - 12.201)", [2]float64{10, 10}},
	{"(abs(u - 1.5) < 0.00005)", [2]float64{0, 1}},
}

func TestBriefSwitchesAreNotSmeared(t *testing.T) {
	series := core.Series{Times: grid(3, 10), Values: []float64{nan, nan, 1}, Inputs: []float64{0, 1, 2}}
	for _, pulse := range pulses {
		for _, c := range []struct {
			drift, diffusion string
			// want gives the mean and the variance after that many pulses.
			want func(count float64) (float64, float64)
		}{
			{"100*on", "0", func(n float64) (float64, float64) { return 1 + 0.1*n, 0 }},
			{"-100*on*x", "0", func(n float64) (float64, float64) { return math.Exp(-0.1 * n), 0 }},
			{"-100*on*x^2", "0", func(n float64) (float64, float64) { return 1 / (1 + 0.1*n), 0 }},
			{"0", "100*on", func(n float64) (float64, float64) { return 1, 0.1 * n }},
		} {
			model := parse(t, fmt.Sprintf(`states = ["x"]
				inputs = ["u"]
				interpolated = ["u"]
				definitions.on = %q
				drift.x = %q
				diffusion.x = %q
				prior = { mean.x = 1, covariance.x = 0 }
				measurements.y = "x"
				noise.y = 1e9`, pulse.on, c.drift, c.diffusion))
			means, variances := []float64{1, 0, 0}, make([]float64, 3)
			means[1], variances[1] = c.want(pulse.counts[0])
			means[2], variances[2] = c.want(pulse.counts[0] + pulse.counts[1])
			on(t, hostEngines(t), func(t *testing.T, device string) {
				s := open(t, model, smoothers.Options{Device: device})
				for _, got := range []*core.Estimate{smooth(t, s, series), filter(t, s, series)} {
					if !floats.EqualApprox(got.Means, means, 1e-6) || !floats.EqualApprox(floats.MulTo(got.SDs, got.SDs, got.SDs), variances, 1e-6) {
						t.Errorf("%s with %s, %s: got %v and %v, want %v and %v", c.drift, pulse.on, got.Summary.Method, got.Means, got.SDs, means, variances)
					}
				}
			})
			_, truth, err := model.Simulate(t.Context(), series, 1)
			if check(t, err); c.diffusion == "0" && !floats.EqualApprox(truth, means, 1e-5) {
				t.Errorf("%s with %s: simulated %v, want %v", c.drift, pulse.on, truth, means)
			}
		}
	}
}

const heater = `states = ["x"]
	inputs = ["u"]
	parameters = { start = 4.3 }
	drift.x = "-0.5*x + %s"
	diffusion.x = 0.01
	prior.covariance.x = 1
	measurements.y = "x"
	noise.y = 0.01
	`

func TestASwitchIsAnInputThatChangesBetweenRows(t *testing.T) {
	held := core.Series{Times: []float64{0, 2, 4, 4.3, 6, 8}, Values: []float64{0.3, 0, 0.1, nan, 1.2, 1.6}, Inputs: []float64{0, 0, 0, 1, 1, 1}}
	whole := smooth(t, open(t, parse(t, fmt.Sprintf(heater, "u")), smoothers.Options{Device: "reference"}), held)
	series := core.Series{Times: grid(5, 2), Values: []float64{0.3, 0, 0.1, 1.2, 1.6}, Inputs: make([]float64, 5)}
	on(t, allEngines(t), func(t *testing.T, device string) {
		for _, drift := range []string{"(t >= start)", "(t >= start)*(1 + 1e-300*x)", "if(t < start, 0, 1 + 1e-300*x^2)"} {
			got, err := open(t, parse(t, fmt.Sprintf(heater, drift)), smoothers.Options{Device: device}).SmoothAt(t.Context(), series, held.Times)
			check(t, err)
			agree(t, drift, got, whole, map[bool]float64{true: 0.01, false: 1e-6}[strings.Contains(drift, "^")])
		}
	})
}

func TestTheTimeOfASwitchIsFitted(t *testing.T) {
	model := parse(t, fmt.Sprintf(heater, "(t >= start)"))
	series, _, err := model.Simulate(t.Context(), core.Series{Times: grid(12, 1), Inputs: make([]float64, 12)}, 2)
	check(t, err)
	model, err = model.With(map[string]float64{"start": 4.9})
	check(t, err)
	fit, err := open(t, model, smoothers.Options{}).Fit(t.Context(), core.Batch{Series: series}, []string{"start"})
	if check(t, err); !(math.Abs(fit.Values[0]-4.3) < 3*fit.StandardErrors[0] && fit.StandardErrors[0] < 0.3) {
		t.Errorf("got %v ± %v", fit.Values, fit.StandardErrors)
	}
}

func TestAnInterpolatedInputIsARamp(t *testing.T) {
	// A state of its own can hold the ramp, driven by its slope.
	times, ramp := []float64{0, 1, 3, 3.5, 6, 7, 9}, []float64{1, 3, -1, 0, 5, 5.5, 6.5}
	values, slopes := []float64{0.3, 1, nan, 0.5, 3, 7, 10}, []float64{2, -2, 2, 2, 0.5, 0.5, 0}
	want := smooth(t, open(t, parse(t, `states = ["x", "r"]
		inputs = ["slope"]
		drift = { x = "-0.5*x + r", r = "slope" }
		diffusion.x = 0.01
		prior = { mean.r = 1, covariance = { x = 1, r = 0 } }
		measurements.y = "x + 0.1*r"
		noise.y = 0.01`), smoothers.Options{Device: "reference"}), core.Series{Times: times, Values: values, Inputs: slopes})
	for row := range times {
		want.States, want.Means[row], want.SDs[row] = 1, want.Means[2*row], want.SDs[2*row]
	}
	model := parse(t, strings.Replace(fmt.Sprintf(heater, "u"), `y = "x"`, `y = "x + 0.1*u"`, 1)+`interpolated = ["u"]`)
	series := core.Series{Times: times, Origin: 1000, Values: values, Inputs: ramp}
	series.Inputs[3], series.Inputs[5] = nan, nan // which lie on the lines
	on(t, allEngines(t), func(t *testing.T, device string) {
		agree(t, "smoothing", smooth(t, open(t, model, smoothers.Options{Device: device}), series), firstRows(want, len(times)), 1e-6)
	})
	series.Inputs[5] = 5.5
	inEveryWay(t, open(t, model, smoothers.Options{}), series, 5)
	series.Inputs[0] = nan
	if _, err := open(t, model, smoothers.Options{}).Smooth(t.Context(), series); err == nil || !strings.Contains(err.Error(), "row 0: u: the input is missing") {
		t.Errorf("got %v", err)
	}
}
