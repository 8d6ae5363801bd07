package oracle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
)

// Laplace is a path of one state with a normal prior of mean 0, and any density at each row.
type Laplace struct {
	Covariance *mat.SymDense
	// Cost is the negative log density of a row.
	Cost func(row int, x float64) float64
}

// Solve finds the mode nearest a start by dense Newton steps, with the curvature wherever that is positive.
func (l Laplace) Solve(start []float64) *core.Estimate {
	rows := len(start)
	x := mat.NewVecDense(rows, slices.Clone(start))
	var prior, posterior mat.Cholesky
	var precision, covariance mat.SymDense
	prior.Factorize(l.Covariance)
	_ = prior.InverseTo(&precision) // a test's own prior is well conditioned
	total := func(x *mat.VecDense) float64 {
		sum := mat.Inner(x, &precision, x) / 2
		for row := range rows {
			sum += l.Cost(row, x.AtVec(row))
		}
		return sum
	}
	for moved := 1.0; moved > 1e-9; {
		var slope, step, trial mat.VecDense
		slope.MulVec(&precision, x)
		hessian := mat.NewSymDense(rows, nil)
		hessian.CopySym(&precision)
		for row := range rows {
			cost := func(x float64) float64 { return l.Cost(row, x) }
			slope.SetVec(row, slope.AtVec(row)+fd.Derivative(cost, x.AtVec(row), &fd.Settings{Formula: fd.Central, Step: 1e-5}))
			hessian.SetSym(row, row, hessian.At(row, row)+max(0, fd.Derivative(cost, x.AtVec(row), &fd.Settings{Formula: fd.Central2nd, Step: 3e-4})))
		}
		posterior.Factorize(hessian)
		_ = posterior.SolveVecTo(&step, &slope)
		for trial.SubVec(x, &step); !(total(&trial) <= total(x)); trial.SubVec(x, &step) {
			step.ScaleVec(0.5, &step)
		}
		moved = mat.Norm(&step, math.Inf(1))
		x.CopyVec(&trial)
	}
	_ = posterior.InverseTo(&covariance)
	e := &core.Estimate{States: 1, Means: x.RawVector().Data, HasLikelihood: true, LogLikelihood: -total(x) - (prior.LogDet()+posterior.LogDet())/2}
	for row := range rows {
		e.SDs = append(e.SDs, math.Sqrt(covariance.At(row, row)))
	}
	return e
}
