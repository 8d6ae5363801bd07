package tests

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tests/internal/oracle"
)

// reading is a way to measure an Ornstein-Uhlenbeck state x. Its own parameter is s.
type reading struct {
	name, measured, noise string
	s                     float64
	logDensity            func(y, x float64) float64
}

func logGamma(x float64) float64 {
	log, _ := math.Lgamma(x)
	return log
}

var readings = []reading{
	{"poisson", "s*exp(x)", `{ family = "poisson" }`, 6, func(y, x float64) float64 { return distuv.Poisson{Lambda: 6 * math.Exp(x)}.LogProb(y) }},
	{"negative-binomial", "20*exp(x)", `{ family = "negative-binomial", size = "s" }`, 4, func(y, x float64) float64 {
		mean := 20 * math.Exp(x)
		return logGamma(y+4) - logGamma(4) - logGamma(y+1) + 4*math.Log(4/(4+mean)) + y*math.Log(mean/(4+mean))
	}},
	{"binomial", "logistic(x + s)", `{ family = "binomial", trials = 25 }`, -0.5, func(y, x float64) float64 {
		return distuv.Binomial{N: 25, P: 1 / (1 + math.Exp(0.5-x))}.LogProb(y)
	}},
	{"lognormal", "3*exp(x)", `{ family = "lognormal", variance = "s" }`, 0.16, func(y, x float64) float64 {
		return distuv.LogNormal{Mu: math.Log(3) + x, Sigma: 0.4}.LogProb(y)
	}},
	{"student", "x", `{ family = "student", variance = 0.25, dof = "s" }`, 4, func(y, x float64) float64 {
		return distuv.StudentsT{Mu: x, Sigma: 0.5, Nu: 4}.LogProb(y)
	}},
	{"censored", "x", `{ variance = "s", floor = -0.5, ceiling = 1 }`, 0.16, func(y, x float64) float64 {
		switch normal := (distuv.Normal{Mu: x, Sigma: 0.4}); {
		case y <= -0.5:
			return math.Log(normal.CDF(-0.5))
		case y >= 1:
			return math.Log(normal.Survival(1))
		default:
			return normal.LogProb(y)
		}
	}},
	{"volatile", "0", `"s*exp(2*x)"`, 2, func(y, x float64) float64 { return distuv.Normal{Sigma: math.Sqrt2 * math.Exp(x)}.LogProb(y) }},
}

const pullBack, drive = 0.05, 0.04

func (r reading) text() string {
	return fmt.Sprintf(`states = ["x"]
		parameters = { q = %v, s = %v }
		drift.x = "-%v*x"
		diffusion.x = "q"
		prior.covariance.x = "q/(2*%[3]v)"
		measurements.y = %q
		noise.y = %s`, drive, r.s, pullBack, r.measured, r.noise)
}

// laplace solves from the true path, and so shares no start with the smoother.
func (r reading) laplace(series core.Series, truth []float64) *core.Estimate {
	covariance := mat.NewSymDense(series.Rows(), nil)
	for i, a := range series.Times {
		for j, b := range series.Times {
			covariance.SetSym(i, j, drive/(2*pullBack)*math.Exp(-pullBack*math.Abs(a-b)))
		}
	}
	return oracle.Laplace{Covariance: covariance, Cost: func(row int, x float64) float64 {
		if math.IsNaN(series.Values[row]) {
			return 0
		}
		return -r.logDensity(series.Values[row], x)
	}}.Solve(truth)
}

func TestFamiliesMatchADenseLaplace(t *testing.T) {
	for _, r := range readings {
		model := parse(t, r.text())
		series, truth := simulate(t, model, grid(60, 1), 3)
		series.Values[7], series.Values[59] = math.NaN(), math.NaN()
		want := r.laplace(series, truth)
		on(t, allEngines(t), func(t *testing.T, device string) {
			for _, options := range layouts(device) {
				if options.BlockSize == 10 || device == "reference" || device == "go" {
					agree(t, r.name+", "+describe(options), smooth(t, open(t, model, options), series), want, 0.01)
				}
			}
		})
		narrow := smooth(t, open(t, model, smoothers.Options{Device: "go", Precision: 32}), series)
		if agree(t, r.name+" in float32", narrow, want, 0.05); narrow.Summary.Precision != 32 {
			t.Errorf("%s fell back from float32: %q", r.name, narrow.Summary.Retries)
		}
	}
}

func TestFamiliesFilterEachRowToItsMode(t *testing.T) {
	for _, r := range readings {
		model := parse(t, r.text())
		series, _ := simulate(t, model, grid(40, 1), 4)
		want, mean, variance := &core.Estimate{States: 1, HasLikelihood: true}, 0.0, drive/(2*pullBack)
		for _, y := range series.Values {
			row := oracle.Laplace{Covariance: mat.NewSymDense(1, []float64{variance}), Cost: func(_ int, x float64) float64 { return -r.logDensity(y, mean+x) }}.Solve([]float64{0})
			want.Means, want.SDs, want.LogLikelihood = append(want.Means, mean+row.Means[0]), append(want.SDs, row.SDs[0]), want.LogLikelihood+row.LogLikelihood
			decay := math.Exp(-pullBack)
			mean, variance = decay*(mean+row.Means[0]), decay*decay*row.SDs[0]*row.SDs[0]+drive/(2*pullBack)*(1-decay*decay)
		}
		agree(t, r.name, filter(t, open(t, model, smoothers.Options{}), series), want, 0.02)
	}
}

func TestFamiliesDrawPathsWithTheirOwnSpread(t *testing.T) {
	const count = 2000
	for _, r := range readings {
		model := parse(t, r.text())
		series, truth := simulate(t, model, grid(12, 1), 5)
		want := r.laplace(series, truth)
		on(t, hostEngines(t), func(t *testing.T, device string) {
			paths, err := open(t, model, smoothers.Options{Device: device}).Sample(t.Context(), series, count, 1)
			check(t, err)
			for row, sd := range want.SDs {
				var draws []float64
				for _, path := range paths {
					draws = append(draws, path[row])
				}
				if mean, spread := stat.MeanStdDev(draws, nil); math.Abs(mean-want.Means[row]) > 0.1*sd || math.Abs(spread/sd-1) > 0.07 {
					t.Errorf("%s, row %d: draws are %v ± %v, want %v ± %v", r.name, row, mean, spread, want.Means[row], sd)
				}
			}
		})
	}
}

func TestBandsAndIntervalsCoverTheTruth(t *testing.T) {
	const count, rows = 100, 300
	growing := reading{name: "growing noise"}
	for _, r := range append(slices.Clone(readings), growing) {
		text := r.text()
		if r.name == growing.name {
			text = `states = ["x"]
				parameters = { q = 0.02, s = 0.05 }
				drift.x = "0.05*(4 - x)"
				diffusion.x = "q*x"
				prior = { mean.x = 4, covariance.x = 0.5 }
				measurements.y = "x"
				noise.y = "s"`
		}
		model := parse(t, text)
		s := open(t, model, smoothers.Options{Device: "go"})
		names, values := model.Parameters()
		inBand, inInterval := 0.0, make([]int, len(names))
		for seed := range uint64(count) {
			series, truth := simulate(t, model, grid(rows, 1), seed)
			estimate := smooth(t, s, series)
			for row, x := range truth {
				if math.Abs(x-estimate.Means[row]) < 1.96*estimate.SDs[row] {
					inBand += 100.0 / count / rows
				}
			}
			fit, err := s.Fit(t.Context(), core.Batch{Series: series}, names)
			if err != nil {
				t.Errorf("%s, seed %d: %v", r.name, seed, err)
				continue
			}
			for k, interval := range fit.Intervals {
				if interval[0] <= values[k] && values[k] <= interval[1] {
					inInterval[k]++
				}
			}
		}
		t.Logf("%s: bands %.1f%%, intervals of %v %v%%", r.name, inBand, names, inInterval)
		if inBand < 90 || inBand > 98 || slices.Min(inInterval) < 88 {
			t.Errorf("%s is not calibrated", r.name)
		}
	}
}

func TestMixedReadingsAgreeOnEveryEngine(t *testing.T) {
	// Eight states take the looped kernels. The variance of w has a state of its own, and so a second stand-in.
	model := parse(t, `states = ["a[k]", "h"]
		ranges.k = [1, 7]
		drift = { "a[k]" = "-0.1*k*a[k]", h = "-0.1*h" }
		diffusion = { "a[k]" = 0.02, h = 0.05 }
		prior.covariance = { "a[k]" = 0.2, a1 = inf, h = 0.3 }
		measurements = { n = "5*exp(sum(k, a[k]))", z = "a1 - a2", w = "a3 + a1", p = "logistic(a4)" }
		noise = { n = { family = "poisson" }, z = 0.3, w = "0.2*exp(h)", p = { family = "binomial", trials = 9 } }`)
	series, _ := simulate(t, model, grid(50, 1), 1)
	series.Values[5], series.Values[10] = math.NaN(), math.NaN()
	series.Weights = slices.Repeat([]float64{2, 0.5, 3, 1}, series.Rows())
	want := smooth(t, open(t, model, smoothers.Options{Device: "reference"}), series)
	on(t, allEngines(t), func(t *testing.T, device string) {
		agree(t, "smoothing", smooth(t, open(t, model, smoothers.Options{Device: device, BlockSize: 7}), series), want, 0.01)
	})
	first := series.Slice(0, 1)
	want = smooth(t, open(t, model, smoothers.Options{Device: "reference"}), first)
	agree(t, "filtering", filter(t, open(t, model, smoothers.Options{}), first), want, 0.02)
}

func TestCountsOfAnySizeNeedNoPrior(t *testing.T) {
	for _, link := range []string{"x", "exp(x)", "1e9*exp(x)"} {
		for _, level := range []float64{2, 3e7} {
			model := parse(t, fmt.Sprintf("states = ['x']\nmeasurements.y = %q\nnoise.y.family = 'poisson'", link))
			series := core.Series{Times: grid(4, 1), Values: []float64{level, level - 2, level + 3, level - 1}}
			s := open(t, model, smoothers.Options{Fitted: true, Precision: 32})
			for share, e := range map[float64]*core.Estimate{0.02: smooth(t, s, series), 0.3: filter(t, s, series)} {
				if sd := math.Sqrt(level / 4); !(math.Abs(e.Fitted[3]-level) < 2*share*sd && math.Abs(e.FittedSDs[3]/sd-1) < share) {
					t.Errorf("%s of %s: %v ± %v, want %v ± %v", e.Summary.Method, link, e.Fitted[3], e.FittedSDs[3], level, sd)
				}
			}
		}
	}
}

func TestStudentIgnoresAnyOutlier(t *testing.T) {
	r := readings[4]
	model := parse(t, r.text())
	for _, size := range []float64{8, 1e3, 1e12} {
		series, truth := simulate(t, model, grid(60, 1), 3)
		series.Values[0], series.Values[30], series.Values[31] = size, -size, -size
		got := smooth(t, open(t, model, smoothers.Options{}), series)
		if agree(t, fmt.Sprint(size), got, r.laplace(series, truth), 0.02); len(got.Summary.Warnings) > 0 {
			t.Errorf("outliers of %v: %s", size, warnings(got.Summary))
		}
	}
}

func TestImpossibleValuesNameTheirRow(t *testing.T) {
	for _, c := range []struct {
		noise string
		y, n  float64
		want  string
	}{
		{`{ family = "poisson" }`, -1, 1, "row 2: y: -1 is not a count"},
		{`{ family = "negative-binomial", size = 2 }`, 2.5, 1, "row 2: y: 2.5 is not a count"},
		{`{ family = "binomial", trials = "n" }`, 4, 3, "row 2: y: 4 successes are more than the 3 trials"},
		{`{ family = "binomial", trials = "n" }`, 1, math.NaN(), "row 2: n: the input is missing"},
		{`{ family = "binomial", trials = "n" }`, 1, 2.5, `row 2: y: in this row, test.toml:4: noise.y.trials: "n" is 2.5`},
		{`{ family = "lognormal", variance = 1 }`, 0, 1, "row 2: y: 0 is not positive"},
		{`{ family = "student", variance = "n", dof = 3 }`, 1, -1, "must be positive"},
	} {
		s := open(t, parse(t, "states = ['x']\ninputs = ['n']\nmeasurements.y = 'logistic(x)'\nnoise.y = "+c.noise), smoothers.Options{})
		series := core.Series{Times: grid(3, 1), Values: []float64{1, math.NaN(), c.y}, Inputs: []float64{2, math.NaN(), c.n}}
		_, smoothing := s.Smooth(t.Context(), series)
		_, filtering := s.Filter(t.Context(), series)
		for _, err := range []error{smoothing, filtering} {
			if !is[*core.DataError](err) || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %s", err, c.want)
			}
		}
	}
}

func TestAFilterInPairsFindsTheMode(t *testing.T) {
	// The singular prior takes safer arithmetic, and at the prediction the cost has no curvature.
	s := open(t, parse(t, `states = ["g", "b", "e"]
		measurements.y = "b/30"
		noise.y = "(0.1*b/30)^2"
		prior = { mean.b = 80, covariance = { b = 130, g = 0, e = 1, "b,e" = "-sqrt(130)" } }`), smoothers.Options{})
	series := core.Series{Times: []float64{0}, Values: []float64{1.4}}
	got := filter(t, s, series)
	if agree(t, "one row", got, smooth(t, s, series), 0.02); !got.Summary.Extended {
		t.Error("the filter did not need pairs")
	}
}

func TestZerosCanTakeAMeanToItsEdge(t *testing.T) {
	s := open(t, parse(t, "states = ['x']\nparameters.q = 0.05\ndiffusion.x = 'q'\nmeasurements.y = 'x'\nnoise.y.family = 'poisson'"), smoothers.Options{})
	series := core.Series{Times: grid(22, 1), Values: slices.Concat([]float64{3, 4, 2, 1}, make([]float64, 14), []float64{1, 0, 2, 3})}
	fit, err := s.Fit(t.Context(), core.Batch{Series: series}, []string{"q"})
	check(t, err)
	for _, e := range []*core.Estimate{smooth(t, s, series), filter(t, s, series), {Summary: fit.Summary, Means: make([]float64, 22)}} {
		if math.Abs(e.Means[12]) > 0.1 || !strings.Contains(warnings(e.Summary), "to the end of its range") {
			t.Errorf("%s: the mean amid the zeros is %v, with the warnings %q", e.Summary.Method, e.Means[12], warnings(e.Summary))
		}
	}
}

func TestAnExposureThatRulesOutItsCountIsAnError(t *testing.T) {
	s := open(t, parse(t, "states = ['x']\ninputs = ['e']\ndiffusion.x = 0.05\nmeasurements.y = 'e*exp(x)'\nnoise.y.family = 'poisson'"), smoothers.Options{})
	for want, cell := range map[string][2]float64{"does not allow": {-1, 0}, "cannot give a count of 1": {0, 1}} {
		series := core.Series{Times: grid(3, 1), Inputs: []float64{1, cell[0], 2}, Values: []float64{3, cell[1], 5}}
		_, smoothing := s.Smooth(t.Context(), series)
		_, filtering := s.Filter(t.Context(), series)
		for _, err := range []error{smoothing, filtering} {
			if err == nil || !strings.Contains(err.Error(), "measurements.y: at t = 1") || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
	}
}
