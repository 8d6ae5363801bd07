package mle

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// curvature is what the Hessian says about the best point.
type curvature struct {
	// spreads holds the coordinates' standard errors.
	spreads []float64
	atZero  []bool
	// doubt is empty if the point is a maximum of the likelihood.
	doubt string
}

func (s *search) measureCurvature() *curvature {
	c := &curvature{spreads: slices.Repeat([]float64{math.Inf(1)}, len(s.best)), atZero: make([]bool, len(s.best))}
	var indices []int
	for i := range s.best {
		if c.atZero[i] = s.vanishes(i); !c.atZero[i] && s.calibrate(i) {
			indices = append(indices, i)
		}
	}
	if len(indices) == 0 {
		return c
	}
	f, centre := s.frame(indices), make([]float64, len(indices))
	gradient, hessian := make([]float64, len(indices)), mat.NewSymDense(len(indices), nil)
	s.gradient(gradient, f, centre)
	fd.Hessian(hessian, func(at []float64) float64 { return s.cost(f.point(at)) }, centre, &fd.Settings{Formula: fd.Central, Step: s.step})
	var eigen mat.EigenSym
	if sum := mat.Sum(hessian); math.IsNaN(sum) || math.IsInf(sum, 0) || !eigen.Factorize(hessian, true) {
		c.doubt = "the likelihood is highest at the edge of the values for which it can be computed"
		return c
	}
	s.judge(c, f, gradient, &eigen)
	return c
}

// vanishes reports whether a positive parameter does as well when it is far
// smaller, and then makes it so.
func (s *search) vanishes(i int) bool {
	const further = 14
	if !s.Positive[i] {
		return false
	}
	smaller := moved(s.best, i, -further)
	cost := s.cost(smaller)
	if !(math.Abs(cost-s.least) < 10*s.negligible) {
		return false
	}
	if cost < s.least-s.negligible/100 {
		s.best, s.least = smaller, cost
	}
	return true
}

// judge finds the spreads and the fall in cost that a Newton step promises,
// one principal direction at a time, and tries that step.
func (s *search) judge(c *curvature, f frame, gradient []float64, eigen *mat.EigenSym) {
	// Along a ridge the measured curvature is of the order of the slope that is left.
	flat := s.negligible + 2*floats.Norm(gradient, 2)
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	variances, step, fall := make([]float64, len(gradient)), make([]float64, len(gradient)), 0.0
	for j, bend := range eigen.Values(nil) {
		direction := mat.Col(nil, j, &vectors)
		slope := floats.Dot(direction, gradient)
		if bend < -10*flat {
			c.doubt = "the search stopped at a saddle of the likelihood"
			floats.AddScaled(step, -math.Copysign(1, slope), direction)
		}
		fall += slope * slope / (2 * max(bend, s.negligible))
		floats.AddScaled(step, -slope/max(bend, flat), direction)
		for k, share := range direction {
			if bend > flat {
				variances[k] += share * share / bend
			} else if math.Abs(share) > 0.03 {
				variances[k] = math.Inf(1)
			}
		}
	}
	for k, i := range f.indices {
		c.spreads[i] = f.units[i] * math.Sqrt(variances[k])
	}
	if fall > s.negligible {
		c.doubt = fmt.Sprintf("the log-likelihood could still rise by about %.2g", fall)
	}
	s.try(f.point(step))
}

func (s *search) result(c *curvature) *Result {
	r := &Result{StandardErrors: c.spreads, AtZero: c.atZero}
	for i, positive := range s.Positive {
		if c.atZero[i] {
			r.StandardErrors[i] = s.upperReach(i)
		} else if positive {
			r.StandardErrors[i] *= math.Exp(s.best[i])
		}
		if math.IsInf(r.StandardErrors[i], 1) {
			r.AtZero[i] = false
			s.restore(i)
		}
	}
	r.Values, r.LogLikelihood, r.Evaluations = s.values(s.best), -s.least, s.evaluations
	return r
}

// restore gives a parameter its starting value again, if that costs nothing.
func (s *search) restore(i int) {
	point := slices.Clone(s.best)
	point[i] = s.first[i]
	if cost := s.cost(point); cost <= s.least+s.negligible/100 {
		s.best, s.least = point, cost
	}
}

// upperReach returns the value of a positive parameter at which the cost has
// risen by a half, or +Inf if it never does.
func (s *search) upperReach(i int) float64 {
	const stride, furthest, halvings = 8, 200, 10
	risen := func(by float64) bool { return s.cost(moved(s.best, i, by)) > s.least+0.5 }
	low := 0.0
	for !risen(low + stride) {
		if low += stride; low > furthest {
			return math.Inf(1)
		}
	}
	for k, width := 0, stride/2.0; k < halvings; k, width = k+1, width/2 {
		if !risen(low + width) {
			low += width
		}
	}
	return math.Exp(s.best[i] + low)
}
