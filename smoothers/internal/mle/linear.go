package mle

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// linearReach is a linear parameter's knee over its size. It needs no bound on
// its steps, and logarithms would bend its straight valleys.
const linearReach = 100

// isLinear reports whether the cost is exactly a parabola in a parameter, as it
// is in a mean or a regression coefficient. In any other it departs from one by
// far more than a thousandth when the value is doubled.
func (c *climber) isLinear(i int, a axis, p parabola) bool {
	if c.Positive[i] || a.held || c.Rough {
		return false
	}
	value := c.at.values[i]
	sign := math.Copysign(1, value)
	return math.Abs(c.riseAt(i, value+sign*a.rate(value))-sign*p.slope-p.bend/2) < p.bend/1000
}

// solveLinear takes the linear parameters to their best values in one step, and
// reports whether that helped. A descent would take many, since a mean that is
// far off keeps the noise levels high, and they in turn hide its error.
func (c *climber) solveLinear() bool {
	var indices []int
	for i, a := range c.axes {
		if a.linear {
			indices = append(indices, i)
		}
	}
	n := len(indices)
	if n == 0 {
		return false
	}
	// Differences of a parabola are exact, so they are as long as the values.
	moved := func(values []float64, k int, by float64) []float64 {
		i := indices[k]
		return with(values, i, values[i]+by*c.axes[i].rate(c.at.values[i])/linearReach)
	}
	ups, slopes, bends := make([]float64, n), make([]float64, n), mat.NewSymDense(n, nil)
	for k := range n {
		above := moved(c.at.values, k, 1)
		up, down := c.rise(above), c.rise(moved(c.at.values, k, -1))
		ups[k], slopes[k] = up, (up-down)/2
		bends.SetSym(k, k, up+down)
		for j := range k {
			bends.SetSym(j, k, c.rise(moved(above, j, 1))-up-ups[j])
		}
	}
	// The addition is above rounding, and keeps redundant parameters where they are.
	f := newFrame(bends, func(bend float64) float64 { return 1e-10 * bend })
	values := c.at.values
	for k, by := range product(&f.basis, product(f.basis.T(), slopes)) {
		values = moved(values, k, -by)
	}
	return c.moveBelow(values, c.at.cost-c.noticeable())
}
