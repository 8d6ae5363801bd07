package gen

import (
	"math"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// Diffuse states start at unknowns d with a flat prior. A filter then holds the
// state given d, N(A d + b, C), and the information (eta, J) about d: an element.

// unknowns is the distribution of d. Its covariance is root root'.
type unknowns struct {
	mean, root matrix
	// open has a column for each direction that the data leave undetermined.
	open matrix
	// has says whether the data determine direction k.
	has    func(k ir.Index) *expr.Node
	logDet *expr.Node
	// sound says whether the solution has kept enough digits, with a factor to spare.
	sound func(spare float64) *expr.Node
}

// solveUnknowns factors J = L D L', and judges what it can of the result.
func (p *part) solveUnknowns(e element) unknowns {
	d, zero, one := e.J.Rows, p.Const(0), p.Const(1)
	if d == 0 {
		return unknowns{mean: e.eta, root: e.J, open: e.J, logDet: zero, sound: func(float64) *expr.Node { return one }}
	}
	termsOf := func(direction matrix) *expr.Node { return direction.Map((*expr.Node).Square).Dot(e.J.Diagonal()) }
	floor := p.table(p.Floor, d, 1)
	rounding := e.J.Diagonal().Times(p.Const(p.tolerance.unseen)).Add(floor)
	determined := func(k ir.Index, pivot *expr.Node, sides []matrix) *expr.Node {
		return sides[0].Row(k).Map((*expr.Node).Square).Dot(rounding).Less(pivot)
	}
	pivots, sides := e.J.Eliminate(determined, p.make.Identity(d), e.eta)
	flags := p.make.Vector(d, func(k ir.Index) *expr.Node { return determined(k, pivots.Get(k), sides).Select(one, zero) })
	has := func(k ir.Index) *expr.Node { return flags.Get(k).Equal(one) }
	inverses := p.make.Vector(d, func(k ir.Index) *expr.Node { return p.when(has(k), one.Div(pivots.Get(k))) })
	roots := inverses.Map((*expr.Node).Sqrt).Computed()
	inverseL := sides[0]
	terms := p.make.Vector(d, func(k ir.Index) *expr.Node { return termsOf(inverseL.Row(k)) })
	u := unknowns{
		has:  has,
		mean: inverseL.T().Mul(sides[1].Zip(inverses, (*expr.Node).Mul)),
		root: p.make.Tabulate(d, d, func(i, k ir.Index) *expr.Node { return inverseL.At(k, i).Mul(roots.Get(k)) }),
		open: p.make.Tabulate(d, d, func(i, k ir.Index) *expr.Node {
			share := inverseL.At(k, i).Square().Mul(e.J.At(i, i))
			rounding := zero.Less(share).And(share.LessEq(terms.Get(k).Scale(p.tolerance.unseen)))
			return p.when(has(k).Or(rounding.And(p.Number(i).Less(p.Number(k)))).Not(), inverseL.At(k, i))
		}),
		logDet: p.make.Sum(d, func(k ir.Index) *expr.Node {
			return p.Apply(expr.Log, has(k).Select(pivots.Get(k), one))
		}),
	}
	kept := func(k ir.Index, spare float64) *expr.Node {
		// An unknown's variance times its information says how much J's rounding is magnified.
		magnified := e.J.At(k, k).Mul(u.root.Row(k).Dot(u.root.Row(k)))
		rounded := u.mean.Get(k).Mul(e.J.At(k, k).Mul(magnified).Sqrt())
		unseen := e.J.At(k, k).LessEq(floor.Get(k))
		if p.tolerance.decidesRank {
			unseen = p.Number(k).Less(p.Const(float64(p.Diffuse)))
		}
		sound := p.keepsDigits(one, magnified.Scale(spare)).And(p.resolves(one, rounded))
		return has(k).And(sound).Or(has(k).Not().And(unseen))
	}
	u.sound = func(spare float64) *expr.Node {
		return p.make.All(d, func(k ir.Index) *expr.Node { return kept(k, spare) })
	}
	return u
}

// totalUnknowns solves for d given the whole series, and reports the result.
func (p *part) totalUnknowns() unknowns {
	u := p.solveUnknowns(p.load(slot(ir.Total), p.Columns))
	p.reportUnknowns(u)
	return u
}

func (p *part) reportUnknowns(u unknowns) {
	p.require(u.sound(1))
	p.report(plan.DiffuseLogDet, u.logDet.Add)
	for i, state := range p.States[:p.Columns] {
		k := ir.At(i)
		p.report(p.plan.StateReport(plan.Shift, state), u.mean.Get(k).Add)
		open := u.open.At(k, k).Equal(p.Const(0)).Not()
		p.report(p.plan.StateReport(plan.Open, state), p.flag(open).Add)
	}
}

// given returns a filter's state with d's mean put in, and an A whose columns are d's deviations.
func (u unknowns) given(e element) element {
	e.b, e.A = e.b.AddMul(e.A.matrix, u.mean), whole(e.A.Mul(u.root))
	return e
}

// rowSquares returns base plus the sum of the squares in each row of m.
func rowSquares(base, m matrix) matrix {
	if m.IsZero() {
		return base
	}
	return m.Vector(m.Rows, func(i ir.Index) *expr.Node { return base.Get(i).Add(m.Row(i).Dot(m.Row(i))) })
}

// filtered returns the distribution of the state given the rows so far, and the
// factor of what the unknowns add to its covariance.
func (p *part) filtered(e element) (marginals, matrix) {
	// Only the first rows are filtered again, which is cheap enough to ask for three more digits of the rest.
	spare := 1.0
	if p.plan.Bits == 64 && !p.plan.Pairs && !p.plan.Follows {
		spare = 1000
	}
	u := p.solveUnknowns(e)
	// Each column belongs to one of root and open, so one product serves both.
	both := e.A.Mul(u.root.Add(u.open))
	factor := p.make.Tabulate(p.n, p.Columns, func(i, k ir.Index) *expr.Node { return p.when(u.has(k), both.At(i, k)) })
	variance := rowSquares(e.C.Diagonal(), factor)
	if p.Diffuse > 0 && !p.Looped { // where a branch would cost more than it spares
		variance = p.loosened(variance, e.A.matrix, both, u)
	} else if p.Diffuse > 0 {
		held := variance.Hold(false)
		p.once(p.make.All(p.Columns, u.has).Not(), func() { held.Set(p.loosened(variance, e.A.matrix, both, u)) })
		variance = held.Get()
	}
	return marginals{e.b.AddMul(e.A.matrix, u.mean), variance, p.make.Zero(p.n, 1), u.sound(spare).Not()}, factor
}

// loosened makes the variance infinite for each state that an undetermined direction moves by
// more than rounding. Moves is A times the directions.
func (p *part) loosened(variance, A, moves matrix, u unknowns) matrix {
	var size matrix
	p.Plain(func() { size = A.Map((*expr.Node).Abs).Mul(u.open.Map((*expr.Node).Abs)) })
	floor := u.open.T().Map((*expr.Node).Square).Mul(p.table(p.Floor, p.Columns, 1))
	return p.make.Vector(p.n, func(i ir.Index) *expr.Node {
		settled := p.make.All(p.Columns, func(k ir.Index) *expr.Node {
			rounding := size.At(i, k).Scale(math.Sqrt(p.tolerance.unseen)).Add(floor.Get(k).Mul(variance.Get(i)).Sqrt())
			return u.has(k).Or(moves.At(i, k).Abs().LessEq(rounding))
		})
		return settled.Select(variance.Get(i), p.Const(math.Inf(1)))
	})
}

// checkUnknowns compares the solution for d with what a block's own adjoint says of it.
func (p *part) checkUnknowns(u unknowns, start element, a adjoint) {
	if p.Columns == 0 || p.plan.Euler {
		return
	}
	d, A := p.Columns, u.given(start).A
	gradient := u.root.T().Mul(start.eta.SubMul(start.J, u.mean)).AddMul(A.T(), a.lambda)
	curvature := A.transpose().sandwich(a.Lambda, whole(u.root.T()).sandwich(start.J, p.make.Zero(d, d)))
	p.requireAtSeam(p.sameEntries(gradient, p.make.Zero(d, 1), p.unit, p.unit))
	determined := p.make.View(d, d, func(i, j ir.Index) *expr.Node {
		return p.flag(p.Number(i).Equal(p.Number(j)).And(u.open.At(i, i).Equal(p.Const(0))))
	})
	p.requireAtSeam(p.sameEntries(curvature, determined, p.unit, p.unit))
}
