package mle

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// curvature is what a measured Hessian says about a point.
type curvature struct {
	// spreads holds the coordinates' standard errors, or is nil if none is known.
	spreads []float64
	// principals is nil along with it.
	principals []principal
	doubt      doubt
	// trusted is false if measuring again, with better steps, might say otherwise.
	trusted bool
}

// principal is one of the directions in which the cost bends independently.
type principal struct {
	direction []float64
	parabola
	// flat is the least bend that can be told from none.
	flat float64
}

// measure replaces the estimated Hessian by a measured one, judges the present
// point by it, and then takes a last Newton step or leaves a saddle. That step must
// gain next to nothing, or else be short, gain at most leeway and go as foreseen.
func (c *climber) measure(leeway float64) curvature {
	f := c.measuringFrame()
	principals := c.measureHessian(f)
	if principals == nil {
		c.survey()
		return curvature{doubt: atEdge, trusted: true}
	}
	shape := curvature{spreads: spreads(principals), principals: principals, trusted: f.resembles(c.measuringFrame())}
	newton, fall := make([]float64, len(c.axes)), 0.0
	for _, p := range principals {
		// A ridge can show a few times its flat by error.
		if p.bend < -10*p.flat {
			c.stride(c.along(p.direction), -math.Copysign(largestRadius/2.0, p.slope))
			shape.doubt = atSaddle
			return shape
		}
		fall += p.slope * p.slope / (2 * max(p.bend, c.resolution()))
		if p.bend > p.flat {
			floats.AddScaled(newton, -p.slope/p.bend, p.direction)
		}
	}
	if fall > max(c.negligible, leeway) {
		shape.doubt = stillRising
		return shape
	}
	foreseen := c.at.cost - fall
	c.moveBelow(c.along(newton)(1), c.at.cost+c.blur())
	if fall > c.negligible && (floats.Norm(newton, math.Inf(1)) > leapLength || math.Abs(c.at.cost-foreseen) > c.negligible) {
		shape.doubt = stillRising
	}
	return shape
}

// measureHessian stores the Hessian with its negative bends reversed, and returns
// its principal directions, or nil if values that it needs are not allowed.
func (c *climber) measureHessian(f *frame) []principal {
	q := c.quadraticByScore(f)
	if q == nil {
		q = c.quadraticByValues(f)
	}
	var eigen mat.EigenSym
	if q == nil || !eigen.Factorize(q.bends, true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	var principals []principal
	gradient := product(f.root.T(), q.slopes)
	c.hessian.Zero()
	for j, bend := range eigen.Values(nil) {
		vector := mat.Col(nil, j, &vectors)
		p := principal{product(&f.basis, vector), parabola{floats.Dot(vector, q.slopes), bend}, q.resolution}
		// Beside a curved ridge, the slope that is left looks like a bend along it.
		for i, share := range p.direction {
			p.flat += 2 * share * share * math.Abs(gradient[i])
		}
		principals = append(principals, p)
		c.hessian.SymRankOne(c.hessian, math.Abs(bend), mat.NewVecDense(len(vector), product(f.root.T(), vector)))
	}
	for i, a := range c.axes {
		if a.held {
			c.resetAxis(i, a, 0)
		}
	}
	return principals
}

// spreads gives +Inf for a coordinate that would owe most of its variance to the
// flat directions, even if they bent as much as they might unseen.
func spreads(principals []principal) []float64 {
	result := make([]float64, len(principals))
	for i := range result {
		var known, unknown float64
		for _, p := range principals {
			if square := p.direction[i] * p.direction[i]; p.bend > p.flat {
				known += square / p.bend
			} else {
				unknown += square / p.flat
			}
		}
		if result[i] = math.Sqrt(known); unknown > known {
			result[i] = math.Inf(1)
		}
	}
	return result
}

// correlations gives NaN for a parameter whose standard error does not come from the curvature.
func (s *summit) correlations() []float64 {
	n := len(s.values)
	covariance := func(i, j int) (sum float64) {
		if s.atZero[i] || s.atZero[j] || !finite(s.standardErrors[i], s.standardErrors[j]) {
			return math.NaN()
		}
		for _, p := range s.principals {
			if p.bend > p.flat {
				sum += p.direction[i] * p.direction[j] / p.bend
			}
		}
		return sum
	}
	correlations := make([]float64, n*n)
	for k := range correlations {
		correlations[k] = max(-1, min(1, covariance(k/n, k%n)/math.Sqrt(covariance(k/n, k/n)*covariance(k%n, k%n))))
	}
	return correlations
}
