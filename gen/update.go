package gen

import (
	"slices"

	"github.com/bucy-go/bucy/gen/internal/staged"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// correction is what a measurement did to a filter. With S the innovation's
// variance, weight is 1/S, score is the innovation over S, and keep is 1 - h' gain.
// Slope is that of the prediction in the unknowns.
type correction struct {
	h, gain, slope      matrix
	weight, score, keep *expr.Node
}

// only returns the state that the measurement sees, if it sees just one. Then
// that state's row of I - gain h' is keep, free of the cancellation that
// otherwise ruins a precise sample after a long gap.
func (c correction) only() (state ir.Index, found bool) {
	if c.h.Looped {
		return state, false
	}
	seen := 0
	for i := range c.h.Rows {
		if !c.h.Get(ir.At(i)).Is(0) {
			state = ir.At(i)
			seen++
		}
	}
	return state, seen == 1
}

// update is the combination rule where the second element is one measurement.
func (p *part) update(e element, m measurement, onInnovation func(innovation)) (element, correction) {
	zero, one := p.Const(0), p.Const(1)
	Ch, Ah := e.C.Mul(m.h), e.A.T().Mul(m.h)
	seen := m.h.Dot(Ch)
	S := seen.Mul(m.bend).Add(m.variance)
	predicted := m.h.Dot(e.b)
	residual := m.y.Sub(predicted.Mul(m.bend))
	spread := m.h.Map((*expr.Node).Square).Dot(e.C.Diagonal()).Mul(m.bend)
	used, mayBeExact := m.present, p.plan.Exact && !m.standsIn()
	if mayBeExact {
		used = p.informative(e, m, S, spread, residual, Ah)
	}
	residual = p.when(used, residual)
	inverse := p.when(used, one.Div(S))
	c := correction{h: m.h, weight: inverse.Mul(m.bend)}
	c.gain, c.score = Ch.Times(c.weight).Computed(), residual.Mul(inverse)
	c.keep = used.Select(m.variance.Mul(inverse), one)
	along, by := c.gain, residual
	if m.standsIn() { // whose gain is 0 where it does not bend
		along, by = Ch, c.score
	}
	next := element{
		A:   whole(e.A.AddOuter(c.gain.Map((*expr.Node).Neg), Ah)),
		b:   e.b.AddMul(along, p.make.Scalar(by)),
		C:   e.C.AddSquare(Ch, c.weight.Neg()),
		eta: e.eta.AddMul(Ah, p.make.Scalar(c.score)),
		J:   e.J.AddSquare(Ah, c.weight),
	}
	only, single := c.only()
	if single {
		A, C := next.A, next.C
		next.A = whole(p.make.Tabulate(p.n, A.Cols, func(i, j ir.Index) *expr.Node {
			return pick(i == only, e.A.At(i, j).Mul(c.keep), A.At(i, j))
		}))
		next.C = p.make.Symmetric(p.n, func(i, j ir.Index) *expr.Node {
			return pick(i == only || j == only, e.C.At(i, j).Mul(c.keep), C.At(i, j))
		})
	} else {
		p.require(used.Not().Or(p.keepsDigits(S, spread)))
	}
	noiseless := p.Const(0)
	if mayBeExact {
		noiseless = m.variance.Equal(zero)
	}
	next.C = p.checkShrinking(e.C, next.C, noiseless, func(i ir.Index) bool { return single && i == only })
	if p.tolerance.decidesRank && p.plan.Exact && p.Diffuse > 0 {
		// A state that the sample fixes no longer depends on the unknowns, and any trace of an undetermined one makes it infinite.
		next.A.matrix = next.A.Zip(e.A.matrix, func(after, before *expr.Node) *expr.Node {
			return p.when(after.Abs().LessEq(before.Abs().Scale(p.tolerance.zero)).Not(), after)
		})
	}
	v := innovation{used: used, residual: residual, variance: S, weight: c.weight, slope: Ah}
	if m.standsIn() {
		v.standIn = p.surprise(m, predicted, seen, inverse)
	} else {
		p.require(used.Not().Or(noiseless).Or(p.resolves(m.variance, residual)))
		p.checkPredicted(m, used, S.Sub(m.variance).Mul(c.keep))
	}
	c.slope = Ah
	onInnovation(v)
	return next, c
}

func pick(first bool, a, b *expr.Node) *expr.Node {
	if first {
		return a
	}
	return b
}

// informative reports whether a measurement that may have no noise says anything
// new. One that does not has to agree with what is known, to the data's last digits.
func (p *part) informative(e element, m measurement, S, spread, residual *expr.Node, Ah matrix) *expr.Node {
	zero := p.Const(0)
	informs := spread.Scale(p.tolerance.zero).Less(S).Or(zero.Less(m.variance))
	if !p.tolerance.decidesRank {
		p.require(m.present.Not().Or(informs).Or(spread.Equal(zero)))
	}
	fine := m.present.Not().Or(informs)
	size := m.size.Add(m.h.Map((*expr.Node).Abs).Dot(e.b.Map((*expr.Node).Abs)))
	p.reportRowUnless(plan.Contradiction, fine.Or(residual.Abs().LessEq(size.Scale(p.tolerance.agreement))))
	p.reportRowUnless(plan.Singular, fine.Or(p.make.All(Ah.Rows, func(i ir.Index) *expr.Node { return Ah.Get(i).Equal(zero) })))
	return m.present.And(informs)
}

// before returns the adjoint before the measurement, given that after it.
func (c correction) before(after adjoint) adjoint {
	a := c.h.Algebra
	only, single := c.only()
	// residualOf returns (I - gain h')' x.
	residualOf := func(x matrix) matrix {
		if !single {
			return x.AddOuter(c.h.Map((*expr.Node).Neg), x.T().Mul(c.gain))
		}
		return a.Tabulate(x.Rows, x.Cols, func(i, j ir.Index) *expr.Node {
			if i != only {
				return x.At(i, j)
			}
			others := a.Sum(x.Rows, func(k ir.Index) *expr.Node { return pick(k == only, a.Const(0), c.gain.Get(k).Mul(x.At(k, j))) })
			return x.At(i, j).Mul(c.keep).Sub(c.h.Get(i).Mul(others))
		})
	}
	return adjoint{
		lambda: residualOf(after.lambda).AddOuter(c.h, a.Scalar(c.score)),
		Lambda: residualOf(residualOf(after.Lambda).T()).T().AddSquare(c.h, c.weight),
	}
}

// measure takes in the current row. If given a tape, it returns the function
// that carries an adjoint back over that row's measurements.
func (p *part) measure(e element, tape *staged.Tape, onInnovation func(innovation)) (element, func(adjoint) adjoint) {
	if p.plan.Continuous {
		return p.absorb(e, nil, tape, onInnovation)
	}
	return p.absorb(e, p.measurements(), tape, onInnovation)
}

// absorb is measure for the given measurements.
func (p *part) absorb(e element, batches []batch, tape *staged.Tape, onInnovation func(innovation)) (element, func(adjoint) adjoint) {
	undo := make([]func(adjoint) adjoint, len(batches))
	for k, b := range batches {
		e, undo[k] = p.absorbBatch(e, b, tape, onInnovation)
	}
	return e, func(a adjoint) adjoint {
		for _, before := range slices.Backward(undo) {
			a = before(a)
		}
		return a
	}
}

func (p *part) absorbBatch(e element, b batch, tape *staged.Tape, onInnovation func(innovation)) (element, func(adjoint) adjoint) {
	count, scores := b.count, p.plan.Sensitivities == plan.ForScore
	var shelves []*staged.Shelf
	end := p.make.Fold(count, false, e.matrices(), func(j ir.Index, state []matrix) []matrix {
		m := b.at(j)
		p.addMeasurementCost(m)
		next, c := p.update(elementOf(state, false), m, onInnovation)
		if tape == nil {
			return next.matrices()
		}
		if b.fixedRows {
			c.h = p.make.Zero(p.n, 1)
		}
		saved := []matrix{c.h, c.gain, p.make.Scalar(c.weight), p.make.Scalar(c.score), p.make.Scalar(c.keep)}
		if scores {
			saved = append(saved, c.slope, next.A.matrix, next.b, next.C)
		}
		for i, m := range saved {
			if i == len(shelves) {
				shelves = append(shelves, tape.NewShelf(p.make, count))
			}
			shelves[i].Put(j, m)
		}
		return next.matrices()
	})
	return elementOf(end, false), func(after adjoint) adjoint {
		start := p.make.Fold(count, true, []matrix{after.lambda, after.Lambda}, func(j ir.Index, state []matrix) []matrix {
			saved := func(i int) matrix { return shelves[i].Get(j) }
			a := adjoint{state[0], state[1]}
			c := correction{h: saved(0), gain: saved(1), weight: saved(2).Value(), score: saved(3).Value(), keep: saved(4).Value()}
			if b.fixedRows {
				c.h = p.table(p.H, count, p.n).Row(j)
			}
			if scores {
				c.slope = saved(5)
				p.writeMeasurementSensitivities(j, c, element{A: whole(saved(6)), b: saved(7), C: saved(8)}, a)
			}
			before := c.before(a)
			return []matrix{before.lambda, before.Lambda}
		})
		return adjoint{start[0], start[1]}
	}
}
