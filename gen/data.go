package gen

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// datum reads an input or the time, at a share of the way through the step if it is a step's.
func (k *kernel) datum(d plan.Datum, share float64) *expr.Node {
	switch d.Kind {
	case plan.NodeInput:
		return k.Load(cell(ir.Row, plan.Inputs, d.Input))
	case plan.StepInput:
		return k.Load(cell(ir.PreviousRow, plan.Inputs, d.Input))
	case plan.NodeTime:
		return k.Load(cell(ir.Row, plan.Clock, 0))
	case plan.StepTime:
		return k.stepStart().Add(k.stepLength().Scale(share))
	case plan.StepMiddle:
		return k.stepStart().Add(k.stepLength().Scale(0.5))
	case plan.NearTime, plan.FarTime:
		side, offset := k.Load(cell(ir.Row, plan.Clock, 1)), plan.GaussOffset
		if d.Kind == plan.NearTime {
			offset = -offset
		}
		return k.stepStart().Add(k.stepLength().Mul(side.Scale(0.5 + offset).Add(k.Const(0.5))))
	default:
		return k.stepLength()
	}
}

// stepStart returns t at the row before.
func (k *kernel) stepStart() *expr.Node { return k.Load(cell(ir.PreviousRow, plan.Clock, 0)) }

func usesData(t plan.Table) bool {
	return slices.ContainsFunc(t.Entries, func(entry *expr.Node) bool { return entry.Uses.Has(expr.Local) })
}

// survey doubts each row at which a formula of the data may be wrong, for the host to
// judge and explain. It also finds the largest size of those that have to be bounded.
func (k *kernel) survey() {
	words := []int{plan.Doubt}
	for i := range k.plan.Bounded {
		words = append(words, plan.FirstBound+i)
	}
	defer k.openReports(words...)()
	k.rows(false, func() {
		share := 0.0
		if k.plan.Iterated && !k.plan.Follows {
			share = k.wholeStep().share
		}
		value := k.evaluatorAt(nil, share, k.stepStart)
		for _, formula := range k.plan.OfSteps {
			k.require(k.finite(value(formula)))
		}
		for i, bounded := range k.plan.Bounded {
			k.report(plan.FirstBound+i, value(bounded.Formula).Abs().Max)
		}
		for _, p := range k.parts {
			if stepping := k.Const(0).Less(k.stepLength()); usesData(p.Q) && !usesPath(p.Q) {
				p.surveyCovariance(p.Q, p.evaluate(p.Q, p.n, p.n, value), func(ir.Index) *expr.Node { return stepping }, false)
			}
			p.surveyMeasurements()
			p.surveyJump()
		}
	})
}

func (p *part) surveyMeasurements() {
	m := len(p.Measurements)
	cells := p.cells()
	present := func(j ir.Index) *expr.Node { return p.active.And(cells.Get(j).Equal(cells.Get(j))) }
	for _, t := range []plan.Table{p.Measure, p.H} {
		if !usesData(t) || p.plan.Iterated { // there a path's cost shows what is wrong
			continue
		}
		entries := p.table(t, m, t.Cols)
		p.require(p.make.All(m, func(j ir.Index) *expr.Node {
			return present(j).Not().Or(p.make.All(t.Cols, func(i ir.Index) *expr.Node { return p.finite(entries.At(j, i)) }))
		}))
	}
	if usesData(p.R) {
		p.surveyCovariance(p.R, p.table(p.R, m, m), present, p.plan.Densities)
	}
}

// surveyCovariance judges the rows and columns that count. A variance that stands alone may
// be zero unless definite. Of the others, only the host can tell singular from indefinite.
func (p *part) surveyCovariance(t plan.Table, entries matrix, counts func(ir.Index) *expr.Node, definite bool) {
	n, zero, one := t.Rows, p.Const(0), p.Const(1)
	alone := make([]*expr.Node, n)
	for i := range alone {
		alone[i] = one
		for j, entry := range t.Entries[i*n:][:n] {
			alone[i] = pick(definite || j != i && !entry.Is(0), zero, alone[i])
		}
	}
	pivots, mayBeZero := entries.Diagonal(), p.make.FromEntries(n, 1, alone)
	if offDiagonal(t) {
		masked := p.make.Symmetric(n, func(i, j ir.Index) *expr.Node { return p.when(counts(i).And(counts(j)), entries.At(i, j)) })
		pivots, _ = masked.Eliminate(func(_ ir.Index, pivot *expr.Node, _ []matrix) *expr.Node { return zero.Less(pivot) })
	}
	p.require(p.make.All(n, func(i ir.Index) *expr.Node {
		pivot := pivots.Get(i)
		positive := zero.Less(pivot).Or(mayBeZero.Get(i).Equal(one).And(pivot.Equal(zero)))
		return counts(i).Not().Or(positive.And(p.finite(pivot)))
	}))
}
