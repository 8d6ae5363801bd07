package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/bucy-go/bucy/internal/expr"
)

// Student has heavy tails. What a model file calls its variance is the square of its scale.
type Student struct{}

// Names implements Family.
func (Student) Names() [Keys]string { return [Keys]string{Variance: "variance", Shape: "dof"} }

// Misfit's deviance is bounded, since no outlier is a surprise.
func (Student) Misfit(y *expr.Node, a Formulas, logScale *expr.Node) (cost, deviance *expr.Node) {
	g := y.Graph()
	ratio, more := y.Sub(a[Centre]).Square().Div(a[Variance].Mul(a[Shape])), a[Shape].Add(g.Const(1))
	return more.Scale(0.5).Mul(g.Apply(expr.Log1p, ratio)).Add(logScale), more.Mul(ratio).Div(g.Const(1).Add(ratio))
}

// Constant implements Family.
func (Student) Constant(_ float64, a Numbers) float64 {
	dof := a[Shape]
	return (math.Log(2*math.Pi*a[Variance])+1-dof*math.Log1p(1/dof))/2 + stirling(dof/2) - stirling((dof+1)/2)
}

// Impossible implements Family.
func (Student) Impossible(float64, Numbers) string { return "" }

// Allows implements Family.
func (Student) Allows(float64) bool { return true }

// Reading implements Family.
func (Student) Reading(a Numbers) Reading {
	return Reading{1, a[Variance] * a[Shape] / max(a[Shape]-2, 0), a[Variance]}
}

// Draw implements Family.
func (Student) Draw(random *rand.Rand, a Numbers) float64 {
	return distuv.StudentsT{Mu: a[Centre], Sigma: math.Sqrt(a[Variance]), Nu: a[Shape], Src: random}.Rand()
}

// standardised has only the scale to go by where the variance is infinite.
func (f Student) standardised(y float64, a Numbers, spread float64) float64 {
	variance := f.Reading(a).Variance
	if math.IsInf(variance, 1) {
		variance = a[Variance]
	}
	return (y - a[Centre]) / math.Sqrt(variance+spread)
}
