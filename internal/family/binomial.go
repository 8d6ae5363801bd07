package family

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/bucy-go/bucy/internal/expr"
)

// Binomial counts the successes in some trials, and its centre is the probability of one.
type Binomial struct{}

// Names implements Family.
func (Binomial) Names() [Keys]string { return [Keys]string{Shape: "trials"} }

// Misfit implements Family.
func (Binomial) Misfit(y *expr.Node, a Formulas, _ *expr.Node) (cost, deviance *expr.Node) {
	g, p, trials := y.Graph(), a[Centre], a[Shape]
	failures, q, logOfQ := trials.Sub(y), g.Const(1).Sub(p), g.Apply(expr.Log1p, p.Neg())
	lesser := trials.Mul(p).Mul(q)
	if p.Op == expr.Logistic {
		q = g.Apply(expr.Logistic, p.Args[0].Neg())
		lesser, logOfQ = p, logOf(q)
	}
	return counted(lesser, timesLogRatio(y, y.Div(trials), p, logOf(p)).Add(timesLogRatio(failures, failures.Div(trials), q, logOfQ)))
}

// Constant implements Family.
func (Binomial) Constant(y float64, a Numbers) float64 {
	trials := a[Shape]
	if y == 0 || y == trials {
		return 0
	}
	return math.Log(2*math.Pi*y*(trials-y)/trials)/2 + stirling(y) + stirling(trials-y) - stirling(trials)
}

// Impossible implements Family.
func (Binomial) Impossible(y float64, a Numbers) string {
	if y > a[Shape] {
		return fmt.Sprintf("%v successes are more than the %v trials", y, a[Shape])
	}
	return Poisson{}.Impossible(y, a)
}

// Allows implements Family.
func (Binomial) Allows(p float64) bool { return p >= 0 && p <= 1 }

// Reading implements Family.
func (Binomial) Reading(a Numbers) Reading {
	return countReading(a[Shape], a[Shape]*a[Centre]*(1-a[Centre]))
}

// Draw implements Family.
func (Binomial) Draw(random *rand.Rand, a Numbers) float64 {
	if p := a[Centre]; p == 0 || p == 1 || a[Shape] == 0 {
		return p * a[Shape]
	}
	return distuv.Binomial{N: a[Shape], P: a[Centre], Src: random}.Rand()
}
