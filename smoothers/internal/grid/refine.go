package grid

import (
	"math"
	"slices"
)

// curve is a path that is straight between the nodes of a mesh.
type curve struct {
	mesh *mesh
	path []float64
	cost float64
	// settled is false if refining stopped short of its tolerance.
	settled bool
}

// expansion is the cost about a path to second order. The Hessian is
// tridiagonal, and has a second-derivative part that may make it indefinite.
type expansion struct {
	gradient     []float64
	convex, rest band
}

type band struct{ diagonal, above []float64 }

func newExpansion(nodes int) *expansion {
	vector := func() []float64 { return make([]float64, nodes) }
	return &expansion{vector(), band{vector(), vector()}, band{vector(), vector()}}
}

// add takes in scale times the square of first x[k] + second x[k+1].
func (b band) add(k int, scale, first, second float64) {
	b.diagonal[k] += scale * first * first
	b.diagonal[k+1] += scale * second * second
	b.above[k] += scale * first * second
}

var gaussShares = [2]float64{0.21132486540518713, 0.7886751345948129}

// expand returns the cost of a path, by two-point Gauss quadrature on each step.
func (s *scalar) expand(m *mesh, path []float64, e *expansion) (cost float64, err error) {
	for _, vector := range [][]float64{e.gradient, e.convex.diagonal, e.convex.above, e.rest.diagonal, e.rest.above} {
		clear(vector)
	}
	if variance := s.system.PriorCovariance[0]; variance > 0 {
		miss := path[0] - s.system.PriorMean[0]
		cost, e.gradient[0], e.convex.diagonal[0] = miss/variance*miss/2, miss/variance, 1/variance
	}
	for k := range path {
		if k%4096 == 0 && s.ctx.Err() != nil {
			return 0, s.ctx.Err()
		}
		part, err := s.expandSamples(m, path[k], k, e)
		cost += part
		for g := 0; g < len(gaussShares) && k+1 < len(path) && err == nil; g++ {
			part, err = s.expandStep(m, path, k, gaussShares[g], e)
			cost += part
		}
		if err != nil {
			return 0, err
		}
	}
	return cost, nil
}

func (s *scalar) expandSamples(m *mesh, x float64, k int, e *expansion) (cost float64, err error) {
	first, end := m.rowsAt(k)
	for row := first; row < end && !s.system.Continuous; row++ {
		if err := s.measure(row, m.times[k]); err != nil {
			return 0, err
		}
		misfit, slope, curvature, err := s.misfit.At(x)
		if err != nil {
			return 0, err
		}
		cost, e.gradient[k], e.convex.diagonal[k] = cost+misfit, e.gradient[k]+slope, e.convex.diagonal[k]+curvature
	}
	return cost, nil
}

// expandStep takes the quadrature point that is the given share into step k.
func (s *scalar) expandStep(m *mesh, path []float64, k int, share float64, e *expansion) (float64, error) {
	h, row, move := m.times[k+1]-m.times[k], m.passed[k]-1, path[k+1]-path[k]
	t, x, weight := m.times[k]+share*h, path[k]+share*move, h/2
	q, err := s.moveTo(row, t)
	if err != nil {
		return 0, err
	}
	f, slope, err := s.drift(x)
	if err != nil {
		return 0, err
	}
	var misfit, pull, curvature float64
	if s.system.Continuous {
		if err := s.measure(row, t); err != nil {
			return 0, err
		}
		if misfit, pull, curvature, err = s.misfit.At(x); err != nil {
			return 0, err
		}
	}
	noise, bend := move/h-f, s.bend(x)
	byFirst, bySecond := -1/h-slope*(1-share), 1/h-slope*share
	pull += s.divergenceShare(row) * bend
	e.gradient[k] += weight * (noise/q*byFirst + pull*(1-share))
	e.gradient[k+1] += weight * (noise/q*bySecond + pull*share)
	e.convex.add(k, weight/q, byFirst, bySecond)
	e.convex.add(k, weight*curvature, 1-share, share)
	e.rest.add(k, -weight*noise/q*bend, 1-share, share)
	return weight * (noise/q*noise/2 + s.divergenceShare(row)*slope + misfit), nil
}

// newtonStep solves for the step from node first on, with a share of the
// indefinite part, and returns the fall in cost that it promises. That is NaN if
// the matrix is not positive definite.
func (e *expansion) newtonStep(step []float64, first int, share float64) float64 {
	pivots, fall := make([]float64, len(step)), 0.0
	above := func(k int) float64 { return e.convex.above[k] + share*e.rest.above[k] }
	for k := first; k < len(step); k++ {
		pivots[k], step[k] = e.convex.diagonal[k]+share*e.rest.diagonal[k], -e.gradient[k]
		if k > first {
			ratio := above(k-1) / pivots[k-1]
			pivots[k], step[k] = pivots[k]-ratio*above(k-1), step[k]-ratio*step[k-1]
		}
		if !(pivots[k] > 0) {
			return math.NaN()
		}
		fall += step[k] / pivots[k] * step[k] / 2
	}
	for k := len(step) - 1; k >= first; k-- {
		if k+1 < len(step) {
			step[k] -= above(k) * step[k+1]
		}
		step[k] /= pivots[k]
	}
	return fall
}

// descend takes a path off the grid to the bottom of the well that it is in.
// The cost never rises.
func (s *scalar) descend(m *mesh, path []float64) (c curve, err error) {
	const iterations, halvings, negligible = 300, 30, 1e-9
	first := 0
	if s.system.PriorCovariance[0] == 0 {
		path[0], first = s.system.PriorMean[0], 1
	}
	e, step, trial := newExpansion(len(path)), make([]float64, len(path)), slices.Clone(path)
	c = curve{mesh: m, path: path}
	if c.cost, err = s.expand(m, path, e); err != nil {
		return c, err
	}
	for k, moved := 0, true; k < iterations && moved; k++ {
		fall := e.newtonStep(step, first, 1)
		if math.IsNaN(fall) {
			fall = e.newtonStep(step, first, 0)
		}
		if c.settled = fall <= 1e-5+1e-13*math.Abs(c.cost); !(fall > negligible) {
			break
		}
		moved = false
		for share := 1.0; !moved && share > 1.0/(1<<halvings); share /= 2 {
			for i, x := range c.path {
				trial[i] = x + share*step[i]
			}
			if cost, err := s.expand(m, trial, e); err == nil && cost < c.cost-share*fall/8 {
				c.path, trial, c.cost, moved = trial, c.path, cost, true
			} else if c.settled {
				break
			}
		}
	}
	return c, s.ctx.Err()
}

// refine descends, and halves the longest steps until the cost stays put.
func (s *scalar) refine(m *mesh, path []float64) (curve, error) {
	const fallPerNode = 1e-4
	c, err := s.descend(m, path)
	longest := 0.0
	for k := 1; k < len(m.times); k++ {
		longest = max(longest, m.times[k]-m.times[k-1])
	}
	for err == nil && longest > 0 {
		longest /= 2
		finer := newMesh(s.series.Times, longest)
		if finer == nil {
			c.settled = false
			break
		}
		before := c.cost
		c, err = s.descend(finer, finer.interpolate(c.mesh.times, c.path))
		if math.Abs(before-c.cost) <= fallPerNode*float64(len(m.times)) {
			break
		}
	}
	return c, err
}
