package gen

import (
	"github.com/bucy-go/bucy/gen/internal/staged"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// reduce folds a block's rows into one element, and leaves it for both scans.
// For an iterated smoother it also finds the cost of the path.
func (k *kernel) reduce() {
	words := []int{plan.Singular}
	if k.plan.Iterated {
		words = append(words, plan.Cost, plan.Violation)
	}
	defer k.openReports(words...)()
	held, firstState := make([]heldElement, len(k.parts)), make([]staged.Cell, len(k.parts))
	for i, p := range k.parts {
		if firstState[i] = p.make.Zero(p.n, 1).Hold(false); k.plan.Backward {
			held[i] = p.identity().hold(false)
		} else {
			held[i] = p.load(slot(ir.From), p.n).hold(false)
		}
	}
	k.rows(k.plan.Backward, func() {
		for i, p := range k.parts {
			held[i].set(p.foldRow(p.commonSpread(held[i].get())))
			if k.plan.Iterated {
				firstState[i].Set(p.gather(p.States, p.path).Zip(firstState[i].Get(), k.row.Equal(k.Const(0)).Select))
			}
		}
		k.addDivergenceCost()
	})
	for i, p := range k.parts {
		e := p.commonSpread(held[i].get())
		if k.plan.Backward {
			e, _ = combine(p.load(slot(ir.From), p.n), e)
		}
		p.store(slot(ir.Prefix), e)
		p.store(slot(ir.Suffix), e)
		if k.plan.Iterated {
			p.addPriorCost(firstState[i].Get())
		}
	}
}

func (p *part) foldRow(e element) element {
	if p.plan.Backward {
		return p.eulerBackwards(e)
	}
	e, _ = p.measure(p.advance(e, asIs).next, nil, func(innovation) {})
	return e
}

// operator is the combination rule, for the scans.
func (k *kernel) operator() {
	operand := func(i int) ir.Place { return ir.Place{Space: ir.Word, ID: i} }
	k.combineAt(operand(0), operand(1), operand(2))
}

// join may write over either of its operands.
func (k *kernel) join() { k.combineAt(slot(ir.Before), slot(ir.After), slot(ir.Prefix)) }

func (k *kernel) combineAt(first, second, result ir.Place) {
	for _, p := range k.parts {
		p.store(result, joined(p.load(first, p.n), p.load(second, p.n)))
	}
}

// maps replaces the suffix at a block's start by the smoother's affine map over
// its span. The RTS smoother does so for single blocks and then scans the maps;
// the two-filter smoother scans the elements first, which gives the backward filter.
func (k *kernel) maps() {
	for _, p := range k.parts {
		start := p.totalUnknowns().given(p.load(slot(ir.Before), p.Columns))
		_, backwards := combine(start, p.load(slot(ir.Suffix), p.n))
		p.store(slot(ir.Suffix), backwards)
	}
}

// innovation is a measurement less its prediction. Slope is the prediction's in the unknowns.
type innovation struct {
	used, residual, variance, weight *expr.Node
	slope                            matrix
	// standIn is nil for a normal measurement.
	standIn *surprise
}

// square is that of the innovation in its own deviations.
func (v innovation) square() *expr.Node {
	if v.standIn != nil {
		return v.standIn.square
	}
	return v.residual.Mul(v.residual.Mul(v.weight))
}

// counts reports whether it is that of a cell.
func (v innovation) counts() *expr.Node {
	if v.standIn != nil {
		return v.standIn.counts
	}
	return v.used
}
