package family

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/bucy-go/bucy/internal/expr"
)

// example is a density whose arguments are formulas of one state, x.
type example struct {
	name      string
	family    Family
	arguments [Keys]string
	values    []float64
	// cost is the negative log density, written independently.
	cost func(y, x float64) float64
	// reach is how far from 0 the state is taken.
	reach float64
}

func lgamma(x float64) float64 {
	log, _ := math.Lgamma(x)
	return log
}

// logBelow integrates the normal density in a form that cannot underflow.
func logBelow(z float64) float64 {
	if z > -3 {
		return math.Log1p(-distuv.UnitNormal.CDF(-z))
	}
	rest := quad.Fixed(func(s float64) float64 { return math.Exp(z*s - s*s/2) }, 0, -40/z, 80, nil, 0)
	return distuv.UnitNormal.LogProb(z) + math.Log(rest)
}

func censored(y, x, sd, floor, ceiling float64) float64 {
	if y <= floor {
		return -logBelow((floor - x) / sd)
	} else if y >= ceiling {
		return -logBelow((x - ceiling) / sd)
	}
	return -distuv.Normal{Mu: x, Sigma: sd}.LogProb(y)
}

var examples = []example{
	{"poisson", Poisson{}, [Keys]string{"3*exp(x)"}, []float64{0, 1, 7, 5000}, func(y, x float64) float64 {
		return 3*math.Exp(x) - y*(x+math.Log(3)) + lgamma(y+1)
	}, 300},
	{"poisson of a square", Poisson{}, [Keys]string{"1 + x^2"}, []float64{0, 4}, func(y, x float64) float64 {
		return -distuv.Poisson{Lambda: 1 + x*x}.LogProb(y)
	}, 1e6},
	{"negative binomial", NegativeBinomial{}, [Keys]string{"exp(x)", Shape: "2.5"}, []float64{0, 1, 30, 4000}, func(y, x float64) float64 {
		return lgamma(2.5) + lgamma(y+1) - lgamma(y+2.5) - 2.5*math.Log(2.5) - y*x + (y+2.5)*math.Log(2.5+math.Exp(x))
	}, 100},
	{"binomial", Binomial{}, [Keys]string{"logistic(x)", Shape: "40"}, []float64{0, 3, 40}, func(y, x float64) float64 {
		return lgamma(y+1) + lgamma(41-y) - lgamma(41) + y*math.Log1p(math.Exp(-x)) + (40-y)*math.Log1p(math.Exp(x))
	}, 600},
	{"lognormal", Lognormal{}, [Keys]string{"exp(x)", "0.09"}, []float64{1e-9, 2, 1e12}, func(y, x float64) float64 {
		return -distuv.LogNormal{Mu: x, Sigma: 0.3}.LogProb(y)
	}, 1000},
	{"lognormal with a floor", Lognormal{}, [Keys]string{"exp(x)", "0.09", Floor: "0.5"}, []float64{0, 0.5}, func(_, x float64) float64 {
		return -logBelow((math.Log(0.5) - x) / 0.3)
	}, 1000},
	{"student", Student{}, [Keys]string{"x", "0.25", "3"}, []float64{0, 1.3, -1e6}, func(y, x float64) float64 {
		return -distuv.StudentsT{Mu: x, Sigma: 0.5, Nu: 3}.LogProb(y)
	}, 1e9},
	{"censored", Normal{}, [Keys]string{"x", "0.25", Floor: "-1", Ceiling: "2"}, []float64{-3, -1, 0.4, 2}, func(y, x float64) float64 {
		return censored(y, x, 0.5, -1, 2)
	}, 1000},
	{"volatile", Normal{}, [Keys]string{"0", "exp(x)"}, []float64{0, 1e-4, 50}, func(y, x float64) float64 {
		return -distuv.Normal{Sigma: math.Exp(x / 2)}.LogProb(y)
	}, 300},
	{"proportional", Normal{}, [Keys]string{"x", "0.1 + (0.2*x)^2"}, []float64{-2, 30}, func(y, x float64) float64 {
		return -distuv.Normal{Mu: x, Sigma: math.Sqrt(0.1 + 0.04*x*x)}.LogProb(y)
	}, 1e4},
}

func (e example) formulas(t *testing.T) (a Formulas) {
	g := expr.NewGraph()
	scope := expr.Scope{Names: map[string]*expr.Node{"x": g.Symbol(expr.State, 0)}}
	for key, absent := range (Numbers{1, 1, 1, math.Inf(-1), math.Inf(1)}) {
		if a[key] = g.Const(absent); e.arguments[key] != "" {
			var err error
			if a[key], err = g.Parse(e.arguments[key], scope); err != nil {
				t.Fatal(err)
			}
		}
	}
	return a
}

func evaluate(formulas []*expr.Node, states ...float64) []float64 {
	values := make([]float64, len(formulas))
	expr.Compile(formulas).NewMachine().Eval(values, states, nil, nil, 0)
	return values
}

// asInKernels writes out the composite operations.
func asInKernels(formulas []*expr.Node) (written []*expr.Node) {
	g := expr.NewKernelGraph()
	rebuild := g.Copier(func(n *expr.Node) *expr.Node {
		if n.Op == expr.Symbol {
			return g.Symbol(n.Kind, n.Index)
		}
		return nil
	})
	for _, n := range formulas {
		written = append(written, rebuild(n))
	}
	return written
}

func TestStandInsAgreeWithDifferencesFarIntoTheTails(t *testing.T) {
	for _, e := range examples {
		a := e.formulas(t)
		s := StandIns(e.family, a, 1, false)[0]
		x := a[Centre].Graph().Symbol(expr.State, 0)
		slope := s.Predictor.Derivative(x)
		onHost := []*expr.Node{s.Cost, s.Pull.Mul(slope).Neg(), s.Bend, s.Predictor, slope, slope.Derivative(x)}
		given := Numbers(evaluate(a[:], 0))
		if a[Variance].Uses.Has(expr.State) {
			given[Variance] = 1
		}
		for _, formulas := range [][]*expr.Node{onHost, asInKernels(onHost)} {
			for _, y := range e.values {
				for size := 0.37; size < e.reach; size *= 2.7 {
					e.compare(t, evaluate(formulas, size, y, 1, Observed), y, size, e.family.Constant(y, given))
					e.compare(t, evaluate(formulas, -size, y, 1, Observed), y, -size, e.family.Constant(y, given))
				}
			}
		}
	}
}

// compare is given the cost, its slope, the bend, and the predictor with its first two derivatives.
func (e example) compare(t *testing.T, got []float64, y, x, constant float64) {
	cost, step := func(x float64) float64 { return e.cost(y, x) }, 1e-4*max(1, math.Abs(x)/1000)
	want := [3]float64{cost(x), fd.Derivative(cost, x, &fd.Settings{Formula: fd.Central, Step: step}), fd.Derivative(cost, x, &fd.Settings{Formula: fd.Central2nd, Step: step})}
	want[2] = max(0, want[2]-want[1]/got[4]*got[5])
	rounding := 1e-14 * (math.Abs(want[0]) + math.Abs(lgamma(math.Abs(y)+1))*map[bool]float64{true: 1}[Counts(e.family)] + 100)
	for order, value := range [3]float64{got[0] + constant, got[1], got[2] * got[4] * got[4]} {
		if allowed := []float64{1e-12, 1e-6, 1e-5}[order]*math.Abs(want[order]) + rounding/math.Pow(step, float64(order)); !(math.Abs(value-want[order]) <= allowed) {
			t.Errorf("%s: derivative %d at y = %v, x = %v is %v, want %v", e.name, order, y, x, value, want[order])
		}
	}
}

func TestDrawsHaveTheirReadingsMoments(t *testing.T) {
	for name, f := range Named {
		// A generator for each, since a map's order changes from run to run.
		random := rand.New(rand.NewPCG(1, 2))
		a, draws := Numbers{0.3, 0.2, 12, math.Inf(-1), math.Inf(1)}, make([]float64, 400_000)
		for k := range draws {
			if draws[k] = f.Draw(random, a); f.Impossible(draws[k], a) != "" {
				t.Fatalf("%s drew %v", name, draws[k])
			}
		}
		reading := f.Reading(a)
		mean, variance := stat.MeanVariance(draws, nil)
		if name == "lognormal" {
			mean /= math.Exp(a[Variance] / 2)
		}
		if math.Abs(mean/(reading.Unit*a[Centre])-1) > 0.015 || math.Abs(variance/reading.Variance-1) > 0.025 {
			t.Errorf("%s has a mean of %v and a variance of %v, and promised %+v", name, mean, variance, reading)
		}
	}
}
