package fit

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

func longSample() []float64 {
	random, values := rand.New(rand.NewPCG(5, 6)), make([]float64, longRows)
	for k := range values {
		values[k] = 3 * random.NormFloat64()
	}
	return values
}

func TestASampleIsMadeOfRunsOfRows(t *testing.T) {
	rowNumbers := floats.Span(make([]float64, longRows), 0, longRows-1)
	for _, c := range []struct {
		name, text     string
		lengths        []int
		midway, spread bool
	}{
		{"one series", level, nil, true, true},
		{"uneven series", level, append(slices.Repeat([]int{100}, longRows/200), longRows/2), true, true},
		{"short series", level, slices.Repeat([]int{50}, longRows/50), false, true},
		{"one nonlinear series", curvedLevel, nil, false, false},
		{"nonlinear series", curvedLevel, slices.Repeat([]int{longRows / 10}, 10), false, true},
	} {
		whole := pose(t, c.text+"prior.covariance.x = 1", batchOf(rowNumbers, c.lengths...), "r").Chain
		copy(whole.Origins, rowNumbers)
		got, midway := sampleOf(whole)
		taken := got.Rows.Values
		if midway != c.midway || got.System.Diffuse(0) != midway || len(taken) != longRows/sampleRatio || (taken[len(taken)-1] > longRows*3/4) != c.spread {
			t.Errorf("%s: midway is %t, with %d rows up to %v", c.name, midway, len(taken), taken[len(taken)-1])
		}
		previous := -1
		for i := range got.Count() {
			run := got.Series(i)
			first, last, from := int(run.Values[0]), int(run.Values[run.Rows()-1]), int(run.Origin)
			if first <= previous || last-first+1 != run.Rows() || first < whole.Starts[from] || last >= whole.Starts[from+1] || !midway && first != whole.Starts[from] {
				t.Errorf("%s: a run of %d rows goes from %d to %d in series %d", c.name, run.Rows(), first, last, from)
			}
			previous = last
		}
	}
}

func TestLongDataHaveTheirOwnVarianceAfterFewEvaluations(t *testing.T) {
	louderAtFirst := longSample()
	floats.Scale(10, louderAtFirst[:longRows/10])
	for _, c := range []struct {
		name, text   string
		values       []float64
		length, most int
	}{
		{"one series", level, longSample(), longRows, 10},
		{"short series", level, longSample(), 50, 10},
		{"nonlinear", curvedLevel, longSample(), longRows, 14},
		{"unlike its sample", level, louderAtFirst, longRows, 20},
		{"nonlinear and unlike its sample", curvedLevel, louderAtFirst, longRows, 40},
	} {
		t.Run(c.name, func(t *testing.T) {
			count, pooled := longRows/c.length, 0.0
			for series := range slices.Chunk(c.values, c.length) {
				pooled += stat.Variance(series, nil) / float64(count)
			}
			p := pose(t, c.text, batchOf(c.values, slices.Repeat([]int{c.length}, count)...), "r")
			if got := requireFit(t, p, pooled, pooled*math.Sqrt(2/float64(longRows-count))); got.Evaluations > c.most {
				t.Errorf("%d evaluations, want at most %d", got.Evaluations, c.most)
			}
		})
	}
}

// Only the last rows, which the sample leaves out, measure z.
func TestAParameterThatTheSampleMissesIsStillFitted(t *testing.T) {
	const model = "states = ['x', 'w']\nparameters = {r = 1, s = 1e-3}\nmeasurements = {y = 'x', z = 'w'}\nnoise = {y = 'r', z = 's'}"
	var values []float64
	ys, zs := longSample(), append(slices.Repeat([]float64{math.NaN()}, longRows-len(sample)), sample...)
	for k, y := range ys {
		values = append(values, y, zs[k])
	}
	got, err := Maximise(t.Context(), pose(t, model, batchOf(values), "r", "s"))
	stagetest.Check(t, err)
	for k, column := range [][]float64{ys, sample} {
		variance := stat.Variance(column, nil)
		spread := variance * math.Sqrt(2/float64(len(column)-1))
		stagetest.Near(t, "the value and its standard error", []float64{got.Values[k], got.StandardErrors[k]}, []float64{variance, spread}, closeness*spread)
	}
}

func TestALongFitReportsOnlyLikelihoodsOfTheWhole(t *testing.T) {
	values := longSample()
	variance, count := stat.Variance(values, nil), float64(longRows)
	requireWhole := func(r []float64, got float64) {
		want := -((count-1)*(math.Log(2*math.Pi*r[0])+variance/r[0]) + math.Log(count)) / 2
		stagetest.Near(t, "the log-likelihood", []float64{got}, []float64{want}, closeness*closeness)
	}
	p := pose(t, level, batchOf(values), "r")
	for _, allowed := range []int{1, 2, 4} { // the first stops the pilot
		ctx, cancel := context.WithCancel(t.Context())
		p.Progress = func(values []float64, logLikelihood float64, evaluations int) {
			if requireWhole(values, logLikelihood); evaluations == allowed {
				cancel()
			}
		}
		got, err := Maximise(ctx, p)
		if cancel(); !errors.Is(err, context.Canceled) || got == nil {
			t.Fatalf("after %d evaluations: got %+v and %v", allowed, got, err)
		}
		requireWhole(got.Values, got.LogLikelihood)
	}
}
