package gen

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/gen/internal/staged"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// measurement is y = h' x + noise, independent of the others. Size is that of
// the numbers from which y was formed. It is all that an update sees, so another
// density enters as the normal one that stands in for it about the path.
type measurement struct {
	h                          matrix
	y, size, variance, present *expr.Node
}

// measurements returns those of the current row, about the path if there is one.
func (p *part) measurements() func(j ir.Index) measurement {
	if !p.plan.Iterated {
		return p.measurementsAt(nil)
	}
	x := make([]*expr.Node, p.n)
	for i, state := range p.States {
		x[i] = p.path(state)
	}
	return p.measurementsAt(x)
}

// measurementsAt decorrelates the cells present in the current row, so that they
// can be taken one at a time with no inverse.
func (p *part) measurementsAt(x []*expr.Node) func(j ir.Index) measurement {
	m, zero, one := len(p.Measurements), p.Const(0), p.Const(1)
	if m == 0 {
		return nil
	}
	cells := p.cells()
	pattern := p.common(cells)
	present := func(j ir.Index) *expr.Node { return p.active.And(pattern.Get(j).Equal(pattern.Get(j))) }
	predicted, H := p.measureAt(x)
	H = p.common(H)
	y := p.wrapped(cells.Sub(predicted))
	size := cells.Zip(predicted, func(a, b *expr.Node) *expr.Node { return a.Abs().Add(b.Abs()) })
	if usesPath(p.H) || usesData(p.H) { // where nothing is measured, the path or an input may be outside h's domain
		slopes := H
		H = p.make.Tabulate(m, p.n, func(j, i ir.Index) *expr.Node { return p.when(present(j), slopes.At(j, i)) })
	}
	R := p.common(p.noise())
	variances := R.Diagonal()
	if p.correlated() {
		masked := p.make.Symmetric(m, func(i, j ir.Index) *expr.Node { return p.when(present(i).And(present(j)), R.At(i, j)) })
		noisy := func(j ir.Index, pivot *expr.Node, _ []matrix) *expr.Node {
			return masked.At(j, j).Scale(16 * p.tolerance.data).Less(pivot)
		}
		known := p.make.Vector(m, func(j ir.Index) *expr.Node { return p.when(present(j), y.Get(j)) })
		pivots, sides := masked.Eliminate(noisy, H, known)
		H, y = sides[0], sides[1]
		variances = p.make.Vector(m, func(j ir.Index) *expr.Node { return p.when(noisy(j, pivots.Get(j), nil), pivots.Get(j)) })
		if !p.tolerance.decidesRank {
			p.require(p.make.All(m, func(j ir.Index) *expr.Node { return p.keepsDigits(pivots.Get(j), masked.At(j, j)) }))
		}
	}
	y = p.perturbedCells(y, variances)
	flags := p.make.Vector(m, func(j ir.Index) *expr.Node { return present(j).Select(one, zero) })
	return func(j ir.Index) measurement {
		return measurement{H.Row(j), y.Get(j), size.Get(j), variances.Get(j), flags.Get(j).Equal(one)}
	}
}

func (p *part) correlated() bool { return offDiagonal(p.R) }

func offDiagonal(t plan.Table) bool {
	for k, entry := range t.Entries {
		if k/t.Cols != k%t.Cols && !entry.Is(0) {
			return true
		}
	}
	return false
}

// fixedRows reports whether loops can read the rows of H where they are, and need not keep them on the tape.
func (p *part) fixedRows() bool {
	return p.Looped && !p.correlated() && !slices.ContainsFunc(p.H.Entries, func(entry *expr.Node) bool {
		return entry.Op != expr.Symbol || entry.Kind != expr.Parameter
	})
}

// noise returns R with the weights divided out.
func (p *part) noise() matrix {
	m := len(p.Measurements)
	R := p.table(p.R, m, m)
	if !p.plan.Weighted || R.IsZero() {
		return R
	}
	weights := p.gather(p.Measurements, func(j int) *expr.Node { return p.Load(cell(ir.Row, plan.Weights, j)) })
	return p.make.View(m, m, func(i, j ir.Index) *expr.Node {
		if i == j {
			return R.At(i, j).Div(weights.Get(i))
		}
		return R.At(i, j).Div(weights.Get(i).Mul(weights.Get(j)).Sqrt())
	})
}

// wrapped brings the residuals of angles within half a turn.
func (p *part) wrapped(residuals matrix) matrix {
	entries := make([]*expr.Node, len(p.Measurements))
	for j, column := range p.Measurements {
		entries[j] = residuals.Get(ir.At(j))
		if len(p.plan.Angles) > 0 && p.plan.Angles[column] {
			turns := p.Apply(expr.Round, entries[j].Scale(1/(2*math.Pi)))
			entries[j] = entries[j].Sub(turns.Scale(2 * math.Pi))
		}
	}
	return p.make.FromEntries(len(entries), 1, entries)
}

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
	S, residual := m.h.Dot(Ch).Add(m.variance), m.y.Sub(m.h.Dot(e.b))
	spread := m.h.Map((*expr.Node).Square).Dot(e.C.Diagonal())
	used := m.present
	if p.plan.Exact {
		used = p.informative(e, m, S, spread, residual, Ah)
	}
	residual = p.when(used, residual)
	c := correction{h: m.h, weight: p.when(used, one.Div(S))}
	c.gain, c.score = Ch.Times(c.weight).Computed(), residual.Mul(c.weight)
	c.keep = used.Select(m.variance.Mul(c.weight), one)
	next := element{
		A:   whole(e.A.AddOuter(c.gain.Map((*expr.Node).Neg), Ah)),
		b:   e.b.AddMul(c.gain, p.make.Scalar(residual)),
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
	if p.plan.Exact {
		noiseless = m.variance.Equal(zero)
	}
	next.C = p.checkShrinking(e.C, next.C, noiseless, func(i ir.Index) bool { return single && i == only })
	if p.tolerance.decidesRank && p.plan.Exact && p.Diffuse > 0 {
		// A state that the sample fixes no longer depends on the unknowns, and any trace of an undetermined one makes it infinite.
		next.A.matrix = next.A.Zip(e.A.matrix, func(after, before *expr.Node) *expr.Node {
			return p.when(after.Abs().LessEq(before.Abs().Scale(p.tolerance.zero)).Not(), after)
		})
	}
	p.require(used.Not().Or(noiseless).Or(p.resolves(m.variance, residual)))
	p.checkPredicted(m, used, S.Sub(m.variance).Mul(c.keep))
	c.slope = Ah
	onInnovation(innovation{used: used, residual: residual, variance: S, weight: c.weight, slope: Ah})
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

// absorb is measure for the given measurements, which are nil if there are none.
func (p *part) absorb(e element, measurements func(ir.Index) measurement, tape *staged.Tape, onInnovation func(innovation)) (element, func(adjoint) adjoint) {
	count, scores := len(p.Measurements), p.plan.Sensitivities == plan.ForScore
	if measurements == nil {
		return e, func(a adjoint) adjoint { return a }
	}
	var shelves []*staged.Shelf
	end := p.make.Fold(count, false, e.matrices(), func(j ir.Index, state []matrix) []matrix {
		m := measurements(j)
		p.addMeasurementCost(m)
		next, c := p.update(elementOf(state, false), m, onInnovation)
		if tape == nil {
			return next.matrices()
		}
		if p.fixedRows() {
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
			if p.fixedRows() {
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

// cells returns the current row's values of the part's measurements.
func (p *part) cells() matrix {
	return p.gather(p.Measurements, func(j int) *expr.Node { return p.Load(cell(ir.Row, plan.Values, j)) })
}
