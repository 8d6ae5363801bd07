package gen

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

var (
	// A path's own error has to be far below the 0.001 deviations at which iteration
	// stops. Nodes take over where a step would need thousands of substeps.
	shootAccuracy = accuracy{deviation: 1e-5, size: 1e-7, slope: 1e-5, bend: 0.1, substeps: 1 << 12}
	// A filter has no nodes to fall back on. Its substeps take some seconds at most.
	filterAccuracy = accuracy{deviation: 1e-5, size: 1e-8, slope: 1e-5, bend: 0.05, substeps: 1 << 21}
	// A starting path is good enough within a small share of a deviation.
	startAccuracy = accuracy{deviation: 0.03, size: 1e-4, slope: 1e-2, bend: 0.5, substeps: 1 << 14}
)

// shoot linearises each step about the flow from the path at its start (multiple
// shooting). With no process noise that is exact for a step of any length.
//
// Noise takes the path off the flow. A constant push u on the noisy states brings
// the flow near the path's next node, which leaves an error of second order in the
// length. The push is only there to linearise about, so its effect is taken out of b.
func (k *kernel) shoot() {
	k.rows(false, func() {
		h := k.stepLength()
		for _, p := range k.parts {
			after := p.gather(p.States, p.path)
			r := flowRequest{
				accuracy: shootAccuracy, start: p.gather(p.States, p.previousPath), from: k.Const(0), length: h,
				control: p.make.Zero(p.n, 1), deviation: p.typical(),
			}
			if p.noisy() {
				missed, Q := after.Sub(p.flow(r).end), p.diffusionAt(p.middleOfPath(), h.Scale(0.5))
				r.control = p.make.Vector(p.n, func(i ir.Index) *expr.Node {
					return k.when(k.Const(0).Less(Q.At(i, i).Mul(h)), missed.Get(i).Div(h))
				})
			}
			r.linearised = true
			step := p.flow(r)
			a, b, c, _ := p.MatrixOffsets()
			step.A.StoreAt(cell(ir.Row, plan.Matrices, a))
			step.end.Sub(after).Sub(step.steered).StoreAt(cell(ir.Row, plan.Matrices, b))
			step.C.StoreAt(cell(ir.Row, plan.Matrices, c))
		}
	})
}

// shotStep is the step that shoot found.
func (p *part) shotStep() element {
	column, square := p.make.Zero(p.n, 1), p.make.Zero(p.n, p.n)
	step := element{
		A: transition{p.supplied(p.Shot.A, p.n), true}, b: p.supplied(p.Shot.B, 1),
		C: p.supplied(p.Shot.C, p.n).Symmetrised(), eta: column, J: square,
	}
	p.addProcessCost(step.b, step.C, p.flag(p.arrives), p.gather(p.States, p.previousPath), p.gather(p.States, p.path))
	return step
}

// middleOfPath reads nothing unless Q needs it.
func (p *part) middleOfPath() matrix {
	if !usesPath(p.Q) {
		return matrix{}
	}
	return p.gather(p.States, p.wholeStep().point)
}
