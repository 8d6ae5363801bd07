package gen

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// The extended filter takes the smoother's steps and updates, linearised about its
// own mean. Between rows it holds that mean in b, with the unknowns counted from
// their best values so that eta is zero. Within a row b is the change from a point.

// extendedFilter goes through a block from the state that the block before left.
func (k *kernel) extendedFilter() {
	l, closeReports := k.openExpansion()
	defer closeReports()
	held := make([]heldElement, len(k.parts))
	for i, p := range k.parts {
		held[i] = p.load(slot(ir.From), p.Columns).hold(false)
	}
	k.rows(false, func() {
		for i, p := range k.parts {
			mean, e := p.predict(held[i].get())
			if k.plan.Predicts {
				predicted := e
				predicted.b = mean
				p.writeFiltered(predicted)
			}
			var m marginals
			var factor matrix
			switch {
			case k.plan.Rough:
				e, m, factor = p.iteratedUpdate(mean, e)
			case len(p.StandIns) > 0:
				e, m, factor = p.updateAtMode(mean, e, l)
			default:
				e, m, factor = p.extendedUpdate(mean, e, l)
			}
			if !k.plan.Predicts {
				p.write(m, e.C.AddSymmetric(factor, factor.T()))
			}
			e.b, e.eta = m.mean, p.make.Zero(p.Columns, 1)
			held[i].set(e)
		}
	})
	for i, p := range k.parts {
		e := held[i].get()
		p.reportUnknowns(p.solveUnknowns(e))
		p.checkCorrelations(e.C)
		p.store(slot(ir.Prefix), e)
	}
}

// predict returns the mean at the current row, and the state about it.
func (p *part) predict(before element) (mean matrix, e element) {
	h, start, zero := p.stepLength(), before.b.Computed(), p.make.Zero(p.n, 1)
	before.b, before.eta = zero, p.make.Zero(p.Columns, 1)
	if !p.Jump.IsZero() {
		x := entries(start)
		jump := p.jumpAt(func(state int) *expr.Node { return x[slices.Index(p.States, state)] })
		start, jump.b = start.Add(jump.b), zero
		before = joined(before, jump)
	}
	step := element{b: zero, eta: zero, J: p.make.Zero(p.n, p.n)}
	switch {
	case !p.plan.Collocated:
		step = p.exactStep(h)
		mean, step.b = step.A.affine(start, step.b), zero
	case p.plan.Euler:
		f, F := p.driftAt(start, p.Const(0))
		times := func(m matrix) matrix {
			return m.Map(func(entry *expr.Node) *expr.Node { return p.when(p.Const(0).Less(h), entry.Mul(h)) }).Computed()
		}
		mean, step.A, step.C = start.Add(times(f)), transition{times(F), true}, times(p.diffusionAt(start, p.Const(0)))
		// The eigenvalues' squares add up to this trace, and Euler's method is stable for none above 2.
		squares := p.make.Sum(p.n, func(i ir.Index) *expr.Node { return step.A.Row(i).Dot(step.A.T().Row(i)) })
		p.require(squares.Abs().LessEq(p.Const(4 * float64(p.n))))
	default:
		r := flowRequest{accuracy: filterAccuracy, start: start, from: p.Const(0), length: h, control: zero, linearised: true}
		if r.deviation = p.flowDeviations(before); p.plan.Rough {
			r.accuracy = startAccuracy
		}
		flowed := p.flow(r)
		mean, step.A, step.C = flowed.end, flowed.A, flowed.C
	}
	e, _ = combine(before, step)
	p.checkPrediction(before.C, e.C, step.A)
	return mean, e
}

// flowDeviations returns the scale for a filter's integration errors: its own
// spread given the unknowns, or if that is next to nothing, what the measurements resolve.
func (p *part) flowDeviations(e element) matrix {
	typical := p.typical()
	return p.make.Vector(p.n, func(i ir.Index) *expr.Node { return typical.Get(i).Scale(0.01).Max(e.C.At(i, i).Sqrt()) })
}

// extendedUpdate takes in a row, linearised at a mean from which the prediction differs by its b.
func (p *part) extendedUpdate(mean matrix, e element, l likelihood) (element, marginals, matrix) {
	measurements := p.measurementsAt(entries(mean))
	if p.Columns > 0 {
		// Innovations count at the best unknowns, and so does what it costs to move those there.
		trial, _ := p.absorb(e, measurements, nil, func(innovation) {})
		shift := p.solveUnknowns(trial).mean
		pull := e.J.Mul(shift)
		e.b, e.eta = e.b.AddMul(e.A.matrix, shift), pull.Map((*expr.Node).Neg).Computed()
		p.report(plan.Squares, pull.Dot(shift).Add)
		l.noteSize(pull.Dot(shift))
	}
	e, _ = p.absorb(e, measurements, nil, l.add)
	m, factor := p.filtered(e)
	p.require(m.unsettled.Not()) // the next step is linearised about this mean
	m.mean = m.mean.Add(mean)
	return e, m, factor
}

// updateAtMode is for densities, whose mode can be far from where one step from the prediction goes.
func (p *part) updateAtMode(mean matrix, e element, l likelihood) (element, marginals, matrix) {
	const furthest = 0.5 // deviations, past which the last step is no polish: it has met a cost with no curvature
	_, mode, _ := p.iteratedUpdate(mean, e)
	e.b = mean.Sub(mode.mean)
	e, m, factor := p.extendedUpdate(mode.mean, e, l)
	polishes := p.make.All(p.n, func(i ir.Index) *expr.Node {
		variance := m.variance.Get(i)
		return variance.Scale(furthest * furthest).Less(m.mean.Get(i).Sub(mode.mean.Get(i)).Square()).And(p.Const(0).Less(variance)).Not()
	})
	m.mean = m.mean.Zip(mode.mean, polishes.Select).Computed()
	return e, m, factor
}
