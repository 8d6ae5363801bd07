package gen

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// The iterated smoother solves for the change to a path, which keeps the
// unknowns small. Before a series' first row the path counts as 0, so that the
// step of no length to that row turns the prior of the state into that of the change.

func (k *kernel) path(state int) *expr.Node {
	return k.when(k.active, k.Load(cell(ir.Row, plan.Path, state)))
}

// stretch is a step or a half of one, with the path at its ends.
type stretch struct {
	before, after func(state int) *expr.Node
	// It is linearised at point, which is that share of the way through the whole step.
	point func(state int) *expr.Node
	share float64
}

func between(before, after func(int) *expr.Node, share float64) stretch {
	return stretch{before, after, func(state int) *expr.Node { return before(state).Add(after(state)).Scale(0.5) }, share}
}

func (k *kernel) wholeStep() stretch {
	if k.plan.Euler {
		return stretch{k.previousPath, k.path, k.previousPath, 0}
	}
	return between(k.previousPath, k.path, 0.5)
}

// overStep returns an evaluator of expressions times a stretch's length. One
// of no length may be outside their domain.
func (k *kernel) overStep(s stretch, h *expr.Node) func(*expr.Node) *expr.Node {
	value := k.evaluatorAt(s.point, s.share, nil)
	return func(n *expr.Node) *expr.Node {
		if !n.Uses.Has(expr.State) {
			return value(n).Mul(h)
		}
		return k.when(k.Const(0).Less(h), value(n).Mul(h))
	}
}

// collocatedStep linearises the implicit midpoint rule x' - x = h f((x + x')/2) + w,
// with w ~ N(0, h Q). The minimiser of the cost so discretised tends to that of
// the Onsager-Machlup functional in even powers of h, and this is its exact
// Gauss-Newton model, so that a line search on the cost is sound.
func (p *part) collocatedStep(s stretch, h *expr.Node) element {
	n := p.n
	Q := p.evaluate(p.Q, n, n, p.evaluatorAt(s.point, s.share, nil))
	if usesPath(p.Q) { // a step of no length may be outside its domain
		Q = Q.Map(func(q *expr.Node) *expr.Node { return p.when(p.Const(0).Less(h), q) }).Computed()
	}
	hF, hQ := p.timesLength(p.F, n, s, h), Q.Times(h)
	before, after := p.gather(p.States, s.before), p.gather(p.States, s.after)
	noise := after.Sub(before).Sub(p.timesLength(p.Drift, 1, s, h))
	p.addProcessCost(noise, Q, h, before, after)

	column, zero := p.make.Zero(n, 1), p.make.Zero(n, n)
	if p.plan.Euler {
		return element{transition{hF, true}, noise.Times(p.Const(-1)), hQ.Symmetrised(), column, zero}
	}
	M := p.midpointInverse(hF)
	A, C := transition{M.Mul(hF), true}, whole(M).sandwich(hQ, zero)
	return element{A, column.SubMul(M, noise), C, column, zero}
}

func (p *part) midpointInverse(hF matrix) matrix {
	return p.make.Identity(p.n).Sub(hF.Times(p.Const(0.5))).InverseNearIdentity()
}

// halvedStep is two steps of half the length, with the node between them eliminated.
// The path has no such node, so Hermite's cubic gives the point to linearise about.
func (p *part) halvedStep(h *expr.Node) element {
	whole, half := p.wholeStep(), h.Scale(0.5)
	move := p.gather(p.States, p.path).Sub(p.gather(p.States, p.previousPath))
	middle := entries(p.gather(p.States, whole.point).SubMul(p.timesLength(p.F, p.n, whole, h), move.Times(p.Const(1.0/8))))
	atMiddle := func(state int) *expr.Node { return middle[slices.Index(p.States, state)] }
	first, second := between(p.previousPath, atMiddle, 0.25), between(atMiddle, p.path, 0.75)
	joined, _ := combine(p.tilted(p.collocatedStep(first, half), first, half), p.tilted(p.collocatedStep(second, half), second, half))
	return joined
}

// tilted adds to a step what the objective has besides the energy. That is linear
// in the change to the path, and shared between the step's ends.
func (p *part) tilted(step element, s stretch, h *expr.Node) element {
	given := p.make.Zero(p.n, 1)
	if p.plan.Tilted {
		given = p.pushes()
	}
	p.report(plan.Cost, given.Dot(p.gather(p.States, s.point)).Add)
	pull := given.Add(p.timesLength(p.Gradient, 1, s, p.observedLength(h)).Times(p.Const(0.5))).Times(p.Const(-1))
	if p.plan.Euler {
		step.eta = pull
		return step
	}
	pull = pull.Times(p.Const(0.5)).Computed()
	step.b, step.eta = step.b.AddMul(step.C, pull), step.A.transpose().affine(pull, pull)
	return step
}

// observedLength is 0 after the last measurement. There the divergence term would
// pull on the path with no data to answer it, so that a forecast changed the past.
func (k *kernel) observedLength(h *expr.Node) *expr.Node {
	return k.when(k.row.Less(k.field(ir.Observed)), h)
}

// timesLength returns a table at the point where a stretch is linearised, times h.
func (p *part) timesLength(t plan.Table, cols int, s stretch, h *expr.Node) matrix {
	if !t.IsZero() && t.Entries[0].Op == expr.Symbol && !usesPath(t) && !usesData(t) {
		return p.table(t, p.n, cols).Times(h)
	}
	return p.evaluate(t, p.n, cols, p.overStep(s, h))
}

func usesPath(t plan.Table) bool {
	for _, entry := range t.Entries {
		if entry.Uses.Has(expr.State) {
			return true
		}
	}
	return false
}

// aboutPath turns an exact step of the state into one of the change to the path.
func (p *part) aboutPath(step element) element {
	before, after := p.gather(p.States, p.previousPath), p.gather(p.States, p.path)
	noise := after.Sub(before).SubMul(step.A.matrix, before).Sub(step.b)
	p.addProcessCost(noise, step.C, p.arrives.Select(p.Const(1), p.Const(0)), before, after)
	step.b = noise.Times(p.Const(-1))
	return step
}

// blend is the line search's move.
func (k *kernel) blend() {
	k.rows(false, func() {
		for state := range k.plan.States {
			proposed, current := cell(ir.Row, plan.Means, state), k.Load(cell(ir.Row, plan.Path, state))
			k.Store(proposed, current.Add(k.Load(proposed).Sub(current).Mul(k.evaluator(nil)(k.plan.Blend))))
		}
	})
}
