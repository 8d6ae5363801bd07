package mle

import "math"

// axis is the coordinate by which one parameter is searched: asinh(value/knee).
// That is the logarithm of the value's size above the knee, so a rate or a
// capacity moves by factors, and linear below it, so the sign can still change.
type axis struct {
	// knee is zero for a positive parameter, whose coordinate is its logarithm.
	knee float64
	// held marks a parameter that has no effect where it is, and so stays there.
	held bool
	// linear marks a parameter in which the cost is a parabola.
	linear bool
}

func (a axis) move(value, by float64) float64 {
	if a.knee == 0 || by == 0 {
		return value * math.Exp(by)
	}
	return a.knee * math.Sinh(math.Asinh(value/a.knee)+by)
}

// rate is the derivative of the value by the coordinate.
func (a axis) rate(value float64) float64 {
	return math.Hypot(value, a.knee)
}
