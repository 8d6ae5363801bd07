package oracle

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// The three-stage Radau IIA method, which is L-stable and of order 5.
var (
	root6        = math.Sqrt(6)
	radauNodes   = [3]float64{(4 - root6) / 10, (4 + root6) / 10, 1}
	radauWeights = [3][3]float64{
		{(88 - 7*root6) / 360, (296 - 169*root6) / 1800, (-2 + 3*root6) / 225},
		{(296 + 169*root6) / 1800, (88 + 7*root6) / 360, (-2 - 3*root6) / 225},
		{(16 - root6) / 36, (16 + root6) / 36, 1.0 / 9},
	}
)

const (
	// stepTolerance is a step's error over the size of what it changes. A
	// thousand such steps leave 1e-4, and no test asks for less than 1e-3.
	stepTolerance = 1e-7
	// mostSteps between two rows is far more than a bounded solution needs.
	mostSteps = 2000
)

var errEscaped = errors.New("the solution of the differential equation escapes")

// ode is dy/dt = rate(y, t).
type ode interface {
	rate(y []float64, t float64) []float64
	// jacobian is row-major. It must be exact if tangents are carried.
	jacobian(y []float64, t float64) []float64
	// sizes are what errors in y are measured against.
	sizes(y []float64) []float64
}

// jet is a solution with its derivatives in some parameters, a row for each entry of y.
type jet struct{ y, tangents []float64 }

// integrator remembers its step from one interval to the next.
type integrator struct{ step float64 }

// advance compares each step with its two halves, and keeps those.
func (g *integrator) advance(f ode, at jet, t, end float64) (jet, error) {
	for tries := 0; t < end; tries++ {
		if tries == mostSteps {
			return at, errEscaped
		}
		h, last := end-t, true
		if g.step > 0 && g.step < h {
			h, last = g.step, false
		}
		next, excess := doubleStep(f, at, t, h)
		g.step = h * min(5, max(0.1, 0.8*math.Pow(excess, -1.0/6)))
		if excess > 1 {
			continue
		}
		if at, t = next, t+h; last {
			break
		}
	}
	return at, nil
}

// doubleStep also returns the error as a multiple of the tolerance.
func doubleStep(f ode, from jet, t, h float64) (jet, float64) {
	whole, ok := radauStep(f, from, t, h)
	halves := from
	for half := 0.0; ok && half < 2; half++ {
		halves, ok = radauStep(f, halves, t+half*h/2, h/2)
	}
	if !ok {
		return from, math.Inf(1)
	}
	worst, columns := 0.0, len(from.tangents)/len(from.y)
	for i, size := range f.sizes(halves.y) {
		a, b := whole.tangents[i*columns:][:columns], halves.tangents[i*columns:][:columns]
		worst = max(worst, (math.Abs(whole.y[i]-halves.y[i])+floats.Distance(a, b, 1))/(size+floats.Norm(b, 1)))
	}
	if math.IsNaN(worst) {
		return from, math.Inf(1)
	}
	// The halves' own error is 1/31 of the difference at order 5, but stiffness can lower the order to 3.
	return halves, worst / 7 / stepTolerance
}

// radauStep solves for the stages by Newton's method with the Jacobian at the start.
func radauStep(f ode, from jet, t, h float64) (to jet, converged bool) {
	const mostIterations = 12
	n, start := len(from.y), f.jacobian(from.y, t)
	newton, ok := stageSystem([3][]float64{start, start, start}, n, h)
	stages, change := slices.Repeat(from.y, 3), make([]float64, 3*n)
	for iteration := 0; ok && !converged && iteration < mostIterations; iteration++ {
		for i := range change {
			change[i] = from.y[i%n] - stages[i]
		}
		for b, node := range radauNodes {
			rate := f.rate(stages[b*n:][:n], t+node*h)
			for a := range radauNodes {
				floats.AddScaled(change[a*n:][:n], h*radauWeights[a][b], rate)
			}
		}
		newton.solve(change)
		floats.Add(stages, change)
		sizes := f.sizes(stages[2*n:])
		converged = true
		for i, c := range change {
			converged = converged && math.Abs(c) <= stepTolerance/100*sizes[i%n]
		}
	}
	to.y = stages[2*n:]
	if !converged || len(from.tangents) == 0 {
		return to, converged
	}
	var jacobians [3][]float64
	for b, node := range radauNodes {
		jacobians[b] = f.jacobian(stages[b*n:][:n], t+node*h)
	}
	exact, ok := stageSystem(jacobians, n, h)
	tangents := slices.Repeat(from.tangents, 3)
	if ok {
		exact.solve(tangents)
	}
	to.tangents = tangents[2*len(from.tangents):]
	return to, ok
}

type factored struct {
	lu     blas64.General
	pivots []int
}

// stageSystem factors the derivative of the stage equations.
func stageSystem(jacobians [3][]float64, n int, h float64) (f factored, regular bool) {
	size := 3 * n
	f = factored{blas64.General{Rows: size, Cols: size, Stride: size, Data: make([]float64, size*size)}, make([]int, size)}
	for row := range size {
		for b, jacobian := range jacobians {
			floats.ScaleTo(f.lu.Data[row*size+b*n:][:n], -h*radauWeights[row/n][b], jacobian[row%n*n:][:n])
		}
		f.lu.Data[row*size+row]++
	}
	return f, lapack64.Getrf(f.lu, f.pivots)
}

// solve overwrites a row-major right-hand side.
func (f factored) solve(right []float64) {
	columns := len(right) / f.lu.Rows
	lapack64.Getrs(blas.NoTrans, f.lu, blas64.General{Rows: f.lu.Rows, Cols: columns, Stride: columns, Data: right}, f.pivots)
}
