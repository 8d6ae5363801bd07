package gen

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// The smoother's adjoints are the derivatives of the log-likelihood (Koopman and
// Shephard, 1992). With (lambda, Lambda) at the end of a step, and the filter's
// covariance P and the smoothed mean x at its start, those by the step are
//
//	by b:  lambda
//	by C:  (lambda lambda' - Lambda) / 2
//	by A:  lambda x' - Lambda A P
//
// Unknowns z, standard normal given the data, enter the filter's mean as U z. Each
// product above is then averaged over z.

// writeStepSensitivities is given the filter at the step's start, and the adjoints at both its ends.
func (p *part) writeStepSensitivities(start, step element, atStart, atEnd adjoint) {
	LU := atEnd.Lambda.Mul(step.A.apply(start.A.matrix))
	Lambda := atEnd.Lambda.AddSymmetric(LU.Map((*expr.Node).Neg), LU.T())
	spread := Lambda.Mul(step.A.apply(start.C)).AddMul(LU, start.A.T())
	a, b, c, _ := p.MatrixOffsets()
	store := func(offset int, m matrix) { m.StoreAt(cell(ir.Row, plan.Matrices, offset)) }
	if p.plan.Sensitivities == plan.ForTilt {
		store(a, spread)
		store(c, Lambda.Mul(step.C))
		return
	}
	lambda := atEnd.lambda
	store(a, spread.Map((*expr.Node).Neg).AddOuter(lambda, start.b.AddMul(start.C, atStart.lambda)))
	store(b, lambda)
	store(c, Lambda.Map((*expr.Node).Neg).AddOuter(lambda, lambda).Times(p.Const(0.5)))
}

// writeMeasurementSensitivities is given what measurement j did, and the filter and
// the adjoint just after it. With the gain K, its weight w and u = score - K' lambda,
//
//	by y:         -u
//	by variance:  (u^2 - w - K' Lambda K) / 2
//	by h:         u x - (I - P Lambda) K
//
// None divides by the variance, which may be zero.
func (p *part) writeMeasurementSensitivities(j ir.Index, c correction, after element, a adjoint) {
	LK := a.Lambda.Mul(c.gain)
	u := c.score.Sub(c.gain.Dot(a.lambda))
	byUnknowns := c.slope.Times(c.weight).SubMul(after.A.T(), LK) // u falls by this for each
	moved := after.A.Mul(byUnknowns)
	x := after.b.AddMul(after.C, a.lambda)
	byH := x.Times(u).Sub(c.gain).Sub(moved).AddMul(after.C, LK.AddMul(a.Lambda, moved))
	_, _, _, first := p.MatrixOffsets()
	to := cell(ir.Row, plan.Matrices, first).Plus(j.Times(p.n + 2))
	byH.StoreAt(to)
	p.Store(to.Plus(ir.At(p.n)), u.Neg())
	p.Store(to.Plus(ir.At(p.n+1)), u.Square().Add(byUnknowns.Dot(byUnknowns)).Sub(c.weight).Sub(c.gain.Dot(LK)).Scale(0.5))
}

func (p *part) matrixAt(offset, cols int) matrix {
	return p.make.Stored(cell(ir.Row, plan.Matrices, offset), p.n, cols)
}

// inner returns the sum of the products of two matrices' entries.
func (p *part) inner(a, b matrix) *expr.Node {
	return p.make.Sum(a.Rows, func(i ir.Index) *expr.Node { return a.Row(i).Dot(b.Row(i)) })
}

// score adds up each number of the model times the sensitivity to it. With the
// sensitivities held fixed, that sum has the log-likelihood's slope in every parameter.
// Means can be huge beside variances, so the two are summed apart.
func (k *kernel) score() {
	defer k.openReports(plan.MeanTerms, plan.VarianceTerms)()
	add := func(word int, counts, term *expr.Node) { k.report(word, k.when(counts, term).Add) }
	k.rows(false, func() {
		for _, p := range k.parts {
			a, b, c, first := p.MatrixOffsets()
			step, starts := p.exactStep(k.stepLength()), k.active.And(k.arrives.Not())
			add(plan.MeanTerms, k.arrives, p.inner(p.matrixAt(a, p.n), step.A.matrix).Add(p.matrixAt(b, 1).Dot(step.b)))
			add(plan.VarianceTerms, k.arrives, p.inner(p.matrixAt(c, p.n), step.C))
			k.once(starts, func() { // the step to the first row has no length, and the prior takes its place
				add(plan.MeanTerms, starts, p.matrixAt(b, 1).Dot(p.table(p.PriorMean, p.n, 1)))
				add(plan.VarianceTerms, starts, p.inner(p.matrixAt(c, p.n), p.table(p.PriorCovariance, p.n, p.n)))
			})
			if len(p.Measurements) == 0 {
				continue
			}
			measurements := p.measurements()
			p.make.Fold(len(p.Measurements), false, nil, func(j ir.Index, _ []matrix) []matrix {
				m, from := measurements(j), cell(ir.Row, plan.Matrices, first).Plus(j.Times(p.n+2))
				add(plan.MeanTerms, m.present, p.make.Stored(from, p.n, 1).Dot(m.h).Add(k.Load(from.Plus(ir.At(p.n))).Mul(m.y)))
				add(plan.VarianceTerms, m.present, k.Load(from.Plus(ir.At(p.n+1))).Mul(m.variance))
				return nil
			})
		}
	})
}

// tilt finds for each step the slope in the path of half the log determinant of the
// cost's Hessian, as far as that comes from F. The midpoint rule has A = 2 M - I and
// C = M h Q M', with M = (I - h F / 2)^-1, so the slope is that of h tr(W F) with
//
//	W = (M P A' + C / 2) Lambda M
//
// held fixed. As h shrinks, W tends to P Lambda.
func (k *kernel) tilt() {
	k.rows(false, func() {
		h := k.stepLength()
		for _, p := range k.parts {
			a, _, c, _ := p.MatrixOffsets()
			x, elapsed, W := p.gather(p.States, p.previousPath), k.Const(0), p.matrixAt(a, p.n).T()
			if !k.plan.Euler {
				x, elapsed = x.Add(p.gather(p.States, p.path)).Times(k.Const(0.5)).Computed(), h.Scale(0.5)
				_, F := p.driftAt(x, elapsed)
				M := p.make.Identity(p.n).Sub(F.Times(elapsed)).InverseNearIdentity()
				W = p.matrixAt(c, p.n).T().Times(k.Const(0.5)).AddMul(M, W).Mul(M)
			}
			slopes := p.slopesOfTrace(W, x, elapsed)
			p.scatter(plan.Means, slopes.Map(func(slope *expr.Node) *expr.Node { return k.when(k.Const(0).Less(h), slope.Mul(h)) }))
		}
	})
}

// slopesOfTrace returns the gradient of tr(W F) at x by central differences, which
// need no second derivatives and so serve Go functions too. A thousandth of a
// deviation is far below any curvature that a Gaussian could describe.
func (p *part) slopesOfTrace(W, x matrix, elapsed *expr.Node) matrix {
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
			p.Store(sum, p.Load(sum).Add(p.inner(W.T(), F).Mul(sign)))
		})
		slope := p.Load(sum).Div(p.make.Sum(p.n, widths.Get).Scale(2))
		p.Store(slopes.Plus(state), p.when(p.finite(slope), slope))
	})
	return p.make.Stored(slopes, p.n, 1)
}
