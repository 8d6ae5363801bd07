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

// averaged returns Lambda and Lambda A P, given the filter at a step's start and the adjoint at its end.
func averaged(start, step element, atEnd adjoint) (Lambda, spread matrix) {
	LU := atEnd.Lambda.Mul(step.A.apply(start.A.matrix))
	Lambda = atEnd.Lambda.AddSymmetric(LU.Map((*expr.Node).Neg), LU.T())
	return Lambda, Lambda.Mul(step.A.apply(start.C)).AddMul(LU, start.A.T())
}

// writeStepSensitivities is given the filter at the step's start, and the adjoints at both its ends.
func (p *part) writeStepSensitivities(start, step element, atStart, atEnd adjoint) {
	Lambda, spread := averaged(start, step, atEnd)
	a, b, c, _ := p.MatrixOffsets()
	store := func(offset int, m matrix) { m.StoreAt(cell(ir.Row, plan.Matrices, offset)) }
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

// score adds up each number of the model times the sensitivity to it. With the
// sensitivities held fixed, that sum has the log-likelihood's slope in every parameter.
// Means can be huge beside variances, so the two are summed apart.
func (k *kernel) score() {
	words := make([]int, k.plan.ReportWords()) // all of them, as no kernel before this one has written any
	for word := range words {
		words[word] = word
	}
	defer k.openReports(words...)()
	add := func(word int, counts, term *expr.Node) { k.report(word, k.when(counts, term).Add) }
	k.rows(false, func() {
		for _, p := range k.parts {
			a, b, c, first := p.MatrixOffsets()
			step, starts := p.afterJump(p.exactStep(k.stepLength())), k.active.And(k.arrives.Not())
			add(plan.MeanTerms, k.arrives, p.matrixAt(a, p.n).Inner(step.A.matrix).Add(p.matrixAt(b, 1).Dot(step.b)))
			add(plan.VarianceTerms, k.arrives, p.matrixAt(c, p.n).Inner(step.C))
			k.once(starts, func() { // the step to the first row has no length, and the prior takes its place
				add(plan.MeanTerms, starts, p.matrixAt(b, 1).Dot(p.table(p.PriorMean, p.n, 1)))
				add(plan.VarianceTerms, starts, p.matrixAt(c, p.n).Inner(p.table(p.PriorCovariance, p.n, p.n)))
			})
			if len(p.Measurements) == 0 {
				continue
			}
			measurements := p.measurements()[0].at
			p.make.Fold(len(p.Measurements), false, nil, func(j ir.Index, _ []matrix) []matrix {
				m, from := measurements(j), cell(ir.Row, plan.Matrices, first).Plus(j.Times(p.n+2))
				add(plan.MeanTerms, m.present, p.make.Stored(from, p.n, 1).Dot(m.h).Add(k.Load(from.Plus(ir.At(p.n))).Mul(m.y)))
				add(plan.VarianceTerms, m.present, k.Load(from.Plus(ir.At(p.n+1))).Mul(m.variance))
				return nil
			})
		}
	})
}
