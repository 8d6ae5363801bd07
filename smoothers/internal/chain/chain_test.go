package chain

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

// rounding is that of a few operations on numbers near 1.
const rounding = 1e-14

func TestFaultsNameTheFirstRowOfTheirOwnSeries(t *testing.T) {
	system := stagetest.System(t, stagetest.Spring)
	const first, long = 3, 1 << 17 // so many rows are searched on all cores
	for _, test := range []struct {
		spoil  func(core.Series)
		row    int
		column string
	}{
		{func(s core.Series) { s.Times[2] = math.NaN() }, 2, "t"},
		{func(s core.Series) { s.Times[1<<14] = 0 }, 1 << 14, "t"},
		{func(s core.Series) { s.Times[9], s.Values[2*4+1] = 0, math.Inf(-1) }, 4, "z"},
		{func(s core.Series) { s.Inputs[long-1] = math.Inf(1) }, long - 1, "u"},
		{func(s core.Series) { s.Values[0], s.Weights[0], s.Weights[2*5] = math.NaN(), 0, 0 }, 5, "y"},
	} {
		rows := core.Series{
			Times: make([]float64, first+long), Values: make([]float64, 2*(first+long)),
			Inputs: make([]float64, first+long), Weights: slices.Repeat([]float64{1}, 2*(first+long)),
		}
		for k := range long {
			rows.Times[first+k] = float64(k - 1) // which starts before the other series ends
		}
		c, err := New(system, core.Batch{Series: rows, Lengths: []int{first, long}})
		stagetest.Check(t, err)
		test.spoil(c.Series(1))
		faults := make([]error, 2)
		c.Validate(t.Context(), faults)
		if fault, ok := errors.AsType[*core.DataError](faults[1]); faults[0] != nil || !ok || fault.Row != test.row || fault.Column != test.column {
			t.Errorf("got %v, want row %d of %s in the second", faults, test.row, test.column)
		}
	}
}

func TestWrongShapesAreRefused(t *testing.T) {
	system := stagetest.System(t, stagetest.Spring)
	rows := stagetest.Rows(t, system, 4)
	for name, batch := range map[string]core.Batch{
		"no rows":         {},
		"no inputs":       {Series: core.Series{Times: rows.Times, Values: rows.Values}},
		"short lengths":   {Series: rows, Lengths: []int{1, 2}},
		"an empty series": {Series: rows, Lengths: []int{4, 0}},
		"few origins":     {Series: rows, Lengths: []int{2, 2}, Origins: []float64{1}},
	} {
		if _, err := New(system, batch); !errors.As(err, new(*core.DataError)) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestDerivedChainsLeaveTheRowsAlone(t *testing.T) {
	system := stagetest.System(t, stagetest.Spring)
	rows := stagetest.Rows(t, system, 6)
	was := slices.Clone(rows.Values)
	c, err := New(system, core.Batch{Series: rows, Lengths: []int{2, 1, 3}, Origins: []float64{10, 20, 30}})
	stagetest.Check(t, err)
	part := c.Select([]int{0, 2}, func(series int) int { return 1 + series/2 })
	stagetest.Near(t, "the chosen cells", part.Rows.Values, slices.Concat(was[:2], was[6:10]), 0)
	if !slices.Equal(part.Starts, []int{0, 1, 3}) || part.Series(1).Origin != 30 {
		t.Errorf("the part starts at %v, with the origins %v", part.Starts, part.Origins)
	}
	if c.Without(1).Timeline().Measured(1) {
		t.Error("the row that was left out is measured")
	}
	stagetest.Near(t, "the caller's cells", rows.Values, was, 0)
}

func TestThePriorApartIsTheSamePrior(t *testing.T) {
	const model = "states = ['a', 'b', 'c']\ndiffusion = {a = 1, b = 1, c = 1}\nmeasurements.y = 'a + b + c'\nnoise.y = 1\nprior.covariance = "
	for _, covariance := range []string{`{a = 4, b = 2, c = 9, "a,b" = 1, "b,c" = -2}`, `{a = 1, b = 4, c = 0, "a,b" = 2}`} {
		system := stagetest.System(t, model+covariance)
		sizes := Measure(Of(system, stagetest.Rows(t, system, 3)).Timeline(), nil)
		for _, padded := range []bool{false, true} {
			b := Prior(system, sizes, true, padded)
			A, J := mat.NewDense(3, 3, b.A), mat.NewDense(3, 3, b.J)
			var spread, total mat.Dense
			stagetest.Check(t, spread.Solve(J, A.T()))
			total.Mul(A, &spread)
			total.Add(&total, mat.NewDense(3, 3, b.C))
			stagetest.Near(t, covariance, total.RawMatrix().Data, system.PriorCovariance, rounding)
			stagetest.Near(t, "the peak", []float64{b.Peak}, []float64{math.Log(mat.Det(J)) / 2}, rounding)
		}
	}
}

// The position has no noise of its own and the velocity is not measured, so each gets a size from the other.
func TestSizesFollowTheDrift(t *testing.T) {
	system := stagetest.System(t, "states = ['p', 'v']\ndrift.p = 'v'\ndiffusion.v = 8\nmeasurements.y = '2*p + 1'\nnoise.y = 36")
	s := Measure(Of(system, core.Series{Times: []float64{0, 2, 4}, Values: []float64{math.NaN(), 11, 0}}).Timeline(), nil)
	stagetest.Near(t, "added", s.Added, []float64{8, 4}, rounding)
	stagetest.Near(t, "resolved", s.Resolved, []float64{3, 1.5}, rounding)
	stagetest.Near(t, "the level", s.Level, []float64{5, 0}, rounding)
}

func TestAnEdgeLeadsIntoAnotherOrigin(t *testing.T) {
	system := stagetest.System(t, stagetest.Spring)
	edge := Edge{Origin: 100, Time: 2, Values: []float64{1, 2}, Inputs: []float64{7}}
	next := core.Series{Times: []float64{0}, Origin: 105, Values: []float64{3, 4}, Inputs: []float64{8}, Weights: []float64{5, 6}}
	led, err := edge.LeadInto(system, next)
	stagetest.Check(t, err)
	stagetest.Near(t, "times, inputs and weights", slices.Concat(led.Times, led.Inputs, led.Weights), []float64{-3, 0, 7, 8, 1, 1, 5, 6}, 0)
	if Of(system, led).Timeline().Measured(0) {
		t.Error("the edge's sample counts again")
	}
	next.Origin = 101
	if _, err := edge.LeadInto(system, next); !errors.As(err, new(*core.DataError)) {
		t.Errorf("an earlier row gave %v", err)
	}
	edge.Origin, edge.Time, next.Origin = 0.1, 0.2, 0.3 // the same time but for rounding
	_, err = edge.LeadInto(system, next)
	stagetest.Check(t, err)
}
