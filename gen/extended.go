package gen

import (
	"math"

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
			var m marginals
			var factor matrix
			if k.plan.Rough {
				e, m, factor = p.iteratedUpdate(mean, e)
			} else {
				e, m, factor = p.extendedUpdate(mean, e, l)
			}
			p.write(m, e.C.AddSymmetric(factor, factor.T()))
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
		mean, step.A, step.C = start.Add(times(f)), transition{times(F), true}, times(p.diffusionAt(p.Const(0)))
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
	before.b, before.eta = zero, p.make.Zero(p.Columns, 1)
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

// extendedUpdate takes in a row, linearised at the predicted mean.
func (p *part) extendedUpdate(mean matrix, e element, l likelihood) (element, marginals, matrix) {
	measurements := p.measurementsAt(entries(mean))
	if p.Columns > 0 {
		// Innovations count at the best unknowns, and so does what it costs to move those there.
		trial, _ := p.absorb(e, measurements, nil, func(innovation) {})
		shift := p.solveUnknowns(trial).mean
		pull := e.J.Mul(shift)
		e.b, e.eta = e.A.Mul(shift), pull.Map((*expr.Node).Neg).Computed()
		p.report(plan.Squares, pull.Dot(shift).Add)
		l.noteSize(pull.Dot(shift))
	}
	e, _ = p.absorb(e, measurements, nil, l.add)
	m, factor := p.filtered(e)
	p.require(m.unsettled.Not()) // the next step is linearised about this mean
	m.mean = m.mean.Add(mean)
	return e, m, factor
}

// iteratedUpdate takes in a row by Gauss-Newton steps, each halved until it brings
// the measurements nearer. It reports the surprise of the row as Squares.
func (p *part) iteratedUpdate(mean matrix, predicted element) (element, marginals, matrix) {
	// Where that many steps do not settle it, more seldom do, and the smoother has its own.
	const mostTries, settled = 24, 0.1
	zero, one, column := p.Const(0), p.Const(1), p.make.Zero(p.n, 1)
	result, change, best, variance := predicted.hold(false), column.Hold(false), column.Hold(false), column.Hold(false)
	lowest, surprise, cells := p.NewVariable(p.Const(math.Inf(1))), p.NewVariable(p.Const(math.Inf(1))), p.NewVariable(zero)
	tries, pending := p.NewVariable(zero), p.NewVariable(one)
	p.While(pending, func() {
		offset, e := change.Get().Computed(), predicted
		measurements := p.measurementsAt(entries(mean.Add(offset)))
		misfit := p.make.Sum(len(p.Measurements), func(j ir.Index) *expr.Node {
			m := measurements(j) // one with no noise is given the rounding of its own size
			return p.when(m.present.And(m.y.Equal(zero).Not()), m.y.Square().Div(m.variance.Max(m.size.Scale(1e-10).Square())))
		})
		squares, count := p.NewVariable(zero), p.NewVariable(zero)
		e.b = offset.Map((*expr.Node).Neg)
		e, _ = p.absorb(e, measurements, nil, func(v innovation) {
			p.Store(squares, p.Load(squares).Add(v.residual.Square().Mul(v.weight)))
			p.Store(count, p.Load(count).Add(p.flag(v.used)))
		})
		m, _ := p.filtered(e)
		better := misfit.LessEq(p.Load(lowest).Add(one)).And(p.finite(p.Load(squares)))
		near := p.make.All(p.n, func(i ir.Index) *expr.Node {
			return m.mean.Get(i).Square().LessEq(m.variance.Get(i).Scale(settled * settled).Add(mean.Get(i).Scale(1e-9).Square()))
		})
		reached := offset
		if !p.plan.Opaque && !usesPath(p.H) { // one step is exact
			near, reached = one, offset.Add(m.mean)
		}
		explained := p.solveUnknowns(e).mean.Dot(e.eta)
		p.Store(surprise, better.Select(p.Load(squares).Sub(explained).Max(zero), p.Load(surprise)))
		p.Store(cells, better.Select(p.Load(count), p.Load(cells)))
		p.Store(lowest, better.Select(misfit, p.Load(lowest)))
		result.set(e.or(result.get(), better))
		variance.Set(m.variance.Zip(variance.Get(), better.Select))
		best.Set(reached.Zip(best.Get(), better.Select))
		change.Set(offset.Add(m.mean).Zip(offset.Add(best.Get()).Times(p.Const(0.5)), better.Select))
		p.Store(tries, p.Load(tries).Add(one))
		again := better.And(near).Not().And(p.finite(p.Load(lowest))).And(p.Load(tries).Less(p.Const(mostTries)))
		p.Store(pending, p.flag(again))
	})
	p.report(plan.Squares, p.Load(surprise).Add)
	p.report(plan.Count, p.Load(cells).Add)
	return result.get(), marginals{mean: mean.Add(best.Get()), variance: variance.Get(), terms: column, unsettled: zero}, p.make.Zero(p.n, 1)
}
