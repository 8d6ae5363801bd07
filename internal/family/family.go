// Package family has the densities that a measurement may have, one to a file. Each gives its cost as an
// expression, from which the kernels of every engine are derived, and on numbers what only the host needs.
package family

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
)

// The keys of a measurement's table. Shape stands for whichever of size, trials and dof its family has.
const (
	Centre = iota
	Variance
	Shape
	Floor
	Ceiling
	Keys
)

// Numbers and Formulas hold a density's arguments. One that a family lacks is 1, and a limit that is not given is infinite.
type (
	Numbers  [Keys]float64
	Formulas [Keys]*expr.Node
)

// Family is a kind of density. The negative logarithm of that is Misfit's cost plus Constant.
type Family interface {
	// Names has what a model file calls each argument that the family takes, but for the centre.
	Names() [Keys]string
	// Misfit's deviance says how surprising y is. It is about 1 on average, and 0 where the centre suits y best.
	// LogScale is what the cost owes to half the logarithm of the variance, if that depends on the state.
	Misfit(y *expr.Node, a Formulas, logScale *expr.Node) (cost, deviance *expr.Node)
	// Constant is given a variance of 1 if that depends on the state. Neither it nor Impossible uses the centre.
	Constant(y float64, a Numbers) float64
	// Impossible says why y cannot have been measured, or is empty.
	Impossible(y float64, a Numbers) string
	// Allows reports whether the centre can have that value.
	Allows(centre float64) bool
	// Reading describes a new one.
	Reading(a Numbers) Reading
	Draw(random *rand.Rand, a Numbers) float64
}

// Reading is the size and spread of a measurement.
type Reading struct {
	// Unit times the centre is comparable with the data.
	Unit float64
	// Typical is the variance, or where that says little the square of a usual error.
	Variance, Typical float64
}

// Named has the families by what a model file calls them.
var Named = map[string]Family{
	"normal": Normal{}, "lognormal": Lognormal{}, "student": Student{},
	"poisson": Poisson{}, "negative-binomial": NegativeBinomial{}, "binomial": Binomial{},
}

// Counts reports whether a family's values are whole numbers. Such a family has no variance, so a cell's weight multiplies its cost.
func Counts(f Family) bool { return f.Names()[Variance] == "" }

// Fault returns the first argument that is outside its range, and why, or -1. It ignores NaN and the centre.
func Fault(f Family, a Numbers) (key int, reason string) {
	_, trials := f.(Binomial)
	switch shape := a[Shape]; {
	case a[Variance] <= 0 || math.IsInf(a[Variance], 0):
		return Variance, "it must be positive"
	case trials && (shape < 0 || math.Abs(shape-math.Round(shape)) > 0 || math.IsInf(shape, 0)):
		return Shape, "it must be a whole number, and not negative"
	case !trials && (shape <= 0 || math.IsInf(shape, 0)):
		return Shape, "it must be positive"
	case a[Ceiling] <= a[Floor]:
		return Ceiling, "it must be above the floor"
	}
	return -1, ""
}

// Standardised returns y less its prediction, in standard deviations. Spread is the variance of the predicted centre.
func Standardised(f Family, y float64, a Numbers, spread float64) float64 {
	if own, has := f.(interface {
		standardised(y float64, a Numbers, spread float64) float64
	}); has {
		return own.standardised(y, a, spread)
	}
	r := f.Reading(a)
	return (y - r.Unit*a[Centre]) / math.Sqrt(r.Typical+r.Unit*r.Unit*spread)
}

// logOf undoes an exponential where it can, so that a tail neither overflows nor loses its digits.
func logOf(n *expr.Node) *expr.Node {
	g := n.Graph()
	switch {
	case n.Op == expr.Exp:
		return n.Args[0]
	case n.Op == expr.Logistic:
		return g.Apply(expr.Softplus, n.Args[0].Neg()).Neg()
	case n.Op == expr.Mul && slices.ContainsFunc(n.Operands(), neverNegative):
		return logOf(n.Args[0]).Add(logOf(n.Args[1]))
	case n.Op == expr.Div && slices.ContainsFunc(n.Operands(), neverNegative):
		return logOf(n.Args[0]).Sub(logOf(n.Args[1]))
	}
	return g.Apply(expr.Log, n)
}

// stirling is what Stirling's formula leaves out of log Gamma(x). In its terms no constant cancels, however large a count or a size.
func stirling(x float64) float64 {
	const converges = 20 // from where the next term is under 1e-17
	if x < converges {
		log, _ := math.Lgamma(x)
		return log - (x-0.5)*math.Log(x) + x - math.Log(2*math.Pi)/2
	}
	s := 1 / (x * x)
	return (1.0/12 - s*(1.0/360-s*(1.0/1260-s*(1.0/1680-s/1188)))) / x
}

// Terms returns how large the numbers are of which the cost of y is the difference.
func Terms(f Family, y float64, a Numbers) float64 {
	if _, binomial := f.(Binomial); binomial {
		return a[Shape]
	} else if Counts(f) {
		return y
	}
	a[Centre] = y
	return math.Abs(y) / math.Sqrt(f.Reading(a).Typical)
}

// Start returns a centre that suits y, and is inside the family's range.
func Start(f Family, y float64, a Numbers) float64 {
	if _, binomial := f.(Binomial); binomial {
		return (y + 0.5) / (a[Shape] + 1)
	} else if Counts(f) {
		return y + 0.5
	}
	return max(a[Floor], min(y, a[Ceiling]))
}
