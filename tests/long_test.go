package tests

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/conformance"
	"github.com/bucy-go/bucy/smoothers"
)

// Long series take routes of their own, and each must give what the plain one does.

// fishery is a stock that grows with the seasons and is fished, seen through a survey of changing precision.
const fishery = `states = ["stock", "growth"]
inputs = ["effort"]
drift = {stock = "stock*(1 + growth + 0.3*sin(t) - stock) - 0.1*effort*stock", growth = "-0.2*growth"}
diffusion = {stock = 0.002, growth = 0.01}
measurements.survey = "stock^2"
noise.survey = "0.01*effort"
`

const fisheryPrior = "prior = {mean.stock = 1, covariance = {stock = 0.04, growth = 0.02}}\n"

// generatedEngines leaves out the reference, which these routes are compared with.
func generatedEngines(t *testing.T) []engine {
	return slices.DeleteFunc(allEngines(t), func(e engine) bool { return e == referenceEngine })
}

func TestLongFiltersEqualTheFilterInOrder(t *testing.T) {
	t.Parallel()
	const phase = `states = ["phase", "rate"]
		drift = {phase = "3 + rate", rate = "-rate"}
		diffusion.rate = 0.1
		measurements = {i = "cos(phase)", q = "sin(phase)"}
		noise = {i = 0.1, q = 0.1}
		prior.covariance = {phase = 0.01, rate = 0.05}`
	const unknownRate = `states = ["x", "k"]
		drift.x = "1 - k*x"
		diffusion.x = 0.1
		measurements.z = "x"
		noise.z = 0.01
		prior = {mean = {x = 1, k = 1}, covariance = {x = 0.1, k = 0.01}}`
	for name, c := range map[string]struct {
		drawn, filtered string
		gap             float64
	}{
		"forgets":                         {drawn: fishery + fisheryPrior},
		"forgets a diffuse start":         {drawn: fishery + fisheryPrior, filtered: fishery + "prior = {mean.stock = 1, covariance = {stock = inf, growth = 0.02}}"},
		"has gaps too long for a guess":   {drawn: fishery + fisheryPrior, gap: 2000},
		"never learns the turns it lost":  {drawn: phase},
		"never forgets a fixed parameter": {drawn: unknownRate},
	} {
		t.Run(name, func(t *testing.T) {
			series, _ := twinsOf(t, c.drawn).ragged(t, 9000, 0.05)
			for k := range series.Times {
				series.Times[k] += 2 * math.Pi * c.gap / 10 * float64(k/2500)
			}
			model := parse(t, cmp.Or(c.filtered, c.drawn))
			got, want := filter(t, open(t, model, smoothers.Options{}), series), filter(t, open(t, model, smoothers.Options{Sequential: true}), series)
			// Across a long gap the last digit of a state can change the substeps, each of which may be 1e-5 out.
			tolerance := map[bool]float64{false: 1e-7, true: 1e-4}[c.gap > 0]
			if agree(t, "on several tracks", got, want, tolerance); got.Summary.Sequential || !want.Summary.Sequential {
				t.Errorf("Sequential is %t by default and %t when asked for", got.Summary.Sequential, want.Summary.Sequential)
			}
		})
	}
}

func TestLongSeriesCheckTheirStepsWithoutMoreNodes(t *testing.T) {
	t.Parallel()
	m, rows := twinsOf(t, fishery+fisheryPrior), 17_000
	for dt, keepsNodes := range map[float64]bool{0.02: true, 0.3: false} {
		series, _ := m.ragged(t, rows, dt)
		want := smooth(t, open(t, m.file, smoothers.Options{Device: "go", Integration: smoothers.Integration{MaxStep: dt / 3}}), series)
		engines := generatedEngines(t)
		if !keepsNodes {
			engines = []engine{goEngine}
		}
		on(t, engines, func(t *testing.T, device string) {
			got := smooth(t, open(t, m.file, smoothers.Options{Device: device}), series)
			if d := conformance.Distance(got, want); !(d <= 2e-3) || (got.Summary.Nodes == rows) != keepsNodes {
				t.Errorf("rows %v apart: off by %.2g standard deviations, on %d nodes", dt, d, got.Summary.Nodes)
			}
			// Each row may be off as a prediction by that many deviations would make it, and the signs are mixed.
			if difference := got.LogLikelihood - want.LogLikelihood; !(math.Abs(difference) <= 2e-3*math.Sqrt(float64(rows))) {
				t.Errorf("rows %v apart: the log-likelihood is off by %.2g", dt, difference)
			}
		})
	}
}

func TestManyShortBlocksAgainstTheReference(t *testing.T) {
	t.Parallel()
	model := parse(t, `states = ["level", "slope", "bias"]
		drift = {level = "slope", bias = "-0.01*bias"}
		diffusion = {slope = 0.01, bias = 0.1}
		measurements = {a = "level", b = "bias"}
		noise = {a = 1, b = 1}
		prior.covariance = {slope = 1, bias = 1}`)
	random := rand.New(rand.NewPCG(1, 2))
	var parts []core.Series
	for _, rows := range []int{3001, 2, 1500} {
		part := core.Series{Times: grid(rows, 0.5)}
		for k := range 2 * rows {
			part.Values = append(part.Values, 10*math.Sin(float64(k)/200)+random.NormFloat64())
		}
		parts = append(parts, part)
	}
	batch, reference := join(parts), open(t, model, smoothers.Options{Device: "reference"})
	var smoothed, filtered core.BatchEstimate
	check(t, reference.SmoothBatch(t.Context(), &smoothed, batch))
	check(t, reference.FilterBatch(t.Context(), &filtered, batch))
	on(t, generatedEngines(t), func(t *testing.T, device string) {
		for _, method := range methods {
			s := open(t, model, smoothers.Options{Device: device, Method: method, BlockSize: 2})
			var got core.BatchEstimate
			check(t, s.SmoothBatch(t.Context(), &got, batch))
			if agree(t, string(method), &got.Estimate, &smoothed.Estimate, 1e-7); len(got.Estimate.Summary.Retries) > 0 {
				t.Errorf("%s: retries %q", method, got.Estimate.Summary.Retries)
			}
			check(t, s.FilterBatch(t.Context(), &got, batch))
			agree(t, "filter", &got.Estimate, &filtered.Estimate, 1e-7)
		}
	})
}

func TestRunsOfOutliersAtTheEndsOfALongSeries(t *testing.T) {
	t.Parallel()
	const rows, run = 9000, 4
	model := parse(t, `states = ["x"]
		diffusion.x = 0.5
		measurements.z = "x"
		noise.z = 1
		prior.covariance.x = 1e4`)
	series, truth := simulate(t, model, grid(rows, 1), 3)
	for k := range run {
		series.Values[k] += 200
		series.Values[rows-1-k] -= 200
	}
	got := smooth(t, open(t, model, smoothers.Options{Robust: 4}), series)
	for _, row := range []int{0, rows - 1} {
		if miss := got.Means[row] - truth[row]; math.Abs(miss) > 4*got.SDs[row] {
			t.Errorf("row %d is %.3g from the truth, with a deviation of %.2g", row, miss, got.SDs[row])
		}
	}
}

// Axes that are alike share their covariances. Each variation spoils the likeness in one way, or must not.
func TestAxesTogetherEqualEachAlone(t *testing.T) {
	t.Parallel()
	const rows = 33_000
	axis := func(name, force, variance string) string {
		return strings.NewReplacer("X", name, "FORCE", force, "PRIOR", variance).Replace(`
			drift.pX = "vX"
			drift.vX = "FORCE - 0.2*vX"
			diffusion.vX = 2
			measurements.X = "pX"
			noise.X = 0.5
			prior.covariance.pX = PRIOR
			prior.covariance.vX = 1
			`)
	}
	for name, c := range map[string]struct {
		variances [2]string
		holes     [2]int
		options   smoothers.Options
	}{
		"alike":             {variances: [2]string{"1", "1"}, holes: [2]int{20_000, 20_000}},
		"diffuse":           {variances: [2]string{"inf", "inf"}, options: smoothers.Options{Method: smoothers.TwoFilter, Covariances: true}},
		"in float32":        {variances: [2]string{"1", "1"}, options: smoothers.Options{Precision: 32}},
		"with other holes":  {variances: [2]string{"1", "1"}, holes: [2]int{rows - 1, 0}},
		"with other starts": {variances: [2]string{"1", "4"}},
	} {
		random, times := rand.New(rand.NewPCG(6, 7)), grid(rows, 0.1)
		both, texts := core.Series{Times: times}, [2]string{axis("x", "1", c.variances[0]), axis("y", "-3", c.variances[1])}
		alone := [2]core.Series{both, both}
		for k := range 2 * rows {
			value := 5*math.Sin(float64(k)/900) + random.NormFloat64()
			if k/2 == c.holes[k%2] && k > 1 {
				value = math.NaN()
			}
			both.Values, alone[k%2].Values = append(both.Values, value), append(alone[k%2].Values, value)
		}
		tolerance := map[bool]float64{false: 1e-9, true: 0.01}[c.options.Precision == 32]
		together := open(t, parse(t, `states = ["px", "vx", "py", "vy"]`+texts[0]+texts[1]), c.options)
		for _, estimate := range []func(*testing.T, *smoothers.Smoother, core.Series) *core.Estimate{smooth, filter} {
			got := estimate(t, together, both)
			for i, letter := range []string{"x", "y"} {
				want := estimate(t, open(t, parse(t, fmt.Sprintf(`states = ["p%s", "v%[1]s"]`, letter)+texts[i]), smoothers.Options{}), alone[i])
				own := &core.Estimate{States: 2}
				for row := range rows {
					own.Means, own.SDs = append(own.Means, got.Mean(row)[2*i:][:2]...), append(own.SDs, got.SD(row)[2*i:][:2]...)
				}
				if d := conformance.Distance(own, want); !(d <= tolerance) {
					t.Errorf("%s: %s is off by %.2g standard deviations", name, letter, d)
				}
			}
		}
	}
}
