package mle

import "math"

// vanishing is the factor that stands for zero. It leaves a negligible part of
// any effect of the order of one.
const vanishing = 1e-6

// review looks for what a descent cannot see: variances that are best at zero,
// held parameters that have become useful, and values too near zero for their
// axis. It reports whether another descent is needed.
func (c *climber) review() (again bool) {
	before := c.at.cost
	for i, a := range c.axes {
		// A bend of four puts zero two standard errors away.
		if !a.held && !c.Positive[i] && (math.Abs(c.at.values[i]) < a.knee || c.hessian.At(i, i) < 4) {
			c.moveKnee(i)
		}
		if c.axes[i].held || c.Positive[i] && c.vanish(i) {
			c.surveyOne(i)
			again = again || !c.axes[i].held
		}
	}
	return again || c.at.cost < before-c.noticeable()
}

// vanish holds a positive parameter near zero if it does as well there.
func (c *climber) vanish(i int) bool {
	if !c.moveBelow(with(c.at.values, i, vanishing*c.at.values[i]), c.at.cost+c.blur()) {
		return false
	}
	c.resetAxis(i, axis{held: true}, 0)
	return true
}

// leavePlateau moves a parameter without effect to a size at which it has one,
// if that is for the better, and reports whether it was.
func (c *climber) leavePlateau(i int) bool {
	if c.at.values[i] == 0 {
		return false
	}
	for _, decade := range []float64{math.Ln10, -math.Ln10} {
		_, outside, p := c.plateauEdge(i, decade, c.noticeable())
		if p.cost < c.at.cost {
			c.at = p
			c.stride(scaling(p.values, i), decade)
			return true
		}
		if c.Positive[i] && finite(outside) {
			// The plateau lies below an edge, so it reaches to zero.
			break
		}
	}
	return false
}

// plateauEdge scales a parameter by exp(by), doubling and then bisecting, to find
// within a unit where the cost has first changed by the given amount. It stops
// at any point where the change is a fall. The point is the one at outside, which
// is infinite if there is no such change.
func (c *climber) plateauEdge(i int, unit, change float64) (inside, outside float64, p point) {
	l, reached, beyond := scaling(c.at.values, i), 0.0, math.Inf(1)
	p = c.at
	// A plateau is most often one that vanish made, and so about six decades wide.
	for by := 4.0; beyond-reached > 1 && by <= furthestDecades; {
		trial := c.evaluate(l(by*unit), c.at.cost+change)
		switch {
		case trial.cost < c.at.cost-change:
			return reached * unit, by * unit, trial
		case finite(trial.cost):
			reached = by
		default:
			beyond, p = by, trial
		}
		by = min(2*by, (reached+beyond)/2)
	}
	return reached * unit, beyond * unit, p
}

// upperReach returns the value of a positive parameter at which the cost has
// risen by a half, or +Inf if it never does.
func (c *climber) upperReach(i int) float64 {
	low, high, _ := c.plateauEdge(i, math.Ln10, 0.5)
	if !finite(high) {
		return high
	}
	// The rise is nearly a power of the value, so its logarithm is nearly a line.
	l := scaling(c.at.values, i)
	excess := func(by float64) float64 { return math.Log(2 * c.rise(l(by))) }
	// One part in a hundred is enough for a standard error, and eight halvings of a
	// decade reach it where the line does not help.
	below, above, by := excess(low), excess(high), high
	for range 8 {
		if by = low + (high-low)*below/(below-above); !finite(below, above) {
			by = (low + high) / 2
		}
		switch e := excess(by); {
		case math.Abs(e) < 0.01:
			return l(by)[i]
		case e > 0:
			high, above = by, e
		default:
			low, below = by, e
		}
	}
	return l(by)[i]
}
