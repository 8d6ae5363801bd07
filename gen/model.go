package gen

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// A plan that Follows evaluates the model at states and times of the kernel's own choosing.

// entries reads a column once, so that later stores to it change nothing.
func entries(column matrix) []*expr.Node {
	read := make([]*expr.Node, column.Rows)
	for i := range read {
		read[i] = column.Get(ir.At(i))
	}
	return read
}

// at returns an evaluator at the part's state x, some time into the current step.
func (p *part) at(x []*expr.Node, elapsed *expr.Node) func(*expr.Node) *expr.Node {
	return p.evaluatorAt(func(state int) *expr.Node { return x[slices.Index(p.States, state)] }, 0,
		func() *expr.Node { return p.stepStart().Add(elapsed) })
}

// call has the host evaluate a Go function with that many results, and their Jacobian.
func (p *part) call(function, results int, x []*expr.Node, elapsed *expr.Node) (values, jacobian matrix) {
	size := max(p.n+1, results*(p.n+1))
	array := p.NewArray(ir.Array, size)
	for i, value := range x {
		p.Store(array.Plus(ir.At(i)), value)
	}
	p.Store(array.Plus(ir.At(p.n)), elapsed)
	p.Call(function, array, size)
	return p.make.Stored(array, results, 1).Computed(), p.make.Stored(array.Plus(ir.At(results)), results, p.n).Computed()
}

func (p *part) driftAt(x matrix, elapsed *expr.Node) (f, F matrix) {
	if p.plan.Opaque {
		return p.call(plan.CallDrift, p.n, entries(x), elapsed)
	}
	value := p.at(entries(x), elapsed)
	return p.evaluate(p.Drift, p.n, 1, value), p.evaluate(p.F, p.n, p.n, value)
}

func (p *part) noisy() bool { return p.plan.Opaque || !p.Q.IsZero() }

func (p *part) diffusionAt(x matrix, elapsed *expr.Node) matrix {
	if p.plan.Opaque {
		_, Q := p.call(plan.CallDiffusion, p.n, nil, elapsed)
		return Q
	}
	if !usesPath(p.Q) {
		return p.evaluate(p.Q, p.n, p.n, p.at(nil, elapsed))
	}
	return p.evaluate(p.Q, p.n, p.n, p.at(entries(x), elapsed))
}

// measureAt returns h and H at the current row.
func (p *part) measureAt(x []*expr.Node) (h, H matrix) {
	m := len(p.Measurements)
	if p.plan.Opaque && p.plan.Follows {
		return p.call(plan.CallMeasure, m, x, p.Const(0))
	}
	value := p.at(x, nil)
	return p.evaluate(p.Measure, m, 1, value), p.evaluate(p.H, m, p.n, value)
}

// typical returns each state's typical standard deviation.
func (p *part) typical() matrix {
	penalty := p.table(p.Penalty, p.n, 1)
	return p.make.Vector(p.n, func(i ir.Index) *expr.Node { return p.Const(1).Div(penalty.Get(i)) })
}
