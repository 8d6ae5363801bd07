package mle

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// largestRadius bounds a step at a factor of e. Longer ones land on plateaus and
// beyond poles more often than they save evaluations.
const largestRadius = 1

// descend runs BFGS within a trust region. It reports whether it finished, which
// is when it expects a negligible fall or no step gives one. Otherwise it has
// gone so far that the axes and the Hessian are out of date.
func (c *climber) descend() (finished bool) {
	radius, gradient := float64(largestRadius), c.gradient()
	// BFGS needs a few steps for each parameter where the valley is not too curved.
	for range 30 + 10*len(c.axes) {
		before := c.at.cost
		var step []float64
		if step, radius = c.advance(gradient, radius); step == nil {
			return true
		}
		// A variance that is best at zero would shrink by less than a factor of e in each
		// step. Its slope is all that is left to gain, so try zero once that is little.
		const shrinking, little = -0.3, 0.1
		for i, by := range step {
			if c.Positive[i] && by < shrinking && 0 < gradient[i] && max(gradient[i], before-c.at.cost) < little && c.vanish(i) {
				step[i], gradient[i] = 0, 0
			}
		}
		next := c.gradient()
		change := floats.SubTo(make([]float64, len(next)), next, gradient)
		c.followNoises(step)
		c.learn(step, change)
		// The cost is linear in the logarithm of a variance that is far too large. A
		// slope that keeps to 1% over a factor of e leaves two decades to go at least.
		for i, by := range step {
			if c.Positive[i] && by < -1 && math.Abs(change[i]) < gradient[i]/100 && c.stride(scaling(c.at.values, i), -math.Ln10) {
				return false
			}
		}
		gradient = next
	}
	return false
}

// advance takes one step that lowers the cost. It returns the step, or nil if
// there is none, and the next radius.
func (c *climber) advance(gradient []float64, radius float64) ([]float64, float64) {
	// Ten refusals shorten the step by a factor of a thousand or more.
	for range 10 {
		step := c.boundedStep(gradient, radius)
		slope, size := floats.Dot(gradient, step), floats.Norm(step, 2)
		expected := -slope - floats.Dot(step, product(c.hessian, step))/2
		if !(expected > c.blur()) {
			break
		}
		l, before := c.along(step), c.at.cost
		// lowest is the bottom of the parabola that has the slope and a cost, in steps.
		lowest := func(length, cost float64) float64 {
			return -slope * length * length / (2 * max(cost-before-slope*length, 0))
		}
		var p point
		if c.scored && size < radius {
			// A full step is seldom refused, and its score will be needed.
			p = c.score(l(1))
		} else {
			// Above this ceiling the parabola asks for less than the sixth allowed below.
			p = c.evaluate(l(1), before-2*slope)
		}
		if p.cost < before && c.crossesPole(step, p.values) {
			p.cost = math.Inf(1)
		}
		if p.cost >= before {
			radius = size * max(lowest(1, p.cost), 1.0/6)
			continue
		}
		// A value costs less than a gradient, so the step is doubled while that pays,
		// up to a few radii.
		length := 1.0
		for c.at = p; lowest(length, c.at.cost) > 2*length && length*size < 3*largestRadius; length *= 2 {
			further := l(2 * length)
			if c.crossesPole(step, further) || !c.moveBelow(further, c.at.cost) {
				break
			}
		}
		// The usual rule of trust regions.
		if fall := before - c.at.cost; fall < expected/4 {
			radius = size / 2
		} else if fall > expected/2 {
			radius = min(largestRadius, max(radius, 2*length*size))
		}
		floats.Scale(length, step)
		return step, radius
	}
	return nil, radius
}

// crossesPole reports whether the way along a direction to the values takes a
// parameter through zero where the cost is clearly higher. A capacity then keeps
// its sign, while a coefficient may change it.
func (c *climber) crossesPole(direction, values []float64) bool {
	for i, value := range c.at.values {
		if a := c.axes[i]; value*values[i] < 0 && !a.linear {
			crossing := c.along(direction)(-math.Asinh(value/a.knee) / direction[i])
			if !finite(c.evaluate(with(crossing, i, vanishing*value), c.at.cost+1).cost) {
				return true
			}
		}
	}
	return false
}

// boundedStep minimises the quadratic model within a tenth more than the radius,
// by Moré and Sorensen's iteration on an addition to the Hessian's diagonal.
func (c *climber) boundedStep(gradient []float64, radius float64) (step []float64) {
	// The first addition only keeps the Hessian invertible.
	damping := c.blur() / 10
	// The iteration is Newton's, and takes two or three turns unless rounding spoils it.
	for range 20 {
		f := newFrame(c.hessian, func(float64) float64 { return damping })
		step = product(&f.basis, product(f.basis.T(), gradient))
		size := floats.Norm(step, 2)
		if !(size > 1.1*radius) {
			break
		}
		damping += math.Pow(size/floats.Norm(product(f.basis.T(), step), 2), 2) * (size/radius - 1)
	}
	floats.Scale(-1, step)
	return step
}

// followNoises steepens the Hessian of the other parameters when all noise levels
// fall, as the weights of the residuals grow. BFGS would learn that only one
// direction at a time.
func (c *climber) followNoises(step []float64) {
	leastFall := math.Inf(1)
	for i, by := range step {
		if c.Noises[i] && !c.axes[i].held {
			leastFall = min(leastFall, -by)
		}
	}
	for i, noise := range c.Noises {
		if !noise && leastFall > 0 && finite(leastFall) {
			c.stretch(i, math.Exp(leastFall/2))
		}
	}
}

// learn is the BFGS update for a step and the change in the gradient over it.
func (c *climber) learn(step, change []float64) {
	// Powell's damping, with his constant, keeps the Hessian positive where the cost
	// bends less than this share of what was expected.
	const least = 0.2
	predicted := product(c.hessian, step)
	expected, seen := floats.Dot(step, predicted), floats.Dot(step, change)
	if seen < least*expected {
		share := (1 - least) * expected / (expected - seen)
		change = floats.ScaleTo(make([]float64, len(step)), share, change)
		floats.AddScaled(change, 1-share, predicted)
		seen = least * expected
	}
	if !(seen > 0 && expected > 0) {
		return
	}
	c.hessian.SymRankOne(c.hessian, -1/expected, mat.NewVecDense(len(step), predicted))
	c.hessian.SymRankOne(c.hessian, 1/seen, mat.NewVecDense(len(step), change))
	for i := range step {
		// Only rounding makes it negative.
		c.hessian.SetSym(i, i, max(0, c.hessian.At(i, i)))
	}
}
