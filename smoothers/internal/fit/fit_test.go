package fit

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/iterate"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

// closeness is the share of a standard error within which the search stops.
const closeness = 0.01

// level never moves, so its rows are a normal sample.
const level = "states = ['x']\nparameters = {r = 1, s = 1}\nmeasurements.y = 'x'\nnoise.y = 'r'\n"

// curvedLevel is nonlinear in form only.
var curvedLevel = strings.Replace(level, "y = 'x'", "y = 'x + 1e-30*x^3'", 1)

var sample = []float64{1.2, 3.1, -0.4, 2.2, 5.0, 0.7, 2.9, 1.6}

func pose(t *testing.T, text string, batch core.Batch, free ...string) Problem {
	t.Helper()
	system := stagetest.System(t, text)
	for k := batch.Series.Rows(); k < len(batch.Series.Values)/len(system.Measurements); k++ {
		batch.Series.Times = append(batch.Series.Times, float64(k))
	}
	c, err := chain.New(system, batch)
	stagetest.Check(t, err)
	solver := solve.Solver{Options: solve.Options{Bits: 64}, Devices: engine.NewDevices()}
	return Problem{Smoother: iterate.Smoother{Solver: solver, Options: iterate.Options{Limit: 200}}, Chain: c, Free: free}
}

func batchOf(values []float64, lengths ...int) core.Batch {
	return core.Batch{Series: core.Series{Values: values}, Lengths: lengths}
}

func requireFit(t *testing.T, p Problem, value, standardError float64) *Result {
	t.Helper()
	got, err := Maximise(t.Context(), p)
	stagetest.Check(t, err)
	stagetest.Near(t, "the value and its standard error", slices.Concat(got.Values, got.StandardErrors), []float64{value, standardError}, closeness*standardError)
	return got
}

func TestADiffuseLevelHasTheSampleVariance(t *testing.T) {
	variance, count := stat.Variance(sample, nil), float64(len(sample))
	for _, text := range []string{level, curvedLevel} {
		got := requireFit(t, pose(t, text, batchOf(sample), "r"), variance, variance*math.Sqrt(2/(count-1)))
		want := -((count-1)*(math.Log(2*math.Pi*variance)+1) + math.Log(count)) / 2
		stagetest.Near(t, "the log-likelihood", []float64{got.LogLikelihood}, []float64{want}, closeness*closeness)
	}
}

func TestWhatSaysNothingIsPassedOver(t *testing.T) {
	variance := stat.Variance(sample, nil)
	p := pose(t, strings.Replace(level, "['x']", "['x', 'unseen']", 1), batchOf(slices.Concat([]float64{math.NaN(), math.NaN(), 7}, sample), 2, 1, 8), "r")
	warnings := requireFit(t, p, variance, variance*math.Sqrt(2.0/7)).Summary.Warnings
	if len(warnings) != 3 || warnings[0].Row != 0 || warnings[1].Row != 2 || !strings.Contains(warnings[2].Text, "unseen") {
		t.Errorf("the warnings are %+v", warnings)
	}
	if _, err := Maximise(t.Context(), pose(t, level, batchOf([]float64{7}), "r")); !errors.As(err, new(*core.DataError)) {
		t.Errorf("one row gave %v", err)
	}
}

func TestWarningsOfSeriesPassedOverAreBounded(t *testing.T) {
	const singles = 100
	batch := batchOf(append(make([]float64, singles), sample...), append(slices.Repeat([]int{1}, singles), len(sample))...)
	got, err := Maximise(t.Context(), pose(t, level, batch, "r"))
	stagetest.Check(t, err)
	if warnings := got.Summary.Warnings; len(warnings) != 1 || !strings.Contains(warnings[0].Text, "100") {
		t.Errorf("there are %d warnings, from %+v", len(warnings), warnings[0])
	}
}

// The steps of s x have the variance s^2, which the differences of exact samples show. A
// series that never measures x has no prior on s x to be put right.
func TestALoadingOfADiffuseStateHasAMaximum(t *testing.T) {
	const model = "states = ['x', 'other']\nparameters.s = 1\ndiffusion.x = 1\nmeasurements = {y = 's*x', z = 'other'}\nnoise = {y = 0, z = 1}"
	var values []float64
	squares, steps := 0.0, float64(len(sample)-1)
	for k, y := range sample {
		values, squares = append(values, y, y), squares+math.Pow(y-sample[max(0, k-1)], 2)
	}
	want := math.Sqrt(squares / steps)
	for _, batch := range []core.Batch{batchOf(values), batchOf(append(values, math.NaN(), 1, math.NaN(), 2), len(sample), 2)} {
		if got := requireFit(t, pose(t, model, batch, "s"), want, want/math.Sqrt(2*steps)); len(got.Warnings) != 1 {
			t.Errorf("the warnings are %q", got.Warnings)
		}
	}
}

func TestRowsInErrorsCountFromTheStartOfTheBatch(t *testing.T) {
	for _, bad := range []float64{math.Inf(1), math.NaN()} { // found before the search, and by it
		batch := batchOf(sample, 1, 3, 4)
		batch.Series.Inputs = []float64{0, 0, 0, 0, 0, bad, 0, 0}
		_, err := Maximise(t.Context(), pose(t, level+"inputs = ['u']\ndrift.x = 'u'", batch, "r"))
		if fault, ok := errors.AsType[*core.DataError](err); !ok || fault.Row != 5 {
			t.Errorf("an input of %v gave %v", bad, err)
		}
	}
}

func TestInterruptionAfterAnyEvaluationGivesTheBestSoFar(t *testing.T) {
	for _, text := range []string{level, curvedLevel} {
		p := pose(t, text, batchOf(sample), "r")
		whole, err := Maximise(t.Context(), p)
		stagetest.Check(t, err)
		for allowed := 1; allowed <= whole.Evaluations; allowed++ {
			ctx, cancel := context.WithCancel(t.Context())
			var best float64
			p.Progress = func(_ []float64, logLikelihood float64, evaluations int) {
				if best = logLikelihood; evaluations == allowed {
					cancel()
				}
			}
			got, err := Maximise(ctx, p)
			cancel()
			// The search may end a little below its highest point, by less than it takes for a change.
			if !errors.Is(err, context.Canceled) || got == nil || !(math.Abs(got.LogLikelihood-best) < closeness*closeness) || !math.IsNaN(got.StandardErrors[0]) {
				t.Errorf("after %d of %d evaluations, with %v the best: got %+v and %v", allowed, whole.Evaluations, best, got, err)
			}
		}
	}
}
