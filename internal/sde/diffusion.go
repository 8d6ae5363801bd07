package sde

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
)

// clampedDiffusion gives no noise to a state whose variance has gone negative with the state, as r does under a square root.
func (e *Equations) clampedDiffusion() []*expr.Node {
	written, n, zero := nodes(e.Diffusion), len(e.Drift), e.graph().Const(0)
	clamped := slices.Clone(written)
	for k := range clamped {
		for _, i := range slices.Compact([]int{min(k/n, k%n), max(k/n, k%n)}) {
			if variance := written[i*n+i]; variance.Uses.Has(expr.State) {
				clamped[k] = variance.Less(zero).Select(zero, clamped[k])
			}
		}
	}
	return clamped
}

// Itô's noise has the Q of a step's start. A smoother takes Q along the path, which adds half the
// divergence of Q to the drift of the steps' density. So that much is taken out beforehand.

func (e *Equations) centre() *Equations {
	centred, n, clamped := *e, len(e.Drift), e.clampedDiffusion()
	centred.Drift = slices.Clone(e.Drift)
	for j := range n {
		for i, slope := range expr.Jacobian(clamped[j*n:][:n], []*expr.Node{e.graph().Symbol(expr.State, j)}) {
			centred.Drift[i].Node = centred.Drift[i].Node.Sub(slope.Scale(0.5))
		}
	}
	return &centred
}

// Centred returns the system to linearise about a path. That is s itself unless Q depends on the state.
func (s *System) Centred() *System {
	if s.Equations == nil || s.Equations.centred == nil {
		return s
	}
	centred := *s
	centred.adopt(s.Equations.centred)
	centred.NewEvaluator = func() Evaluator { return newEvaluator(&centred) }
	return &centred
}

// WrittenVariances returns the program for the diagonal of Q, with any negative entry left so.
func (s *System) WrittenVariances() *expr.Program {
	diagonal := make([]*expr.Node, len(s.States))
	for i := range diagonal {
		diagonal[i] = s.Equations.Diffusion[i*len(diagonal)+i].Node
	}
	return expr.Compile(diagonal)
}
