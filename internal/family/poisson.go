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

// counted refuses a negative mean, which a count of 0 would otherwise like.
func counted(mean, misfit *expr.Node) (cost, deviance *expr.Node) {
	g := mean.Graph()
	if mean.Op != expr.Exp && mean.Op != expr.Logistic {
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
func (Poisson) Reading(a Numbers) Reading { return Reading{1, a[Centre], a[Centre]} }

// Draw implements Family.
func (Poisson) Draw(random *rand.Rand, a Numbers) float64 {
	if a[Centre] == 0 {
		return 0
	}
	return distuv.Poisson{Lambda: a[Centre], Src: random}.Rand()
}
