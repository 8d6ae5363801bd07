package mle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// climber is one local search.
type climber struct {
	*objective
	// precision starts as the objective's, but the noise may differ from place to place.
	precision
	at   point
	axes []axis
	// scored says that gradients come from the score, and not from differences.
	scored bool
	// hessian estimates the cost's second derivatives by the coordinates. It is
	// never negative, and is zero for held parameters.
	hessian *mat.SymDense
}

// summit is where a local search ended.
type summit struct {
	point
	standardErrors []float64
	atZero         []bool
	principals     []principal
	doubt          doubt
	climber        *climber
}

// doubt says why a point is not a maximum of the likelihood.
type doubt string

const (
	noDoubt     doubt = ""
	unbounded   doubt = "the likelihood rises without bound as a noise goes to zero"
	atEdge      doubt = "the likelihood is highest at the edge of the values for which it can be computed"
	atSaddle    doubt = "the search stopped at a saddle of the likelihood"
	stillRising doubt = "the likelihood was still rising when the search stopped"
)

// climb returns nil if the likelihood is defined nowhere near the start, or if
// the cost does not come below toBeat.
func climb(o *objective, start []float64, toBeat float64) *summit {
	c := &climber{objective: o, precision: o.precision, scored: o.Score != nil, axes: make([]axis, len(start)), hessian: mat.NewSymDense(len(start), nil)}
	if !c.enter(start) {
		return nil
	}
	c.scaleNoises()
	c.survey()
	// A turn gains about ten digits, so a start that is further off needs more.
	for turns := 0; turns < 4 && c.solveLinear() && c.scaleNoises(); turns++ {
		c.survey()
	}
	shape := c.converge(toBeat)
	if c.at.cost > toBeat {
		return nil
	}
	return c.conclude(shape)
}

// converge descends until a measured Hessian confirms the point, or nothing helps.
func (c *climber) converge(toBeat float64) curvature {
	// Each further round follows a plateau, a long valley or a wrong Hessian. A search
	// that succeeds seldom needs half of these, and is near its end after two.
	const mostRounds, roundsToCatchUp = 8, 2
	for round := 1; ; round++ {
		before := c.at.cost
		finished := c.descend()
		behind := c.at.cost > toBeat
		switch {
		case c.err != nil || behind && round >= roundsToCatchUp:
			return curvature{doubt: stillRising}
		case c.fitsExactly(noDoubt):
			return curvature{doubt: unbounded}
		case !finished && round < mostRounds:
			c.survey()
			continue
		case !c.scored && c.allowForNoise() && round < mostRounds:
			c.survey()
			continue
		case c.review() && round < mostRounds:
			continue
		case behind:
			return curvature{doubt: stillRising}
		}
		shape := c.measure(0)
		stuck := before-c.at.cost < c.negligible
		if c.fitsExactly(shape.doubt) {
			return curvature{doubt: unbounded}
		}
		if round == mostRounds || shape.trusted && (shape.doubt == noDoubt || stuck) {
			return shape
		}
	}
}

// fitsExactly reports whether a noise has fallen to the end of its range, or so
// far that it is lost in the rounding of another parameter.
func (c *climber) fitsExactly(d doubt) bool {
	// A standard error of 1e-12 of a value leaves differences no digits to work with.
	// One of 1e-10 leaves few, and so explains a search that is in trouble.
	steepest := 1e24
	if d != noDoubt {
		steepest = 1e20
	}
	for i, a := range c.axes {
		value := c.at.values[i]
		if c.Positive[i] && !a.held && value*vanishing < 1/largestValue || c.hessian.At(i, i)*math.Pow(value/a.rate(value), 2) > steepest {
			return true
		}
	}
	return false
}

func (c *climber) conclude(shape curvature) *summit {
	n := len(c.axes)
	s := &summit{standardErrors: slices.Repeat([]float64{math.Inf(1)}, n), atZero: make([]bool, n), principals: shape.principals, doubt: shape.doubt, climber: c}
	for i, a := range c.axes {
		if !a.held {
			if shape.spreads != nil {
				s.standardErrors[i] = shape.spreads[i] * a.rate(c.at.values[i])
			}
			continue
		}
		if c.Positive[i] {
			c.moveBelow(with(c.at.values, i, vanishing*c.at.values[i]), c.at.cost-c.blur())
			s.standardErrors[i] = c.upperReach(i)
			s.atZero[i] = finite(s.standardErrors[i])
		}
		// A parameter without effect gets its starting value again.
		if !s.atZero[i] && c.at.values[i] != c.Start[i] {
			c.moveBelow(with(c.at.values, i, c.Start[i]), c.at.cost+c.blur())
		}
	}
	s.point = c.at
	return s
}

// moveBelow moves to the values if their cost is below the ceiling.
func (c *climber) moveBelow(values []float64, ceiling float64) bool {
	p := c.evaluate(values, ceiling)
	if finite(p.cost) {
		c.at = p
	}
	return finite(p.cost)
}

// rise is the change in the cost from the present point to the values.
func (c *climber) rise(values []float64) float64 {
	return c.evaluate(values, math.Inf(1)).cost - c.at.cost
}

// resetAxis forgets what the Hessian says of a parameter, except for its own bend.
func (c *climber) resetAxis(i int, a axis, bend float64) {
	c.axes[i] = a
	for j := range c.axes {
		c.hessian.SetSym(i, j, 0)
	}
	c.hessian.SetSym(i, i, bend)
}

// stretch multiplies a parameter's row and column of the Hessian.
func (c *climber) stretch(i int, factor float64) {
	for j := range c.axes {
		c.hessian.SetSym(i, j, c.hessian.At(i, j)*factor)
	}
	c.hessian.SetSym(i, i, c.hessian.At(i, i)*factor)
}
