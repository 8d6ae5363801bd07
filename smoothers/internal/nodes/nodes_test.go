package nodes

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

const (
	level = "states = ['x']\nmeasurements.y = 'x'\nnoise.y = 0.5\n"
	// rounding is that of a few operations on numbers near 10.
	rounding = 1e-13
)

// timeline has one series, or two if the second's first row is given.
func timeline(t *testing.T, text string, rows core.Series, second ...int) *Timeline {
	return New(stagetest.System(t, text), rows, slices.Concat([]int{0}, second, []int{rows.Rows()}), make([]float64, 1+len(second)))
}

func TestRefineCutsEachSeriesAndKeepsItsRows(t *testing.T) {
	rows := timeline(t, level, core.Series{Times: []float64{0, 3, 3, 20, 21.5}, Values: []float64{1, 2, 3, 4, 5}}, 3)
	fine, err := rows.Refine(rows.Steps(1), AtStart, false)
	stagetest.Check(t, err)
	stagetest.Near(t, "times", fine.Times, []float64{0, 1, 2, 3, 3, 20, 20.75, 21.5}, 0)
	stagetest.Near(t, "lengths", fine.Lengths, []float64{0, 1, 1, 1, 0, 0, 0.75, 0.75}, 0)
	for node, row := range []int{0, 0, 0, 1, 2, 3, 3, 4} {
		if fine.Row(node) != row || fine.SeriesOf(node) != row/3 || fine.Measured(node) != (fine.Node(row) == node) {
			t.Errorf("node %d has row %d of series %d, and the cell %v", node, fine.Row(node), fine.SeriesOf(node), fine.Values[node])
		}
	}
	values := make([]float64, 5)
	fine.AtRows(values, fine.Values)
	stagetest.Near(t, "the rows' cells", values, rows.Values, 0)
	if _, err := rows.Refine(rows.Steps(1e-300), AtStart, false); !errors.As(err, new(*core.NumericalError)) {
		t.Errorf("too many steps gave %v", err)
	}
}

func TestSamplesCostWhatTheTrapezoidRuleDoes(t *testing.T) {
	rows := core.Series{Times: []float64{0, 1, 1.5, 3, 4}, Values: []float64{1, 4, math.NaN(), 2, 99}, Weights: []float64{1, 2, 1, 3, 1}}
	cost := func(miss float64) float64 { return miss * miss / 0.5 / 2 }
	path, want := []float64{0.5, 2, -1, 3, 1}, 0.0
	for k, y := range rows.Values[:4] {
		if !math.IsNaN(y) {
			want += rows.Weights[k] * (rows.Times[k+1] - rows.Times[k]) * (cost(y-path[k]) + cost(y-path[k+1])) / 2
		}
	}
	l := timeline(t, level+"observation = 'continuous'", rows)
	l.Rule = AtMiddle
	stagetest.Check(t, l.Sample(t.Context(), nil, nil))
	got := l.Constant
	for node, y := range l.Values {
		got += l.Weights[node] * cost(y-path[node])
	}
	stagetest.Near(t, "the cost", []float64{got}, []float64{want}, rounding)
}

// With one state the steps commute, so the logarithm of their product is the integral of F.
func TestMagnusStepsIntegrateARateThatVaries(t *testing.T) {
	rows := timeline(t, level+"drift.x = 'cos(5*t)*x'", core.Series{Times: []float64{0, 0.01, 2 * math.Pi, 9}, Values: make([]float64, 4)})
	faults := make([]error, 1)
	steps, err := rows.MagnusSteps(t.Context(), 0, faults)
	stagetest.Check(t, errors.Join(err, faults[0]))
	fine, err := rows.Refine(steps, Magnus, false)
	stagetest.Check(t, err)
	reader, integral := fine.NewReader(), 0.0
	for node := 1; node < fine.Len(); node++ {
		stagetest.Check(t, reader.Step(node))
		if integral += reader.Numbers[plan.F][0] * fine.Length(node); fine.Measured(node) {
			stagetest.Near(t, "the integral", []float64{integral}, []float64{math.Sin(5*fine.Times[node]) / 5}, magnusTolerance/100)
		}
	}
}

func TestMagnusStepsNameTheFirstMissingInput(t *testing.T) {
	const count = 1000 // enough for several workers
	rows := core.Series{Times: floats.Span(make([]float64, count), 0, 1), Values: make([]float64, count), Inputs: make([]float64, count)}
	rows.Inputs[5], rows.Inputs[7], rows.Inputs[900] = math.NaN(), math.NaN(), math.NaN()
	faults := make([]error, 2)
	_, err := timeline(t, level+"inputs = ['u']\ndrift.x = 'u - t*x'", rows, 2).MagnusSteps(t.Context(), 0, faults)
	stagetest.Check(t, errors.Join(err, faults[0]))
	if fault, ok := errors.AsType[*core.DataError](faults[1]); !ok || fault.Row != 3 || fault.Column != "u" {
		t.Errorf("got %v, want row 3 of u", faults[1])
	}
}

func TestReaderForgivesOnlyWhatIsNotMeasured(t *testing.T) {
	const model = "states = ['x']\nmeasurements = {y = 'x', z = 'log(x)'}\nnoise = {y = 1, z = 1}"
	reader := timeline(t, model, core.Series{Times: []float64{0, 1}, Values: []float64{1, math.NaN(), 1, 1}}).NewReader()
	reader.Path = []float64{-1}
	stagetest.Check(t, reader.Node(0))
	if err := reader.Node(1); !errors.As(err, new(*core.ModelError)) {
		t.Errorf("the logarithm of -1 gave %v", err)
	}
}

func TestPathsAreStraightBetweenTheirTimes(t *testing.T) {
	path := Path{Times: []float64{0, 2, 2, 4}, States: []float64{0, 4, 6, 0}}
	l := timeline(t, level, core.Series{Times: []float64{0, 0.5, 2, 3, 4, 5}, Values: make([]float64, 6)})
	got := make([]float64, 6)
	stagetest.Check(t, l.Interpolate(t.Context(), got, path))
	stagetest.Near(t, "the path", got, []float64{0, 1, 6, 3, 0, 0}, rounding)
}

func TestOnlyLongTimelinesWithoutRepeatsAreIrregular(t *testing.T) {
	for name, c := range map[string]struct {
		rows int
		time func(k float64) float64
		want bool
	}{
		"rounded tenths": {5000, func(k float64) float64 { return k / 10 }, false},
		"jittered":       {5000, func(k float64) float64 { return k + math.Sin(k)/3 }, true},
		"short":          {50, func(k float64) float64 { return k + math.Sin(k)/3 }, false},
	} {
		rows := core.Series{Times: make([]float64, c.rows), Values: make([]float64, c.rows)}
		for k := range rows.Times {
			rows.Times[k] = c.time(float64(k))
		}
		if got := timeline(t, level, rows).Irregular(); got != c.want {
			t.Errorf("%s: Irregular is %t", name, got)
		}
	}
}
