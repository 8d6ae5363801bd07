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
	return counted(a[Centre], a[Centre].Sub(y).Add(timesLogRatio(y, y, logOf(a[Centre]))))
}

// timesLogRatio returns count (log(share) - log), which is 0 if the count is.
func timesLogRatio(count, share, log *expr.Node) *expr.Node {
	g := count.Graph()
	return count.Equal(g.Const(0)).Select(g.Const(0), count.Mul(g.Apply(expr.Log, share).Sub(log)))
}

// counted puts a wall behind a mean of 0, where a run of zeros can have its mode. A sheer one would stop Newton's
// method. This one leaves the cost exact wherever it is defined, and gives way by about a fiftieth of a count.
func counted(mean, misfit *expr.Node) (cost, deviance *expr.Node) {
	const give = 0.02
	g := mean.Graph()
	if !neverNegative(mean) {
		past := mean.Less(g.Const(0)).Select(mean.Neg(), g.Const(0))
		misfit = misfit.Add(past.Square().Mul(past).Scale(1 / (3 * give * give)))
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

func neverNegative(n *expr.Node) bool { return n.Op == expr.Exp || n.Op == expr.Logistic }

// countReading allows for a mean that is just past the wall.
func countReading(unit, variance float64) Reading {
	return Reading{unit, max(0, variance), math.Abs(variance)}
}
