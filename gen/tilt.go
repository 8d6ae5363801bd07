package gen

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// A step's tilt is the slope in the path of half the log determinant of the cost's
// Hessian, as far as that comes from F. The midpoint rule has A = 2 M - I and
// C = M h Q M', with M = (I - h F / 2)^-1, so the slope is that of h tr(W F) with
//
//	W = (M P A' + C / 2) Lambda M
//
// held fixed. As h shrinks, W tends to P Lambda. The smoother finds W, and another kernel the slope.

// writeWeights stores the entries of W' that meet a Curved entry of F.
func (p *part) writeWeights(start, step element, M matrix, atEnd adjoint) {
	Lambda, spread := averaged(start, step, atEnd)
	if jump, jumps := p.jump(); jumps { // P is that after it
		spread = spread.AddMul(spread, jump.A.T())
	}
	weights := spread
	if !p.plan.Euler {
		weights = M.T().Mul(Lambda.Mul(step.C).Times(p.Const(0.5)).AddMul(spread, M.T()))
	}
	first := cell(ir.Row, plan.Matrices, p.Matrix)
	if len(p.Curved) == p.n*p.n {
		weights.StoreAt(first)
		return
	}
	for word, k := range p.Curved {
		p.Store(first.Plus(ir.At(word)), weights.At(ir.At(k/p.n), ir.At(k%p.n)))
	}
}

func (p *part) readWeights() matrix {
	if len(p.Curved) == p.n*p.n {
		return p.matrixAt(p.Matrix, p.n)
	}
	weights := slices.Repeat([]*expr.Node{p.Const(0)}, p.n*p.n)
	for word, k := range p.Curved {
		weights[k] = p.Load(cell(ir.Row, plan.Matrices, p.Matrix+word))
	}
	return p.make.FromEntries(p.n, p.n, weights)
}

func (k *kernel) tilt() {
	k.rows(false, func() {
		h := k.stepLength()
		for _, p := range k.parts {
			slopes := p.make.Zero(p.n, 1)
			if len(p.Curved) > 0 {
				slopes = p.slopesOfTrace(p.readWeights(), p.gather(p.States, k.wholeStep().point), h.Scale(k.wholeStep().share))
			}
			p.scatter(plan.Means, slopes.Map(func(slope *expr.Node) *expr.Node { return k.when(k.Const(0).Less(h), slope.Mul(h)) }))
		}
	})
}

// slopesOfTrace returns the gradient of tr(W F) at x, given W', by central differences, which
// need no second derivatives and so serve Go functions too. A thousandth of a
// deviation is far below any curvature that a Gaussian could describe.
func (p *part) slopesOfTrace(weights, x matrix, elapsed *expr.Node) matrix {
	const share, digits = 1e-3, 1e-9
	typical, slopes := p.typical(), p.NewArray(ir.Array, p.n)
	p.Loop(ir.At(0), ir.At(p.n), 1, func(state ir.Index) {
		along := func(i ir.Index) *expr.Node { return p.Number(i).Equal(p.Number(state)) }
		// A state is not stepped across zero, where its domain often ends.
		widths := p.make.Vector(p.n, func(i ir.Index) *expr.Node {
			size, width := x.Get(i).Abs(), typical.Get(i).Scale(share)
			return p.when(along(i), least(width, size.Scale(0.5).Max(width.Scale(digits))).Add(size.Scale(digits)))
		})
		sum := p.NewVariable(p.Const(0))
		p.Loop(ir.At(0), ir.At(2), 1, func(side ir.Index) {
			sign := p.Number(side.Times(2).Shift(-1))
			_, F := p.driftAt(x.Add(widths.Times(sign)), elapsed)
			p.Store(sum, p.Load(sum).Add(weights.Inner(F).Mul(sign)))
		})
		slope := p.Load(sum).Div(p.make.Sum(p.n, widths.Get).Scale(2))
		p.Store(slopes.Plus(state), p.when(p.finite(slope), slope))
	})
	return p.make.Stored(slopes, p.n, 1)
}
