package family

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/bucy-go/bucy/internal/expr"
)

// Lognormal is Normal in the logarithm, so its centre is the median.
type Lognormal struct{ Normal }

// Misfit implements Family.
func (f Lognormal) Misfit(y *expr.Node, a Formulas, logScale *expr.Node) (cost, deviance *expr.Node) {
	g := y.Graph()
	for _, key := range []int{Centre, Floor, Ceiling} {
		if !a[key].Is(math.Inf(-1)) {
			a[key] = logOf(a[key])
		}
	}
	return f.Normal.Misfit(g.Apply(expr.Log, y.Max(g.Const(0))), a, logScale)
}

func logarithms(y float64, a Numbers) (float64, Numbers) {
	a[Centre], a[Floor], a[Ceiling] = math.Log(a[Centre]), math.Log(max(a[Floor], 0)), math.Log(a[Ceiling])
	return math.Log(max(y, 0)), a
}

// Constant implements Family.
func (f Lognormal) Constant(y float64, a Numbers) float64 {
	if y <= a[Floor] || y >= a[Ceiling] {
		return 0
	}
	return f.Normal.Constant(y, a) + math.Log(y)
}

// Impossible implements Family.
func (Lognormal) Impossible(y float64, a Numbers) string {
	if y <= 0 && a[Floor] <= 0 {
		return fmt.Sprintf("%v is not positive, as a lognormal value is: if it means too small to measure, give a floor", y)
	}
	return ""
}

// Allows implements Family.
func (Lognormal) Allows(median float64) bool { return median > 0 }

// Reading implements Family.
func (Lognormal) Reading(a Numbers) Reading {
	square := a[Centre] * a[Centre]
	return Reading{1, square * math.Exp(a[Variance]) * math.Expm1(a[Variance]), square * a[Variance]}
}

// Draw implements Family.
func (Lognormal) Draw(random *rand.Rand, a Numbers) float64 {
	return max(a[Floor], min(a[Ceiling], a[Centre]*math.Exp(math.Sqrt(a[Variance])*random.NormFloat64())))
}

func (f Lognormal) standardised(y float64, a Numbers, spread float64) float64 {
	log, logs := logarithms(y, a)
	return f.Normal.standardised(log, logs, spread/a[Centre]/a[Centre])
}
