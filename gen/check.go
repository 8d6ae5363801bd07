package gen

import (
	"math"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// Kernels check their own work in two ways. Each subtraction that can cancel is
// held to the digits that must survive it, and each block's ends are compared
// with what the scan found by another route. All tests are of ratios, so that
// none depends on units, and all are written to fail on NaN.

// tolerance holds the limits for one precision.
type tolerance struct {
	// rounding is that of the arithmetic, word that of a stored number, and data
	// that of the model's own numbers.
	rounding, word, data float64
	// variance is the relative error allowed from one cancellation.
	variance float64
	// mean and seam are the errors allowed, in standard deviations, from rounding a
	// mean and between two routes.
	mean, seam float64
	// agreement is how closely noise-free samples of a known value must match it.
	agreement float64
	// decidesRank is true if there are digits to spare to tell that a variance of
	// under zero times its former size is 0.
	decidesRank bool
	zero        float64
	// unseen is the share of the information about some unknowns below which a combination of them has none.
	unseen float64
}

func tolerances(p *plan.Plan) tolerance {
	t := tolerance{word: 0x1p-53, variance: 1e-8, mean: 1e-6, seam: 1e-6, agreement: 1e-11}
	if p.Bits == 32 {
		t = tolerance{word: 0x1p-24, variance: 1e-3, mean: 2e-3, seam: 1e-2, agreement: 1e-7}
	}
	if p.Iterated && !p.Follows { // the iteration and the substeps leave about as much
		t.variance, t.mean, t.seam = 1e-5, 1e-4, 1e-4
		if p.Bits == 32 {
			t.variance, t.mean, t.seam = 2e-2, 1e-2, 5e-2
		}
	}
	t.rounding, t.data = t.word, t.word
	if p.Pairs {
		t.rounding, t.data = 4*t.word*t.word, max(0x1p-53, 4*t.word*t.word)
	}
	if t.decidesRank = p.Pairs && p.Bits == 64; t.decidesRank {
		t.zero = 1e-24
	}
	// Rounding the model's own numbers, such as a phase of thousands of radians, gives
	// a direction that the data do not see up to about this share of their information.
	t.unseen = 1e2 * t.zero
	if p.Rough { // no safer arithmetic follows, and a direction so faint would only throw the path
		t.unseen = 1e-12
	}
	if p.Euler && !p.Iterated { // the two routes differ by the truncation error
		t.seam = 1
	}
	return t
}

// require reports a doubt about the current row unless fine holds.
func (k *kernel) require(fine *expr.Node) { k.reportRowUnless(plan.Doubt, fine) }

// keepsDigits reports whether a result is large enough to be trusted, given the
// size of the terms that it is the difference of.
func (k *kernel) keepsDigits(result, terms *expr.Node) *expr.Node {
	return terms.Scale(k.tolerance.rounding / k.tolerance.variance).LessEq(result)
}

// resolves reports whether rounding a mean of that size is small beside the deviation.
func (k *kernel) resolves(variance, mean *expr.Node) *expr.Node {
	rounding := k.tolerance.rounding
	if k.plan.Iterated && k.plan.Bits == 32 { // the path is stored in single words
		rounding = k.tolerance.word
	} else if k.tolerance.decidesRank { // no more can be done, and the result is rounded far more
		return mean.Abs().Less(k.Const(math.Inf(1)))
	}
	return mean.Scale(rounding / k.tolerance.mean).Square().LessEq(variance)
}

// resolvesState is resolves for a state, which may be known exactly.
func (k *kernel) resolvesState(variance, mean *expr.Node) *expr.Node {
	return k.resolves(variance, mean).Or(variance.Equal(k.Const(0)).And(mean.Abs().Less(k.Const(math.Inf(1)))))
}

// checkShrinking checks the variances after a measurement, but for those that
// are exact. It returns the covariance with any state that a noiseless
// measurement has fixed set to zero.
func (p *part) checkShrinking(before, after matrix, noiseless *expr.Node, exact func(ir.Index) bool) matrix {
	fixed := func(i ir.Index) *expr.Node {
		if !p.tolerance.decidesRank || exact(i) {
			return p.Const(0)
		}
		return noiseless.And(after.At(i, i).LessEq(before.At(i, i).Scale(p.tolerance.zero)))
	}
	p.require(p.make.All(p.n, func(i ir.Index) *expr.Node {
		return pick(exact(i), p.Const(1), fixed(i).Or(p.keepsDigits(after.At(i, i), before.At(i, i))))
	}))
	if !p.tolerance.decidesRank || noiseless.Is(0) {
		return after
	}
	return p.make.Symmetric(p.n, func(i, j ir.Index) *expr.Node { return p.when(fixed(i).Or(fixed(j)).Not(), after.At(i, j)) })
}

// checkPrediction checks the variances after a step.
func (p *part) checkPrediction(before, after matrix, step transition) {
	if !p.tolerance.decidesRank && p.n > 1 {
		terms := step.squares().Mul(before.Diagonal())
		p.require(p.make.All(p.n, func(i ir.Index) *expr.Node { return p.keepsDigits(after.At(i, i), terms.Get(i)) }))
	}
}

// checkDecay checks the states that a step all but forgets. The step holds A - I,
// so what is left of the old state is only known to the rounding of all of it.
func (p *part) checkDecay(before, after element, change matrix) {
	if p.tolerance.decidesRank || len(p.Rates.Entries) == 0 {
		return
	}
	old := rowSquares(before.C.Diagonal(), before.A.matrix)
	p.require(p.make.All(p.n, func(i ir.Index) *expr.Node {
		left, variance := change.At(i, i).Add(p.Const(1)).Abs(), after.C.At(i, i)
		renewed := p.Const(0).Less(variance).And(p.keepsDigits(variance, old.Get(i).Mul(left.Add(p.Const(p.tolerance.rounding)))))
		return p.Const(0.5).Less(left).Or(p.resolvesState(variance, before.b.Get(i)).And(renewed.Or(p.keepsDigits(left, p.Const(1)))))
	}))
}

// checkCombination checks one that takes in continuous observations, where counts
// holds. Both routes to a seam share it, and inverting I + C1 J2 can lose its
// condition twice over. So the results are put back into what they must satisfy:
//
//	M + (M C1) J2 = I
//	M + C1 (M' J2) = I
//	(M C1) surprise = C1 (M' surprise)
//
// The diagonals of the first two have no units. It returns the most by which one
// misses, which is about the relative error of the covariance and the information.
func (p *part) checkCombination(first, second element, c combined, counts *expr.Node) (slip *expr.Node) {
	zero, one := p.Const(0), p.Const(1)
	if !p.plan.Continuous || c.M.Rows == 0 {
		return zero
	}
	slip = p.make.Accumulate(p.n, zero, func(i ir.Index, largest *expr.Node) *expr.Node {
		miss := func(a, b matrix) *expr.Node { return c.M.At(i, i).Add(a.Row(i).Dot(b.Row(i))).Sub(one).Abs() }
		return largest.Max(miss(c.MC, second.J)).Max(miss(first.C, c.backwards.J))
	})
	difference := c.MC.Mul(c.surprise).SubMul(first.C, c.backwards.eta)
	same := p.make.All(p.n, func(i ir.Index) *expr.Node {
		return difference.Get(i).Scale(1 / p.tolerance.mean).Square().LessEq(c.MC.At(i, i))
	})
	// Rounding the surprise moves both sides alike, by the variance times that much.
	terms := second.eta.Map((*expr.Node).Square).AddMul(second.J.Map((*expr.Node).Square), first.b.Map((*expr.Node).Square))
	resolved := p.resolves(one, terms.Dot(c.MC.Diagonal()).Abs().Sqrt())
	p.require(counts.Not().Or(slip.LessEq(p.Const(p.tolerance.variance)).And(same).And(resolved)))
	return slip
}

// checkCorrelations doubts a covariance that is nearly singular. Rounding has then
// spoilt its smallest direction, which the drift may turn onto a state little by
// little, with no single step that cancels.
func (p *part) checkCorrelations(covariance matrix) {
	if p.tolerance.decidesRank || p.n == 1 || p.plan.Euler && !p.plan.Iterated {
		return
	}
	pivots, _ := covariance.Eliminate(func(_ ir.Index, pivot *expr.Node, _ []matrix) *expr.Node { return p.Const(0).Less(pivot) })
	p.require(p.make.All(p.n, func(i ir.Index) *expr.Node { return p.keepsDigits(pivots.Get(i), covariance.At(i, i)) }))
}

// marginals is each state's mean and variance, and the size of the terms that the variance came from.
// A filter's are unsettled, and not to be trusted, while its unknowns are ill-conditioned.
type marginals struct {
	mean, variance, terms matrix
	unsettled             *expr.Node
}

// checked returns the variances once they are known to be sound. With no safer
// form left to retry in, it clears those lost in rounding and reports by how much.
func (p *part) checked(m marginals) matrix {
	sound := func(i ir.Index) *expr.Node { return p.keepsDigits(m.variance.Get(i), m.terms.Get(i)) }
	if !p.tolerance.decidesRank {
		roughness := p.roughness(p.Drift, p.Measure)
		p.require(p.active.Not().Or(m.unsettled).Or(p.make.All(p.n, func(i ir.Index) *expr.Node {
			return sound(i).And(p.resolvesState(m.variance.Get(i), m.mean.Get(i).Scale(roughness)))
		}).And(p.outlastsRounding(m))))
		return m.variance
	}
	blur := func(i ir.Index) *expr.Node { return m.terms.Get(i).Scale(p.tolerance.rounding) }
	p.require(p.active.Not().Or(p.make.All(p.n, func(i ir.Index) *expr.Node {
		return blur(i).Scale(-1e4).LessEq(m.variance.Get(i)).And(p.resolves(nil, m.mean.Get(i)))
	})))
	for i, state := range p.States {
		p.report(p.plan.StateReport(plan.Blur, state), p.when(sound(ir.At(i)).Not(), blur(ir.At(i))).Max)
		p.report(p.plan.StateReport(plan.Peak, state), m.variance.Get(ir.At(i)).Max)
	}
	return p.make.Vector(p.n, func(i ir.Index) *expr.Node { return p.when(blur(i).Less(m.variance.Get(i)), m.variance.Get(i)) })
}

// outlastsRounding reports whether a row's result is safe from the rounding of
// G = H' R^-1 H. That is a false pull on the states, the same at every step and on
// both routes to a seam, which builds up for as long as the filter remembers. It
// tells where a sensor sees a sum of states far better than each is known. The
// rounding of a diagonal G only changes R in its last digit.
func (p *part) outlastsRounding(m marginals) *expr.Node {
	if len(p.Recall.Entries) == 0 {
		return p.Const(1)
	}
	time := p.table(p.Recall, 1, 1).Value().Max(p.stepLength())
	if !p.Varying && len(p.Rates.Entries) > 0 { // the first term of the series is G over the rate
		time = time.Mul(p.table(p.Rates, 2, 1).Get(ir.At(0)))
	}
	G := p.table(p.Terms[0].J, p.n, p.n)
	sd := m.variance.Map(func(v *expr.Node) *expr.Node { return p.when(v.Less(p.Const(math.Inf(1))), v.Sqrt()) }).Computed()
	pull := p.make.Sum(p.n, func(i ir.Index) *expr.Node {
		return sd.Get(i).Mul(p.make.Sum(p.n, func(j ir.Index) *expr.Node {
			return p.when(p.Number(i).Equal(p.Number(j)).Not(), G.At(i, j).Abs().Mul(m.mean.Get(j).Abs().Add(sd.Get(j))))
		}))
	})
	return pull.Mul(time).Scale(p.tolerance.rounding).LessEq(p.Const(p.tolerance.mean))
}

// requireAtSeam reports a block whose two routes disagree.
func (k *kernel) requireAtSeam(fine *expr.Node) { k.reportRowUnless(plan.Seam, fine) }

// yardstick returns the deviations in which two routes are compared.
func (p *part) yardstick(m marginals) matrix {
	return p.make.Vector(p.n, func(i ir.Index) *expr.Node {
		variance := m.variance.Get(i)
		if p.tolerance.decidesRank {
			variance = variance.Max(m.terms.Get(i).Scale(1e4 * p.tolerance.rounding / p.tolerance.seam))
		}
		return variance.Max(p.Const(0)).Sqrt()
	})
}

// sameMeans compares two routes to a mean. Where it has no deviation, or no
// more digits can be had, they may differ by the rounding of a number of that size.
func (p *part) sameMeans(a, b, sd, size matrix) *expr.Node {
	return p.make.All(p.n, func(i ir.Index) *expr.Node {
		rounding := size.Get(i).Abs().Add(a.Get(i).Abs()).Scale(1e3 * p.tolerance.rounding)
		if p.plan.Euler && !p.plan.Iterated {
			rounding = size.Get(i).Abs().Add(a.Get(i).Abs())
		}
		if !p.tolerance.decidesRank {
			rounding = p.when(sd.Get(i).Equal(p.Const(0)), rounding)
		}
		return a.Get(i).Sub(b.Get(i)).Abs().LessEq(sd.Get(i).Scale(p.tolerance.seam).Add(rounding))
	})
}

// sameEntries compares two routes to a matrix whose entry i, j has the size rows[i] cols[j].
func (p *part) sameEntries(a, b matrix, rows, cols func(ir.Index) *expr.Node) *expr.Node {
	return p.make.All(a.Rows, func(i ir.Index) *expr.Node {
		return p.make.All(a.Cols, func(j ir.Index) *expr.Node {
			return a.At(i, j).Sub(b.At(i, j)).Abs().LessEq(rows(i).Mul(cols(j)).Scale(p.tolerance.seam))
		})
	})
}

func (k *kernel) unit(ir.Index) *expr.Node { return k.Const(1) }
