package mle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// scoreGradient is the cost's gradient by the coordinates, or nil if the score
// does not give it.
func (c *climber) scoreGradient(p *point) []float64 {
	if p.score == nil && c.scored {
		p.score = c.score(p.values).score
	}
	gradient := slices.Clone(p.score)
	for i := range gradient {
		if gradient[i] *= -c.axes[i].rate(p.values[i]); c.axes[i].held {
			gradient[i] = 0
		}
	}
	return gradient
}

// gradient uses the score, or else one-sided differences less the part of them
// that the Hessian explains.
func (c *climber) gradient() []float64 {
	if gradient := c.scoreGradient(&c.at); gradient != nil {
		return gradient
	}
	f, slopes := c.measuringFrame(), make([]float64, len(c.axes))
	for k, a := range c.axes {
		if a.held {
			continue
		}
		direction := f.direction(k)
		for _, h := range []float64{c.slopeStep(), -c.slopeStep()} {
			if rise := c.rise(c.along(direction)(h)); finite(rise) {
				slopes[k] = rise/h - h/2*floats.Dot(direction, product(c.hessian, direction))
				break
			}
		}
	}
	return product(f.root.T(), slopes)
}

// quadratic is the cost near the present point, in the directions of a frame.
type quadratic struct {
	slopes []float64
	bends  *mat.SymDense
	// resolution is the least bend that can be told from none.
	resolution float64
}

// newQuadratic gives held parameters a bend of one, so that they stay put.
func (c *climber) newQuadratic() *quadratic {
	n := len(c.axes)
	q := &quadratic{make([]float64, n), mat.NewSymDense(n, nil), c.resolution()}
	for k := range n {
		q.bends.SetSym(k, k, 1)
	}
	return q
}

// quadraticByScore takes one score for each direction. It returns nil if one
// fails, or if they contradict each other.
func (c *climber) quadraticByScore(f *frame) *quadratic {
	centre := c.scoreGradient(&c.at)
	if centre == nil {
		return nil
	}
	// These differences are one-sided, but lose only one power of the step to errors.
	q, h := c.newQuadratic(), c.bendStep()/3
	q.slopes, q.resolution = product(f.basis.T(), centre), h
	for k, a := range c.axes {
		if a.held {
			continue
		}
		gradient := c.scoreGradient(&point{values: c.along(f.direction(k))(h)})
		if gradient == nil {
			return nil
		}
		for j, slope := range product(f.basis.T(), gradient) {
			bend := (slope - q.slopes[j]) / h
			if j < k && !c.axes[j].held {
				// Each cross term is measured twice, and the difference shows the error.
				q.resolution = max(q.resolution, math.Abs(bend-q.bends.At(j, k)))
				bend = (bend + q.bends.At(j, k)) / 2
			}
			q.bends.SetSym(j, k, bend)
		}
	}
	// Errors of more than 3% would show in the standard errors.
	if q.resolution > 0.03*mat.Norm(q.bends, 1) {
		return nil
	}
	return q
}

// quadraticByValues takes n(n+1) evaluations. It returns nil if one fails.
func (c *climber) quadraticByValues(f *frame) *quadratic {
	q, h := c.newQuadratic(), c.bendStep()
	differences := func(direction []float64) (slope, bend float64) {
		up, down := c.rise(c.along(direction)(h)), c.rise(c.along(direction)(-h))
		return (up - down) / (2 * h), (up + down) / (h * h)
	}
	for k, a := range c.axes {
		if a.held {
			continue
		}
		slope, bend := differences(f.direction(k))
		q.slopes[k] = slope
		q.bends.SetSym(k, k, bend)
		for j := range k {
			if !c.axes[j].held && finite(bend) {
				_, both := differences(floats.AddTo(f.direction(j), f.direction(j), f.direction(k)))
				q.bends.SetSym(j, k, (both-bend-q.bends.At(j, j))/2)
			}
		}
		if !finite(mat.Sum(q.bends)) {
			return nil
		}
	}
	return q
}
