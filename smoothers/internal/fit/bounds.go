package fit

import (
	"math"

	"github.com/bucy-go/bucy/internal/sde"
)

// coordinate is how the search sees a parameter, since all that it knows of bounds is that some numbers are
// positive. With one bound that is the distance from it, and with two the ratio of the distances from each.
type coordinate struct {
	// near is the bound at which the coordinate is 0, or NaN if there is none. Far is the other, or infinite.
	near, far float64
}

// coordinateOf keeps a variance or a standard deviation from being negative.
func coordinateOf(limits sde.Limits, scale bool, start float64) coordinate {
	low, high := limits.Min, limits.Max
	if scale && high > 0 {
		low = max(low, 0)
	}
	switch {
	case math.IsInf(low, -1) && math.IsInf(high, 1):
		return coordinate{math.NaN(), high}
	case math.IsInf(low, -1) || start == high:
		return coordinate{high, low}
	}
	return coordinate{low, high}
}

func (c coordinate) bounded() bool { return !math.IsNaN(c.near) }

func (c coordinate) twoSided() bool { return !math.IsInf(c.far, 0) }

func (c coordinate) of(value float64) float64 {
	switch {
	case !c.bounded():
		return value
	case !c.twoSided():
		return math.Abs(value - c.near)
	}
	return math.Abs((value - c.near) / (c.far - value))
}

func (c coordinate) value(at float64) float64 {
	switch {
	case !c.bounded():
		return at
	case !c.twoSided():
		return c.near + math.Copysign(at, c.far)
	case at > 1: // so that rounding cannot pass either bound
		return c.far - (c.far-c.near)/(1+at)
	}
	return c.near + (c.far-c.near)*(at/(1+at))
}

// rate is the derivative of the value.
func (c coordinate) rate(at float64) float64 {
	if !c.twoSided() {
		return math.Copysign(1, c.far)
	}
	return (c.far - c.near) / ((1 + at) * (1 + at))
}

// interval returns the 95% one, given the coordinate's standard error. A bounded coordinate's is
// symmetric in its logarithm, which is much nearer normal.
func (c coordinate) interval(at, spread float64, atZero bool) [2]float64 {
	const z = 1.959964
	low, high := at-z*spread, at+z*spread
	if c.bounded() {
		// Near 0 the logarithm is far too wide. There the log-likelihood falls no slower than in proportion.
		low, high = at*math.Exp(-z*spread/at), min(at*math.Exp(z*spread/at), at+z*z*spread)
	}
	if atZero {
		low, high = 0, z*z*spread
	}
	a, b := c.value(low), c.value(high)
	return [2]float64{min(a, b), max(a, b)}
}
