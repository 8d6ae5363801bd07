package family

import (
	"math"
	"math/rand/v2"

	"github.com/bucy-go/bucy/internal/expr"
)

// Normal is for a variance that depends on the state, and for a gauge with limits: a value at or past one says only that.
type Normal struct{}

// Names implements Family.
func (Normal) Names() [Keys]string {
	return [Keys]string{Variance: "variance", Floor: "floor", Ceiling: "ceiling"}
}

// Misfit implements Family.
func (Normal) Misfit(y *expr.Node, a Formulas, logScale *expr.Node) (cost, deviance *expr.Node) {
	g := y.Graph()
	deviance = y.Sub(a[Centre]).Square().Div(a[Variance])
	cost = deviance.Scale(0.5).Add(logScale)
	// How far the centre is past the limit that y has reached.
	censored, past := g.Const(0), g.Const(0)
	if floor := a[Floor]; !floor.Is(math.Inf(-1)) {
		censored, past = y.LessEq(floor), floor.Sub(a[Centre])
	}
	if ceiling := a[Ceiling]; !ceiling.Is(math.Inf(1)) {
		censored, past = censored.Or(ceiling.LessEq(y)), censored.Select(past, a[Centre].Sub(ceiling))
	}
	beyond := g.Apply(expr.LogPhi, past.Div(a[Variance].Sqrt())).Neg()
	return censored.Select(beyond, cost), censored.Select(beyond.Scale(2), deviance)
}

// Constant implements Family.
func (Normal) Constant(y float64, a Numbers) float64 {
	if y <= a[Floor] || y >= a[Ceiling] {
		return 0
	}
	return math.Log(2*math.Pi*a[Variance]) / 2
}

// Impossible implements Family.
func (Normal) Impossible(float64, Numbers) string { return "" }

// Allows implements Family.
func (Normal) Allows(float64) bool { return true }

// Reading implements Family.
func (Normal) Reading(a Numbers) Reading { return Reading{1, a[Variance], a[Variance]} }

// Draw implements Family.
func (Normal) Draw(random *rand.Rand, a Numbers) float64 {
	return max(a[Floor], min(a[Ceiling], a[Centre]+math.Sqrt(a[Variance])*random.NormFloat64()))
}

// standardised gives a value past a limit the mean of all that are.
func (Normal) standardised(y float64, a Numbers, spread float64) float64 {
	sd := math.Sqrt(a[Variance] + spread)
	switch {
	case y <= a[Floor]:
		return -expr.Hazard.Eval((a[Floor]-a[Centre])/sd, 0, 0)
	case y >= a[Ceiling]:
		return expr.Hazard.Eval((a[Centre]-a[Ceiling])/sd, 0, 0)
	}
	return (y - a[Centre]) / sd
}
