package oracle

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// taylorTerms give 100 digits over a short step, whose rates are under 2^-10.
const taylorTerms = 26

// doubling builds the effect of any time from those of powers of two, so it is
// quick when the times have few binary digits.
type doubling[S interface{ then(S) S }] struct {
	taylor func(dt float64) S
	// shortest is the exponent of a step over which a Taylor series converges fast.
	shortest int
	steps    map[float64]S
}

func newDoubling[S interface{ then(S) S }](taylor func(dt float64) S, fastestRate float64) *doubling[S] {
	_, exponent := math.Frexp(fastestRate)
	return &doubling[S]{taylor: taylor, shortest: -exponent - 10, steps: map[float64]S{}}
}

// speed bounds the rates of a model's mean and covariance.
func speed(model Linear) float64 { return mat.Norm(model.F, 1) + mat.Norm(model.F, math.Inf(1)) }

func (d *doubling[S]) over(dt float64) S {
	step, known := d.steps[dt]
	if known {
		return step
	}
	fraction, exponent := math.Frexp(dt)
	switch top := math.Ldexp(0.5, exponent); {
	case dt == 0 || exponent <= d.shortest:
		step = d.taylor(dt)
	case fraction == 0.5:
		step = d.over(dt / 2).then(d.over(dt / 2))
	default:
		step = d.over(top).then(d.over(dt - top))
	}
	d.steps[dt] = step
	return step
}
