package family

import (
	"cmp"
	"math"

	"github.com/bucy-go/bucy/internal/expr"
)

// A Kalman update sees a density as the parabola that touches its cost at the path. That is a parabola
// in the predictor: the innermost part of the arguments through which alone they depend on the state.
// Where the predictor is linear, as in exp(level + season), the curvature is the cost's own.

// StandIn is that parabola. At a change d in the predictor it is Cost - Pull d + Bend d^2 / 2.
type StandIn struct {
	Predictor                  *expr.Node
	Cost, Deviance, Pull, Bend *expr.Node
}

// Besides the states, a StandIn uses these, as State symbols numbered from the last state on.
const (
	Value = iota
	Weight
	// Caution is one of the levels below.
	Caution
	Extras
)

// The levels of caution.
const (
	// Observed bends as the cost does, but never downwards. Covariances and the likelihood need that.
	Observed = iota
	// Safe bends enough that a step cannot overshoot far, as Newton's does away from the mode.
	Safe
	// Credulous also takes heavy tails for normal ones, so that a filter cannot mistake the truth for outliers.
	Credulous
)

// StandIns returns one for a density, or two if its centre and its variance depend on different states.
// The first has all of the cost. An angle's residual wraps.
func StandIns(f Family, given Formulas, states int, angle bool) []StandIn {
	g := given[Centre].Graph()
	extra := func(which int) *expr.Node { return g.Symbol(expr.State, states+which) }
	// The two arguments get a symbol each for their predictors, to differentiate by.
	symbols, predictors := [2]*expr.Node{extra(Extras), extra(Extras + 1)}, [2]*expr.Node{expr.Funnel(given[Centre]), expr.Funnel(given[Variance])}
	common, a, back := expr.Funnel(given[Centre], given[Variance]), given, map[*expr.Node]*expr.Node{}
	for key, predictor := range predictors {
		if predictor != nil {
			predictors[key] = cmp.Or(common, predictor)
			a[key], back[symbols[key]] = g.Replacer(map[*expr.Node]*expr.Node{predictors[key]: symbols[key]})(given[key]), predictors[key]
		}
	}
	cost, deviance := weighted(f, a, predictors[Variance] != nil, angle, extra)
	slopes := expr.Jacobian([]*expr.Node{cost, logOf(a[Variance])}, symbols[:])
	bends := expr.Jacobian(slopes[:2], symbols[:])
	// The parabola that comes down to the least cost is safe for the centre, and Fisher's information for the variance.
	const rounding = 1e-4 // a deviance below which its ratio is noise, and the observed bend as good
	safe := [2]*expr.Node{g.Const(rounding).Less(deviance).Select(slopes[0].Square().Div(deviance), g.Const(0)), slopes[3].Square().Scale(0.5)}
	restore, zero := g.Replacer(back), g.Const(0)
	standIn := func(predictor, cost, deviance, slope, bend, safe *expr.Node) StandIn {
		bend = bend.Max(extra(Caution).Equal(g.Const(Observed)).Select(zero, safe))
		return StandIn{cmp.Or(predictor, zero), restore(cost), restore(deviance), restore(slope.Neg()), restore(bend)}
	}
	if common != nil || predictors[Variance] == nil {
		return []StandIn{standIn(common, cost, deviance, slopes[0].Add(slopes[1]), bends[0].Add(bends[1].Scale(2)).Add(bends[3]), safe[0].Add(safe[1]))}
	}
	// The curvature across the two averages to nothing, and would make their sum indefinite.
	return []StandIn{standIn(predictors[0], cost, deviance, slopes[0], bends[0], safe[0]), standIn(predictors[1], zero, zero, slopes[1], bends[3], safe[1])}
}

// weighted is Misfit with all that does not depend on the family.
func weighted(f Family, a Formulas, roams, angle bool, extra func(int) *expr.Node) (cost, deviance *expr.Node) {
	const nearlyNormal = 1e12 // degrees of freedom
	g, y, weight := a[Centre].Graph(), extra(Value), extra(Weight)
	if Counts(f) {
		cost, deviance = f.Misfit(y, a, g.Const(0))
		return cost.Mul(weight), deviance.Mul(weight)
	}
	if _, heavy := f.(Student); heavy {
		a[Shape] = extra(Caution).Equal(g.Const(Credulous)).Select(g.Const(nearlyNormal), a[Shape])
	}
	if angle {
		y = y.Sub(g.Apply(expr.Round, y.Sub(a[Centre]).Scale(1/(2*math.Pi))).Scale(2 * math.Pi))
	}
	logScale := g.Const(0)
	if roams {
		logScale = logOf(a[Variance]).Scale(0.5)
	}
	a[Variance] = a[Variance].Div(weight)
	return f.Misfit(y, a, logScale)
}
