package tests

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

var nan = math.NaN()

// A tank that is topped up, and of which a share is drawn off and goes to a second.
const tanks = `states = ["a", "b"]
	inputs = ["added", "share"]
	parameters = { rate = 0.3, q = 0.2, loss = 0.9 }
	drift = { a = "-rate*a", b = "rate*a - 0.1*b" }
	diffusion = { a = "q", b = 0.05 }
	prior = { mean.a = 2, covariance = { a = 1, b = inf } }
	measurements = { ya = "a", yb = "b" }
	noise = { ya = 0.3, yb = 0.1 }
	`

const tankJumps = `jumps = { a = "added - share*a", b = "loss*share*a" }`

func tankRows(t *testing.T) core.Series {
	at := core.Series{Times: []float64{0, 1, 1, 2.5, 3, 4, 7, 7.5, 8, 9, 11, 12}}
	at.Inputs = []float64{5, 0, 1, 0.5, 2, 0.25, nan, nan, 0, 1, nan, nan, 3, 0, nan, nan, 0, 0.1, 1, 0, nan, nan, 9, 0.5}
	series, _, err := parse(t, tanks+tankJumps).Simulate(t.Context(), at, 1)
	check(t, err)
	series.Values[6], series.Values[11] = nan, nan
	return series
}

// withoutJumps solves the tanks with each jump as a drift that lasts for an instant, which is exact but for that instant.
func withoutJumps(t *testing.T, series core.Series, estimate func(*testing.T, *smoothers.Smoother, core.Series) *core.Estimate) *core.Estimate {
	const instant = 0x1p-30
	text := strings.Replace(tanks, `{ a = "-rate*a", b = "rate*a - 0.1*b" }`, `{ a = "-rate*a + added - share*a", b = "rate*a - 0.1*b + loss*share*a" }`, 1)
	var long core.Series
	for row, time := range series.Times {
		time += 4 * instant * float64(row)
		added, share := series.Inputs[2*row], series.Inputs[2*row+1]
		if math.IsNaN(added) {
			added, share = 0, 0
		}
		long.Times = append(long.Times, time, time+instant, time+2*instant)
		long.Values = append(append(long.Values, series.Values[2*row:][:2]...), nan, nan, nan, nan)
		long.Inputs = append(long.Inputs, 0, -math.Log(max(1-share, 1e-30))/instant, added/instant, 0, 0, 0)
	}
	all := estimate(t, open(t, parse(t, text), smoothers.Options{Device: "reference"}), long)
	e := &core.Estimate{States: 2, LogLikelihood: all.LogLikelihood, HasLikelihood: true}
	for row := range series.Rows() {
		e.Means, e.SDs = append(e.Means, all.Mean(3*row)...), append(e.SDs, all.SD(3*row)...)
	}
	return e
}

func TestJumpsAreBriefDrifts(t *testing.T) {
	series := tankRows(t)
	smoothed, filtered := withoutJumps(t, series, smooth), withoutJumps(t, series, filter)
	// A term that is always 0 makes the drift, or the jump, count as nonlinear.
	const nothing = " + 1e-300*a^2"
	for name, text := range map[string]string{
		"linear":          tanks + tankJumps,
		"nonlinear jump":  tanks + strings.Replace(tankJumps, "loss*share*a", "loss*share*a"+nothing, 1),
		"nonlinear drift": strings.Replace(tanks, "0.1*b", "0.1*b"+nothing, 1) + tankJumps,
	} {
		model, tolerance := parse(t, text), map[bool]float64{true: 1e-6, false: 0.01}[name == "linear"]
		on(t, allEngines(t), func(t *testing.T, device string) {
			for _, options := range layouts(device) {
				if options.BlockSize == 1 || device == "go" || device == "reference" {
					agree(t, name+", "+describe(options), smooth(t, open(t, model, options), series), smoothed, tolerance)
				}
			}
			agree(t, name+", filter", filter(t, open(t, model, smoothers.Options{Device: device, Precision: 32}), series), filtered, tolerance)
		})
		on(t, hostEngines(t), func(t *testing.T, device string) {
			euler := smoothers.Options{Device: device, Integration: smoothers.Integration{Euler: true, MaxStep: 0.005}}
			agree(t, name+", Euler", smooth(t, open(t, model, euler), series), smoothed, 0.05)
		})
	}
}

// inEveryWay holds chunks, resuming and added rows to the whole run of a linear model.
func inEveryWay(t *testing.T, s *smoothers.Smoother, series core.Series, cut int) {
	t.Helper()
	whole, filtered, n := smooth(t, s, series), filter(t, s, series), len(series.Times)
	chunks := func(yield func(core.Series, error) bool) {
		_ = yield(series.Slice(0, cut), nil) && yield(series.Slice(cut, n), nil)
	}
	var got core.Estimate
	collect := func(e *core.Estimate) error {
		got.States, got.Means, got.SDs, got.HasLikelihood = e.States, append(got.Means, e.Means...), append(got.SDs, e.SDs...), true
		got.LogLikelihood += e.LogLikelihood
		return nil
	}
	check(t, s.SmoothChunks(t.Context(), chunks, collect))
	agree(t, "chunks", &got, whole, 1e-8)
	got = core.Estimate{}
	_, err := s.FilterChunks(t.Context(), nil, chunks, collect)
	check(t, err)
	agree(t, "resumed", &got, filtered, 1e-8)
	last := slices.Compact(slices.Clone(series.Times)) // a time with several rows is that of the last
	between := make([]float64, 40)
	floats.Span(between, last[0], last[len(last)-1]+3)
	at, err := s.SmoothAt(t.Context(), series, append(last, between...))
	check(t, err)
	for k, time := range last {
		row, _ := slices.BinarySearch(series.Times, math.Nextafter(time, math.Inf(1)))
		if !floats.EqualApprox(at.Mean(k), whole.Mean(row-1), 1e-8) || !floats.EqualApprox(at.SD(k), whole.SD(row-1), 1e-8) {
			t.Errorf("at t = %v: %v, want %v", time, at.Mean(k), whole.Mean(row-1))
		}
	}
}

func TestJumpsSurviveChunksAndAddedRows(t *testing.T) {
	for _, cut := range []int{2, 5, 7} {
		inEveryWay(t, open(t, parse(t, tanks+tankJumps), smoothers.Options{}), tankRows(t), cut)
	}
}

func TestAJumpsParametersAreFitted(t *testing.T) {
	model, batch := parse(t, tanks+tankJumps), core.Batch{Series: tankRows(t)}
	byScore, err := open(t, model, smoothers.Options{Device: "go"}).Fit(t.Context(), batch, []string{"loss", "rate"})
	check(t, err)
	byDifferences, err := open(t, model, smoothers.Options{Device: "reference"}).Fit(t.Context(), batch, []string{"loss", "rate"})
	check(t, err)
	if !floats.EqualApprox(byScore.Values, byDifferences.Values, 1e-3) || math.Abs(byScore.Values[0]-0.9) > 3*byScore.StandardErrors[0] {
		t.Errorf("got %v ± %v, and by differences %v", byScore.Values, byScore.StandardErrors, byDifferences.Values)
	}
}

func TestAHarvestThatDependsOnTheStock(t *testing.T) {
	// Logistic growth has a closed form, and so has a catch that saturates.
	model := parse(t, `states = ["x"]
		inputs = ["effort"]
		drift.x = "0.8*x*(1 - x/10)"
		jumps.x = "-effort*x^2/(1 + x^2)"
		prior = { mean.x = 2, covariance.x = 1 }
		measurements.y = "x"
		noise.y = 1e-4`)
	series := core.Series{Times: grid(8, 1), Inputs: []float64{nan, 2, nan, 3, 3, nan, 4, nan}}
	for row, x := 0, 2.5; row < 8; row++ {
		if series.Values = append(series.Values, x); !math.IsNaN(series.Inputs[row]) {
			x -= series.Inputs[row] * x * x / (1 + x*x)
		}
		x = 10 / (1 + (10/x-1)*math.Exp(-0.8))
	}
	on(t, hostEngines(t), func(t *testing.T, device string) {
		for _, objective := range []smoothers.Objective{smoothers.Auto, smoothers.Marginal} {
			s := open(t, model, smoothers.Options{Device: device, Iteration: smoothers.Iteration{Objective: objective}})
			if got := smooth(t, s, series); !floats.EqualApprox(got.Means, series.Values, 2e-4) {
				t.Errorf("%s: got %v, want %v", objective, got.Means, series.Values)
			}
		}
	})
}

func TestDoubtfulJumpsAreReported(t *testing.T) {
	series := tankRows(t)
	series.Inputs[3] = nan
	got := smooth(t, open(t, parse(t, tanks+tankJumps), smoothers.Options{}), series)
	if !strings.Contains(warnings(got.Summary), "a does not jump here, though added is given, because share is empty") {
		t.Errorf("the warnings are %q", warnings(got.Summary))
	}
	for _, jump := range []string{"log(added)", "a^2*log(added)"} {
		_, err := open(t, parse(t, tanks+fmt.Sprintf("jumps.a = %q", jump)), smoothers.Options{}).Smooth(t.Context(), series)
		if err == nil || !strings.Contains(err.Error(), "row 4: in this row, test.toml:9: jumps.a") {
			t.Errorf("%s: got %v", jump, err)
		}
	}
}
