package mle

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// precision is what the errors in the cost allow.
type precision struct {
	// noise is the size of those errors.
	noise float64
	// negligible is a change in the cost that is taken for none.
	negligible float64
	// coarsened says that the noise was found to be more than expected.
	coarsened bool
}

// mostNoise is the most that is allowed for. With more, a change of a half in the cost could not be told from none.
const mostNoise = 3e-3

var (
	// smooth allows for rounding on a long series, and ends about a hundredth of a
	// standard error from the maximum before the last Newton step.
	smooth = precision{noise: 1e-9, negligible: 1e-4}
	// rough stops earlier, since its evaluations cost more and its slopes tell less.
	rough = precision{noise: 1e-5, negligible: 2e-3}
)

// slopeStep is that of one-sided differences, in standard errors. It balances the
// noise against a Hessian that is wrong by a half.
func (p precision) slopeStep() float64 { return 3 * math.Sqrt(p.noise) }

// resolution is the least bend that second differences can tell from none. The
// noise and the curve of a ridge each make about a quarter of it.
func (p precision) resolution() float64 { return math.Sqrt(10 * p.noise) }

// bendStep is that of second differences, in standard errors.
func (p precision) bendStep() float64 { return math.Sqrt(p.resolution()) }

// blur is a change that the noise could just about make.
func (p precision) blur() float64 { return p.negligible / 10 }

// noticeable is a change that is worth acting on, with a margin over what a
// finished descent may have left.
func (p precision) noticeable() float64 { return 5 * p.negligible }

func (p precision) withNoise(noise float64) precision {
	p.noise = min(noise, mostNoise)
	p.negligible = max(p.negligible, 20*p.noise)
	return p
}

// allowForNoise coarsens the precision if the cost is much noisier than expected,
// as it is in float32, and reports whether it did.
func (c *climber) allowForNoise() bool {
	// Over these steps the bend is lost in the expected noise, and the slope cancels.
	f, noise := c.measuringFrame(), 0.0
	shares := make([]float64, len(c.axes))
	for i, a := range c.axes {
		if !a.held {
			shares[i] = c.slopeStep() / 20
		}
	}
	if floats.Sum(shares) == 0 {
		return false
	}
	l := c.along(product(&f.basis, shares))
	for _, by := range []float64{1, 2} {
		noise = max(noise, math.Abs(c.rise(l(by))+c.rise(l(-by)))/2)
	}
	// The steps bear ten times the noise that they are made for.
	if !finite(noise) || min(noise, mostNoise) < 10*c.noise {
		return false
	}
	c.precision = c.withNoise(noise)
	c.coarsened = true
	return true
}
