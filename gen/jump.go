package gen

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// A jump follows its row's measurement, so it is the first part of the step to the next node.

// jumpEvaluator writes a jump's formulas at the given state. They are 0 before a series' first row.
func (k *kernel) jumpEvaluator(state func(i int) *expr.Node) func(*expr.Node) *expr.Node {
	value := k.evaluator(state)
	return func(n *expr.Node) *expr.Node { return k.when(k.arrives, value(n)) }
}

func (k *kernel) pathBeforeJump(state int) *expr.Node {
	return k.when(k.arrives, k.Load(cell(ir.PreviousRow, plan.Path, state)))
}

// previousPath is where the step to the current row starts.
func (k *kernel) previousPath(state int) *expr.Node {
	before := k.pathBeforeJump(state)
	for _, p := range k.parts {
		if i := slices.Index(p.States, state); i >= 0 && !p.Jump.IsZero() {
			return before.Add(k.jumpEvaluator(k.pathBeforeJump)(p.Jump.Entries[i]))
		}
	}
	return before
}

// jumpAt returns the element of the jump, linearised at a state, whose b is the jump there.
func (p *part) jumpAt(state func(i int) *expr.Node) element {
	value, square := p.jumpEvaluator(state), p.make.Zero(p.n, p.n)
	return element{transition{p.evaluate(p.JumpSlopes, p.n, p.n, value), true}, p.evaluate(p.Jump, p.n, 1, value), square, p.make.Zero(p.n, 1), square}
}

// jump returns that of the state, or of the change to the path. It reports whether there is one.
func (p *part) jump() (e element, jumps bool) {
	if !p.plan.Iterated {
		return p.jumpAt(nil), !p.Jump.IsZero() || !p.JumpSlopes.IsZero()
	}
	e = p.jumpAt(p.pathBeforeJump)
	e.b = p.make.Zero(p.n, 1)
	return e, !p.JumpSlopes.IsZero()
}

// afterJump returns a step with the jump put before it.
func (p *part) afterJump(step element) element {
	if jump, jumps := p.jump(); jumps {
		return joined(jump, step)
	}
	return step
}

func (p *part) surveyJump() {
	if p.plan.Iterated { // there a path's cost shows what is wrong
		return
	}
	value := p.jumpEvaluator(nil)
	for _, formula := range slices.Concat(p.Jump.Entries, p.JumpSlopes.Entries) {
		p.require(p.finite(value(formula)))
	}
}
