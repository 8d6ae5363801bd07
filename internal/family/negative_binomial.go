package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/bucy-go/bucy/internal/expr"
)

// NegativeBinomial counts events that come in clusters. With mean m, the variance is m + m^2 / size.
type NegativeBinomial struct{ Poisson }

// Names implements Family.
func (NegativeBinomial) Names() [Keys]string { return [Keys]string{Shape: "size"} }

// Misfit implements Family.
func (NegativeBinomial) Misfit(y *expr.Node, a Formulas, _ *expr.Node) (cost, deviance *expr.Node) {
	mean, total := a[Centre], y.Add(a[Shape])
	return counted(mean, total.Mul(y.Graph().Apply(expr.Log1p, mean.Sub(y).Div(total))).Add(timesLogRatio(y, y, mean, logOf(mean))))
}

// Constant implements Family.
func (f NegativeBinomial) Constant(y float64, a Numbers) float64 {
	size := a[Shape]
	return f.Poisson.Constant(y, a) + math.Log1p(y/size)/2 + stirling(size) - stirling(y+size)
}

// Reading implements Family.
func (NegativeBinomial) Reading(a Numbers) Reading {
	return countReading(1, a[Centre]+a[Centre]*a[Centre]/a[Shape])
}

// Draw implements Family.
func (f NegativeBinomial) Draw(random *rand.Rand, a Numbers) float64 {
	a[Centre] *= distuv.Gamma{Alpha: a[Shape], Beta: a[Shape], Src: random}.Rand()
	return f.Poisson.Draw(random, a)
}
