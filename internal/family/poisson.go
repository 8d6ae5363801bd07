package family

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/bucy-go/bucy/internal/expr"
)

// Poisson counts events, and its centre is their mean.
type Poisson struct{}

// Names implements Family.
func (Poisson) Names() [Keys]string { return [Keys]string{} }

// Misfit implements Family.
func (Poisson) Misfit(y *expr.Node, a Formulas, _ *expr.Node) (cost, deviance *expr.Node) {
	return counted(a[Centre], a[Centre].Sub(y).Add(timesLogRatio(y, y, a[Centre], logOf(a[Centre]))))
}

// timesLogRatio returns count log(share / mean), which is 0 if the count is. Log is that of the mean.
func timesLogRatio(count, share, mean, log *expr.Node) *expr.Node {
	const least = 1e-9 // of the share
	g := count.Graph()
	ratio := g.Apply(expr.Log, share).Sub(log)
	if !neverNegative(mean) { // a parabola carries on from there, to lead back a prediction that is past 0
		below := g.Const(1).Sub(mean.Div(share).Scale(1 / least))
		ratio = g.Const(0).Less(below).Select(below.Add(below.Square().Scale(0.5)).Sub(g.Const(math.Log(least))), ratio)
	}
	return count.Equal(g.Const(0)).Select(g.Const(0), count.Mul(ratio))
}

// counted puts a wall behind a mean of 0, where a run of zeros can have its mode. A sheer one would stop Newton's
// method. This one leaves the cost of a mean from 0 up as it is, and gives way by about a fiftieth of a count.
func counted(mean, misfit *expr.Node) (cost, deviance *expr.Node) {
	const give = 0.02
	g := mean.Graph()
	if !neverNegative(mean) {
		past := mean.Less(g.Const(0)).Select(mean.Neg(), g.Const(0))
		misfit = misfit.Add(past.Square().Mul(past).Scale(1 / (3 * give * give)))
	} else if mean.Op == expr.Mul || mean.Op == expr.Div { // a negative exposure is a fault, which a count of 0 would like
		misfit = g.Const(0).LessEq(mean).Select(misfit, g.Const(math.NaN()))
	}
	return misfit, misfit.Scale(2)
}

// Constant implements Family.
func (Poisson) Constant(y float64, _ Numbers) float64 {
	if y == 0 {
		return 0
	}
	return math.Log(2*math.Pi*y)/2 + stirling(y)
}

// Impossible implements Family.
func (Poisson) Impossible(y float64, _ Numbers) string {
	if y < 0 || y != math.Round(y) {
		return fmt.Sprintf("%v is not a count, which is a whole number from 0 up", y)
	}
	return ""
}

// Allows implements Family.
func (Poisson) Allows(mean float64) bool { return mean >= 0 }

// Reading implements Family.
func (Poisson) Reading(a Numbers) Reading { return countReading(1, a[Centre]) }

// Draw implements Family.
func (Poisson) Draw(random *rand.Rand, a Numbers) float64 {
	if a[Centre] == 0 {
		return 0
	}
	return distuv.Poisson{Lambda: a[Centre], Src: random}.Rand()
}

// HasEdge reports whether a path can rest against that wall.
func HasEdge(f Family, centre *expr.Node) bool { return Counts(f) && !neverNegative(centre) }

// neverNegative takes whatever scales an exponential for positive, unless that depends on the state too.
func neverNegative(n *expr.Node) bool {
	if n.Op != expr.Mul && n.Op != expr.Div {
		return n.Op == expr.Exp || n.Op == expr.Logistic
	}
	a, b := n.Args[0], n.Args[1]
	return neverNegative(a) && (neverNegative(b) || !b.Uses.Has(expr.State)) || neverNegative(b) && !a.Uses.Has(expr.State)
}

// countReading allows for a mean that is just past the wall.
func countReading(unit, variance float64) Reading {
	return Reading{unit, max(0, variance), math.Abs(variance)}
}
