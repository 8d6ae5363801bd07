package gen

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// Extrapolating a covariance could make it indefinite, and would miss the balance
// of noise and decay in a fast mode. So a flow's noise is integrated with
// exponentials of F, as the commutator-free Magnus method of order 4 does.

// bend returns how much F and Q change over a substep, over the change allowed.
func (g *integrator) bend(s substep) *expr.Node {
	abs := (*expr.Node).Abs
	change, size := s.F.Sub(g.F).Map(abs).Mul(g.deviation), g.F.Map(abs).Mul(g.deviation)
	bend := g.worst(g.Const(0), g.n, func(i ir.Index) *expr.Node {
		return change.Get(i).Mul(g.h).Div(size.Get(i).Mul(g.h).Add(g.deviation.Get(i)))
	})
	if g.noiseChanges() {
		Q := g.diffusions(s)
		bend = g.worst(bend, g.n, func(i ir.Index) *expr.Node {
			start, middle, end := Q[0].At(i, i), Q[1].At(i, i), Q[2].At(i, i)
			unseen := g.deviation.Get(i).Square().Scale(g.slope) // noise that starts from nothing
			return end.Sub(middle).Abs().Add(middle.Sub(start).Abs()).Mul(g.h).Div(start.Add(middle).Add(end).Mul(g.h).Add(unseen))
		})
	}
	return bend.Scale(1 / g.accuracy.bend)
}

func (g *integrator) noiseChanges() bool { return g.Timed || usesPath(g.Q) }

// diffusions returns Q at the start, the middle and the end of the substep.
func (g *integrator) diffusions(s substep) (Q [3]matrix) {
	for k := range Q {
		x := g.x
		if usesPath(g.Q) {
			x = x.Add(s.flowState[flowMove].Times(g.Const(float64(k) / 2)))
		}
		if Q[k] = Q[0]; k == 0 || g.noiseChanges() {
			Q[k] = g.diffusionAt(x, g.elapsed.Add(g.h.Scale(float64(k)/2)))
		}
	}
	return Q
}

// addNoise carries the covariance C over a substep.
func (g *integrator) addNoise(C matrix, s substep) matrix {
	F, Q := [3]matrix{g.F, g.F, s.F}, g.diffusions(s)
	mixes := [][3]float64{{0.5, 0, 0.5}}
	if !g.plan.Rough {
		// Hermite's cubic gives the middle, damped so that a fast mode cannot throw it far.
		sag := s.damping.Mul(g.f.Sub(s.f)).Times(g.h.Scale(1.0 / 8))
		_, F[1] = g.driftAt(g.x.Add(s.flowState[flowMove].Times(g.Const(0.5))).Add(sag), g.elapsed.Add(g.h.Scale(0.5)))
		mixes = [][3]float64{{1.0 / 2, 2.0 / 3, -1.0 / 6}, {-1.0 / 6, 2.0 / 3, 1.0 / 2}}
	}
	for _, shares := range mixes {
		mix := func(m [3]matrix) matrix {
			if m[0].IsZero() {
				return m[0]
			}
			return g.make.Tabulate(g.n, g.n, func(i, j ir.Index) *expr.Node {
				return m[0].At(i, j).Scale(shares[0]).Add(m[1].At(i, j).Scale(shares[1])).Add(m[2].At(i, j).Scale(shares[2]))
			})
		}
		density := Q[0]
		if g.noiseChanges() {
			density = mix(Q)
		}
		step := g.frozenStep(mix(F), density, g.h.Scale(1/float64(len(mixes))))
		C = step.A.sandwich(C, step.C)
	}
	return C
}

// frozenStep returns A and C for constant F and Q, to five digits: Simpson's rule
// on a short step, which is a sum of squares, and then doubling.
func (g *integrator) frozenStep(F, Q matrix, h *expr.Node) element {
	const reach = 0.25 // the rate times the short step
	speeds := F.Map((*expr.Node).Abs).Mul(g.deviation)
	rate := g.worst(g.Const(0), g.n, func(i ir.Index) *expr.Node { return speeds.Get(i).Div(g.deviation.Get(i)) })
	return g.byDoubling(h, rate, g.Const(reach), func(tau *expr.Node) element {
		X := F.Times(tau.Scale(0.5)).Computed()
		half := transition{X.AddMul(X, X.Over(2).AddMul(X, X.Over(6))), true}
		weighted := func(weight float64) matrix { return Q.Times(tau.Scale(weight)) }
		column, square := g.make.Zero(g.n, 1), g.make.Zero(g.n, g.n)
		return element{
			A: transition{half.affine(half.matrix, half.matrix), true}, b: column, eta: column, J: square,
			C: half.sandwich(half.sandwich(weighted(1.0/6), weighted(4.0/6)), weighted(1.0/6)),
		}
	})
}
