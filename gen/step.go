package gen

import (
	"math"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// advanced is an element after a step.
type advanced struct {
	// backwards is the smoother's affine map over the step, and noise the step's own C.
	next, backwards element
	noise           matrix
	// slip is as checkCombination returns it.
	slip *expr.Node
}

// advance carries an element over the step that ends at the current row. For the
// checks, given puts the unknowns into e, unless they are in already.
func (p *part) advance(e element, given func(element) element) advanced {
	h := p.stepLength()
	p.require(p.Const(0).LessEq(h))
	var step element
	switch {
	case p.plan.Shot:
		step = p.tilted(p.shotStep(), p.wholeStep(), h)
	case p.plan.Halved:
		step = p.halvedStep(h)
	case p.plan.Collocated:
		step = p.tilted(p.collocatedStep(p.wholeStep(), h), p.wholeStep(), h)
	case p.plan.Euler:
		jump, jumps := p.jump()
		if jumps {
			e = joined(e, jump)
		}
		next, backwards := p.eulerForwards(e, h)
		if jumps { // no measurement enters such a step, so its map is only an A
			backwards.A = transition{backwards.A.affine(jump.A.matrix, backwards.A.matrix), true}
		}
		return advanced{next: next, backwards: backwards, slip: p.Const(0)}
	case p.plan.Iterated:
		step = p.aboutPath(p.exactStep(h))
	default:
		step = p.exactStep(h)
	}
	step = p.commonSpread(p.afterJump(step))
	step.b, step.eta = p.perturbed(step.b, step.C, step.eta, step.J)
	c := combination(e, step)
	slip := p.checkCombination(e, step, c, p.Const(1))
	if !p.plan.Collocated {
		p.checkDecay(given(e), c.joined, step.A.matrix)
	}
	return advanced{c.joined, c.backwards, step.C, slip}
}

func asIs(e element) element { return e }

// drivers returns the numbers in which a step's b and eta are linear.
func (p *part) drivers() matrix {
	entries := []*expr.Node{p.Const(1)}
	if p.Varying {
		return p.make.Scalar(entries[0])
	}
	value := p.evaluator(nil)
	for _, i := range p.Forced {
		entries = append(entries, value(p.Drift.Entries[i]))
	}
	if p.plan.Continuous {
		for j, column := range p.Measurements {
			y := p.Load(cell(ir.PreviousRow, plan.Values, column))
			if !p.Measure.IsZero() {
				y = y.Sub(value(p.Measure.Entries[j]))
			}
			entries = append(entries, p.when(p.arrives, y))
		}
	}
	return p.make.FromEntries(len(entries), 1, entries)
}

// term returns one order of the Taylor series.
func (p *part) term(t plan.Term, drivers int) parameters[matrix] {
	n := p.n
	return parameters[matrix]{
		p.table(t.A, n, n), p.table(t.B, n, drivers), p.table(t.C, n, n), p.table(t.Eta, n, drivers), p.table(t.J, n, n),
	}
}

// timesStep returns the step's coefficients times its length. They are the first
// order of its series.
func (p *part) timesStep(h *expr.Node) coefficients[matrix] {
	drivers := p.drivers()
	t := p.term(p.Terms[0], drivers.Rows)
	return coefficients[matrix]{
		F: t.A.Times(h).Computed(), c: t.b.Mul(drivers).Times(h), Q: t.C.Times(h),
		g: t.eta.Mul(drivers).Times(h), G: t.J.Times(h).Computed(),
	}
}

func (p *part) eulerCoefficients(h *expr.Node) coefficients[matrix] {
	m := p.timesStep(h)
	m.c, m.g = p.perturbed(m.c, m.Q, m.g, m.G)
	return m
}

func (e element) parameters() parameters[matrix] {
	return parameters[matrix]{e.A.matrix, e.b, e.C, e.eta, e.J}
}

func fromParameters(p parameters[matrix], lessIdentity bool) element {
	return element{transition{p.A, lessIdentity}, p.b, p.C.Symmetrised(), p.eta, p.J.Symmetrised()}
}

// eulerForwards takes one Euler step on the forward equations, whose b and C are
// the Kalman-Bucy filter's.
func (p *part) eulerForwards(e element, h *expr.Node) (next, backwards element) {
	m, now := p.eulerCoefficients(h), e.parameters()
	PG := e.C.Mul(m.G)
	// Past these the step takes away more variance than there is, or outruns the drift.
	speed := m.F.Map((*expr.Node).Abs)
	p.require(p.make.Sum(p.n, PG.Diagonal().Get).LessEq(p.Const(1)))
	p.require(p.make.All(p.n, func(i ir.Index) *expr.Node { return speed.Row(i).Dot(speed.T().Row(i)).LessEq(p.Const(1)) }))
	backwards = element{A: transition{m.F.Sub(PG), true}, eta: m.g.SubMul(m.G, e.b).Computed(), J: m.G}
	return fromParameters(now.add(forwardSlope(m, []parameters[matrix]{now})), false), backwards
}

// eulerBackwards puts one Euler step on the backward equations in front of e.
func (p *part) eulerBackwards(e element) element {
	now := e.parameters()
	return fromParameters(now.add(backwardSlope(p.eulerCoefficients(p.stepLength()), now)), false)
}

// exactStep returns the element of a step with constant coefficients.
func (p *part) exactStep(h *expr.Node) (step element) {
	if len(p.Groups) > 0 {
		step = p.groupedStep(h)
	} else if p.cache != nil {
		step = p.cachedStep(h)
	} else {
		step = p.seriesStep(h, p.drivers())
	}
	if p.Timed {
		step.b = step.b.Add(p.pushes())
	}
	return step
}

// seriesStep gives b and eta a column for each of drivers.
func (p *part) seriesStep(h *expr.Node, drivers matrix) element {
	if len(p.Rates.Entries) == 0 {
		return p.shortStep(h, h, drivers)
	}
	value := p.evaluator(nil)
	rate, longest := value(p.Rates.Entries[0]), value(p.Rates.Entries[1])
	var first element
	return p.byDoubling(h, rate, longest, func(short *expr.Node) element {
		first = p.shortStep(short, short.Mul(rate), drivers)
		return first
	}).withZerosOf(first)
}

// byDoubling halves a step until its length times the rate is at most longest, and
// combines the short element with itself as often. That is stable for any stiffness or gap.
func (p *part) byDoubling(h, rate, longest *expr.Node, shortStep func(length *expr.Node) element) element {
	zero, one := p.Const(0), p.Const(1)
	tooLong := func(h *expr.Node) *expr.Node {
		return p.flag(longest.Less(h.Mul(rate)).And(h.Less(p.Const(math.Inf(1)))))
	}
	length, halvings, pending := p.NewVariable(h), p.NewVariable(zero), p.NewVariable(tooLong(h))
	p.While(pending, func() {
		halve := p.Load(pending)
		shorter := p.Load(length).Mul(one.Sub(halve.Scale(0.5)))
		p.Store(halvings, p.Load(halvings).Add(halve))
		p.Store(length, shorter)
		p.Store(pending, tooLong(shorter))
	})
	step := shortStep(p.Load(length)).hold(true)
	p.While(halvings, func() {
		left, half := p.Load(halvings), step.get()
		doubled := combination(half, half)
		p.checkCombination(half, half, doubled, zero.Less(left))
		step.set(doubled.joined.or(half, zero.Less(left)))
		p.Store(halvings, left.Sub(one).Max(zero))
	})
	return step.get()
}

// withZerosOf restores the structural zeros of a series, which doubling keeps
// but a loop hides, provided that the series was long enough to show them all.
func (e element) withZerosOf(series element) element {
	if e.b.Looped || e.b.Rows > varyingOrder/2 {
		return e
	}
	matrices := e.matrices()
	for i, pattern := range series.matrices() {
		matrices[i] = matrices[i].Zip(pattern, func(entry, term *expr.Node) *expr.Node {
			if term.Is(0) {
				return term
			}
			return entry
		})
	}
	return elementOf(matrices, true)
}

// shortStep sums the Taylor series, which for constant coefficients is in tau.
func (p *part) shortStep(h, tau *expr.Node, drivers matrix) element {
	if p.Varying {
		series := taylor(p.timesStep(h), p.identity().parameters(), varyingOrder)
		sum := series[varyingOrder-1]
		for k := varyingOrder - 2; k >= 0; k-- {
			sum = sum.add(series[k])
		}
		return fromParameters(sum, true)
	}
	var series [5][]matrix
	for _, t := range p.Terms {
		for i, m := range p.term(t, drivers.Rows).list() {
			series[i] = append(series[i], m)
		}
	}
	return element{
		A: transition{polynomial(series[0], tau).Computed(), true},
		b: polynomial(series[1], tau).Computed().Mul(drivers), C: polynomial(series[2], tau).Symmetrised(),
		eta: polynomial(series[3], tau).Computed().Mul(drivers), J: polynomial(series[4], tau).Symmetrised(),
	}
}

// polynomial returns a view of the sum of terms[k] x^(k+1) by Horner's rule,
// striding over the orders that an entry lacks.
func polynomial(terms []matrix, x *expr.Node) matrix {
	first, used := terms[0], false
	for _, term := range terms {
		used = used || !term.IsZero()
	}
	if !used {
		return first
	}
	power := func(k int) *expr.Node { return first.Apply(expr.Pow, x, first.Const(float64(k))) }
	return first.View(first.Rows, first.Cols, func(i, j ir.Index) *expr.Node {
		sum, order := first.Const(0), len(terms)
		for k := len(terms); k > 0; k-- {
			if term := terms[k-1].At(i, j); !term.Is(0) {
				sum, order = term.Add(timesPower(sum, power, order-k)), k
			}
		}
		return timesPower(sum, power, order)
	})
}

// timesPower keeps to powers that the graph turns into products.
func timesPower(value *expr.Node, power func(int) *expr.Node, k int) *expr.Node {
	const most = 8
	for ; k > most; k -= most {
		value = value.Mul(power(most))
	}
	return value.Mul(power(k))
}
