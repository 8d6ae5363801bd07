package gen

import (
	"math"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// The cost of a residual with a singular covariance is its quadratic form in
// the directions that have noise. The other directions are constraints, and
// carry an exact penalty on their absolute value.

func (k *kernel) keepsCost() bool {
	_, kept := k.reports[plan.Cost]
	return kept && !k.plan.Halved // which is taken once, with no search
}

// addCost adds a decorrelated residual. What rounding of the path alone could
// cause counts as zero, since tiny variances would magnify it.
func (k *kernel) addCost(counts, residual, size, variance, penalty *expr.Node) {
	zero := k.Const(0)
	excess := residual.Abs().Sub(size.Scale(k.tolerance.word)).Max(zero)
	noisy := zero.Less(variance)
	if !variance.Is(0) {
		k.report(plan.Cost, k.when(counts.And(noisy), excess.Square().Mul(k.reciprocal(variance)).Scale(0.5)).Add)
	}
	k.report(plan.Violation, k.when(counts.And(noisy.Not()), excess.Mul(penalty)).Add)
}

// reciprocal inverts a positive number factor by factor, so that the step's length
// is inverted once and the constants outside the loop.
func (k *kernel) reciprocal(n *expr.Node) *expr.Node {
	switch {
	case n.Op == expr.Mul && k.Varies(n.Args[0]) != k.Varies(n.Args[1]):
		return k.reciprocal(n.Args[0]).Mul(k.reciprocal(n.Args[1]))
	case n.Op == expr.Div:
		return n.Args[1].Mul(k.reciprocal(n.Args[0]))
	}
	return k.Const(1).Div(n)
}

// addStateCost adds a residual of the states whose covariance is scale times covariance.
func (p *part) addStateCost(counts func(ir.Index) *expr.Node, residual, covariance matrix, scale *expr.Node, size matrix) {
	noisy := func(k ir.Index, pivot *expr.Node, _ []matrix) *expr.Node {
		return covariance.At(k, k).Scale(64 * p.tolerance.word).Less(pivot)
	}
	sizes := p.make.Tabulate(p.n, p.n, func(i, j ir.Index) *expr.Node {
		return p.when(p.Number(i).Equal(p.Number(j)), size.Get(i))
	})
	variances, sides := covariance.Eliminate(noisy, residual, sizes)
	penalty := p.table(p.Penalty, p.n, 1)
	p.make.Fold(p.n, false, nil, func(i ir.Index, _ []matrix) []matrix {
		rounding := p.make.Sum(p.n, sides[1].Row(i).Map((*expr.Node).Abs).Get)
		variance := p.when(noisy(i, variances.Get(i), nil), variances.Get(i)).Mul(scale)
		p.addCost(counts(i), sides[0].Get(i), rounding, variance, penalty.Get(i))
		return nil
	})
}

func (p *part) addProcessCost(noise, covariance matrix, scale *expr.Node, before, after matrix) {
	if p.keepsCost() {
		size := before.Zip(after, func(a, b *expr.Node) *expr.Node { return a.Abs().Add(b.Abs()) })
		p.addStateCost(func(ir.Index) *expr.Node { return p.arrives }, noise, covariance, scale, size)
	}
}

// addPriorCost adds the cost of a series' first state, which is free where it is diffuse.
func (p *part) addPriorCost(first matrix) {
	mean, starts := p.table(p.PriorMean, p.n, 1), p.field(ir.First).Equal(p.Const(1))
	counts := func(i ir.Index) *expr.Node { return starts.And(p.Const(float64(p.Diffuse)).LessEq(p.Number(i))) }
	size := first.Zip(mean, func(a, b *expr.Node) *expr.Node { return a.Abs().Add(b.Abs()) })
	p.addStateCost(counts, first.Sub(mean), p.table(p.PriorCovariance, p.n, p.n), p.Const(1), size)
}

func (p *part) addMeasurementCost(m measurement) {
	if !p.keepsCost() {
		return
	} else if m.standsIn() {
		p.report(plan.Cost, m.cost.Add)
		return
	}
	penalty := p.Const(0)
	if p.plan.Exact { // that of the least change to a state that would explain the residual
		tolerated := p.table(p.Penalty, p.n, 1).Map(p.Const(1).Div)
		penalty = p.Const(1).Div(m.h.Map((*expr.Node).Abs).Dot(tolerated).Max(p.Const(math.SmallestNonzeroFloat32)))
	}
	p.addCost(m.present, m.y, m.size, m.variance, penalty)
}

// addDivergenceCost adds the term that tells the most probable path from the one of least energy.
func (k *kernel) addDivergenceCost() {
	k.report(plan.Cost, k.overStep(k.wholeStep(), k.observedLength(k.stepLength()))(k.plan.Divergence).Scale(0.5).Add)
}
