package expr

import (
	"math"
	"sync"
)

// Each composite operation is given twice: on numbers, and in the operations that kernels have. Both keep their digits in the tails.

func logistic(x float64) float64 {
	if e := math.Exp(-math.Abs(x)); x < 0 {
		return e / (1 + e)
	}
	return 1 / (1 + math.Exp(-x))
}

func softplus(x float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) }

// scaledErfc is exp(u^2) erfc(u), for u of 0 or more.
func scaledErfc(u float64) float64 {
	const converges, levels = 2, 80 // from where that many levels of the continued fraction give all digits
	if u < converges {
		return math.Exp(u*u) * math.Erfc(u)
	}
	fraction := u
	for k := levels; k > 0; k-- {
		fraction = u + float64(k)/2/fraction
	}
	return 1 / (math.SqrtPi * fraction)
}

func logPhi(z float64) float64 {
	if z < 0 {
		return math.Log(scaledErfc(-z/math.Sqrt2)/2) - z*z/2
	}
	return math.Log1p(-math.Erfc(z/math.Sqrt2) / 2)
}

func hazard(z float64) float64 {
	if z < 0 {
		return math.Sqrt2 / math.SqrtPi / scaledErfc(-z/math.Sqrt2)
	}
	return math.Exp(-z*z/2) * math.Sqrt2 / math.SqrtPi / math.Erfc(-z/math.Sqrt2)
}

func writtenOut(op Op, x *Node) *Node {
	g := x.graph
	zero, one := g.Const(0), g.Const(1)
	negative, decayed := x.Less(zero), g.Apply(Exp, x.Abs().Neg())
	switch op {
	case Floor:
		nearest := g.Apply(Round, x)
		return x.Less(nearest).Select(nearest.Sub(one), nearest)
	case Log1p: // what 1 + x rounds away comes back in the ratio
		sum := one.Add(x)
		log := g.Apply(Log, sum)
		return sum.Equal(one).Select(x, one.Less(x).Select(log, log.Mul(x.Div(sum.Sub(one)))))
	case Logistic:
		return negative.Select(decayed, one).Div(one.Add(decayed))
	case Softplus:
		return x.Max(zero).Add(g.Apply(Log1p, decayed))
	case Erf:
		return erfOf(x)
	default:
	}
	halfSquare := x.Square().Scale(0.5)
	scaled, bell := scaledErfcOf(x.Abs().Scale(1/math.Sqrt2)).Scale(0.5), g.Apply(Exp, halfSquare.Neg())
	if op == LogPhi {
		return negative.Select(g.Apply(Log, scaled).Sub(halfSquare), g.Apply(Log1p, scaled.Mul(bell).Neg()))
	}
	return negative.Select(one, bell).Div(negative.Select(scaled, one.Sub(scaled.Mul(bell)))).Scale(1 / (math.Sqrt2 * math.SqrtPi))
}

// erfOf takes its series near 0, where 1 - erfc would cancel.
func erfOf(x *Node) *Node {
	const near, terms = 0.5, 12 // the first term left out is 1e-17 there
	g, square := x.graph, x.Square()
	series := g.Const(0)
	for k := terms - 1; k >= 0; k-- {
		series = g.Const(2 / math.SqrtPi / math.Gamma(float64(k+1)) / float64(2*k+1)).Sub(series.Mul(square))
	}
	far := g.Const(1).Sub(g.Apply(Exp, square.Neg()).Mul(scaledErfcOf(x.Abs())))
	return x.Abs().Less(g.Const(near)).Select(series.Mul(x), x.Less(g.Const(0)).Select(far.Neg(), far))
}

// In t = 3 / (3 + u), scaledErfc over t is so smooth on all of [0, 1] that this many Chebyshev terms give fifteen digits.
const erfcKnee, erfcTerms = 3, 26

var erfcCoefficients = sync.OnceValue(func() (coefficients [erfcTerms]float64) {
	for point := range erfcTerms {
		turn := func(k int) float64 { return math.Cos(math.Pi * float64(k*(2*point+1)%(4*erfcTerms)) / (2 * erfcTerms)) }
		t := (1 + turn(1)) / 2
		for k := range coefficients {
			coefficients[k] += 2.0 / erfcTerms * turn(k) * scaledErfc(erfcKnee/t-erfcKnee) / t
		}
	}
	return coefficients
})

// scaledErfcOf sums that series by Clenshaw's rule.
func scaledErfcOf(u *Node) *Node {
	g, coefficients := u.graph, erfcCoefficients()
	t := g.Const(erfcKnee).Div(u.Add(g.Const(erfcKnee)))
	twice, sum, last := t.Scale(4).Sub(g.Const(2)), g.Const(0), g.Const(0)
	for k := erfcTerms - 1; k > 0; k-- {
		sum, last = twice.Mul(sum).Add(g.Const(coefficients[k]).Sub(last)), sum
	}
	return twice.Mul(sum).Add(g.Const(coefficients[0])).Scale(0.5).Sub(last).Mul(t)
}

// compositeSlope returns the derivative by its argument.
func compositeSlope(n *Node) *Node {
	g, x := n.graph, n.Args[0]
	switch n.Op {
	case Log1p:
		return g.Const(1).Div(g.Const(1).Add(x))
	case Logistic:
		return n.Mul(g.Apply(Logistic, x.Neg()))
	case Softplus:
		return g.Apply(Logistic, x)
	case Erf:
		return g.Apply(Exp, x.Square().Neg()).Scale(2 / math.SqrtPi)
	case LogPhi:
		return g.Apply(Hazard, x)
	case Hazard:
		return n.Mul(x.Add(n)).Neg()
	default: // Floor
		return g.Const(0)
	}
}
