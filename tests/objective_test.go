package tests

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

var objectives = []smoothers.Objective{smoothers.Auto, smoothers.MAP, smoothers.Marginal, smoothers.Energy}

func withObjective(device string, objective smoothers.Objective) smoothers.Options {
	return smoothers.Options{Device: device, Iteration: smoothers.Iteration{Objective: objective}}
}

// cooling is the excess temperature of a cup, whose rate of cooling is a state.
func cooling(q, r float64, prior string) string {
	return fmt.Sprintf(`states = ["x", "k"]
drift.x = "-k*x"
diffusion.x = %g
measurements.z = "x"
noise.z = %g
prior = {mean = {x = 3, k = 0.8}, covariance = {%s, k = 0.25}}`, q, r, prior)
}

// coolingRate returns the exact posterior of k: given k, the likelihood is a scalar Kalman filter's.
func coolingRate(series core.Series, q, r float64) (mean, sd float64) {
	rates := floats.Span(make([]float64, 2000), -1.001, 3)
	weights := make([]float64, len(rates))
	for i, k := range rates {
		x, p := 3.0, 1.0
		weights[i] = -(k - 0.8) * (k - 0.8) / 0.5
		for row, z := range series.Values {
			if row > 0 {
				a := math.Exp(-k * (series.Times[row] - series.Times[row-1]))
				x, p = a*x, a*a*p+q*(1-a*a)/(2*k)
			}
			s := p + r
			weights[i] -= ((z-x)*(z-x)/s + math.Log(s)) / 2
			x, p = x+p/s*(z-x), p*r/s
		}
	}
	peak := floats.Max(weights)
	for i := range weights {
		weights[i] = math.Exp(weights[i] - peak)
	}
	return stat.PopMeanStdDev(rates, weights)
}

func TestObjectivesAgainstQuadrature(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		q, r, step float64
		rows       int
		// chosen is what Auto must end with, and wrong an objective that is over a deviation out.
		chosen, wrong smoothers.Objective
	}{
		"dense":        {1, 1e-3, 0.05, 1000, smoothers.MAP, smoothers.Energy},
		"sparse":       {1, 0.1, 1, 300, smoothers.Marginal, smoothers.MAP},
		"little noise": {1e-6, 0.04, 0.5, 200, smoothers.Marginal, smoothers.MAP},
	} {
		t.Run(name, func(t *testing.T) {
			model := parse(t, cooling(c.q, c.r, "x = 1"))
			series, _ := simulate(t, parse(t, strings.Replace(cooling(c.q, c.r, "x = 1"), "k = 0.25", "k = 0", 1)), grid(c.rows, c.step), 3)
			mean, sd := coolingRate(series, c.q, c.r)
			for _, objective := range objectives {
				got := smooth(t, open(t, model, withObjective("go", objective)), series)
				off, said := math.Abs(got.Mean(0)[1]-mean)/sd, smoothers.Objective(got.Summary.Objective)
				// A mode may lie a third of a deviation from the mean of so skewed a posterior.
				right := objective == smoothers.Auto || objective == smoothers.Marginal
				if right && !(off < 0.35) || objective == c.wrong && !(off > 1) {
					t.Errorf("%s puts the rate %.2f standard deviations from the exact %.3f", objective, off, mean)
				}
				if objective == smoothers.Auto && said != c.chosen || objective != smoothers.Auto && said != objective {
					t.Errorf("asked for %s, the summary says %s", objective, said)
				}
			}
		})
	}
}

func TestOtherTimesChangeNothingAtTheData(t *testing.T) {
	t.Parallel()
	for _, q := range []float64{0, 1e-4, 0.3} {
		model := parse(t, cooling(q, 0.04, "x = 1"))
		series, _ := simulate(t, model, grid(20, 0.25), 1)
		more := core.Series{Times: append(grid(39, 0.125), 10, 60), Values: slices.Repeat([]float64{math.NaN()}, 41)}
		for row, z := range series.Values {
			more.Values[2*row] = z
		}
		for _, objective := range objectives {
			s := open(t, model, withObjective("go", objective))
			want, got := smooth(t, s, series), smooth(t, s, more)
			if end := got.Mean(40)[0]; !(math.Abs(end-got.Mean(38)[0]*math.Exp(-got.Mean(38)[1]*(60-4.75))) <= 1e-3*got.SD(38)[0]) {
				t.Errorf("q = %g, %s: the forecast is %g, which is not where the drift leads", q, objective, end)
			}
			for row := range series.Rows() {
				copy(got.Mean(row), got.Mean(2*row))
				copy(got.SD(row), got.SD(2*row))
			}
			agree(t, fmt.Sprintf("q = %g, %s", q, objective), firstRows(got, series.Rows()), want, 0.02)
		}
	}
}

// The reference shares no step or update with the kernels, whether those go by the midpoint rule or along the flow.
func TestEnginesAgreeUnderEveryObjective(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ q, step float64 }{{0.3, 0.2}, {0.3, 9}, {0, 0.2}} {
		series, _ := simulate(t, parse(t, cooling(c.q, 0.04, "x = 1")), grid(40, c.step), 2)
		model := parse(t, cooling(c.q, 0.04, "x = inf"))
		for _, objective := range objectives[1:] {
			want := smooth(t, open(t, model, withObjective("reference", objective)), series)
			on(t, allEngines(t), func(t *testing.T, device string) {
				for _, size := range []int{0, 3} {
					options := withObjective(device, objective)
					options.BlockSize = size
					agree(t, fmt.Sprintf("%+v, %s, block size %d", c, objective, size), smooth(t, open(t, model, options), series), want, 0.01)
				}
			})
		}
	}
}

func TestFunctionsHaveTheMarginalObjectiveToo(t *testing.T) {
	t.Parallel()
	text := cooling(1, 0.1, "x = 1")
	series, _ := simulate(t, parse(t, text), grid(60, 1), 3)
	want := smooth(t, open(t, parse(t, text), withObjective("go", smoothers.Marginal)), series)
	twinsOf(t, text).each(t, withObjective("", smoothers.Marginal), func(t *testing.T, s *smoothers.Smoother) {
		agree(t, "marginal", smooth(t, s, series), want, 0.02)
	})
}
