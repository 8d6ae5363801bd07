package mle

import (
	"math"
	"slices"
)

// furthestDecades is how far a parameter is moved in search of an effect. It
// spans the variances of data in any units from femto to peta.
const furthestDecades = 64

// line gives the values at a distance from its origin, in coordinates.
type line func(by float64) []float64

// along is the line from the present point in a direction.
func (c *climber) along(direction []float64) line {
	from := c.at.values
	return func(by float64) []float64 {
		values := make([]float64, len(from))
		for i, a := range c.axes {
			values[i] = a.move(from[i], by*direction[i])
		}
		return values
	}
}

// scaling is the line on which one parameter is multiplied by exp(by).
func scaling(from []float64, i int) line {
	return func(by float64) []float64 { return with(from, i, from[i]*math.Exp(by)) }
}

// scalingNoises is the line on which all noise levels are.
func (c *climber) scalingNoises(from []float64) line {
	return func(by float64) []float64 {
		values := slices.Clone(from)
		for i, noise := range c.Noises {
			if noise {
				values[i] *= math.Exp(by)
			}
		}
		return values
	}
}

// stride follows a line from the present point while the cost falls, and reports
// whether it moved. The strides double, and are then halved again to end within
// one unit of the lowest point.
func (c *climber) stride(l line, unit float64) bool {
	// The last stride overshoots, and this keeps it from wild values.
	const longest = 8
	reached := 0.0
	advance := func(by float64) bool {
		moved := c.moveBelow(l((reached+by)*unit), c.at.cost-c.negligible)
		if moved {
			reached += by
		}
		return moved
	}
	length := 1.0
	for advance(length) {
		length = min(reached, longest)
	}
	for length /= 2; length >= 1; length /= 2 {
		if !advance(length) {
			advance(-length)
		}
	}
	return reached != 0
}

// enter finds a first point at which the likelihood is defined. It tries other
// noise levels, and other sizes of each parameter alone.
func (c *climber) enter(start []float64) bool {
	start = slices.Clone(start)
	for i, positive := range c.Positive {
		if positive && start[i] <= 0 {
			start[i] = 1
		}
	}
	if c.moveBelow(start, math.Inf(1)) {
		return true
	}
	lines := []line{c.scalingNoises(start)}
	for i := range start {
		lines = append(lines, scaling(start, i))
	}
	for decades := 0.25; decades <= furthestDecades; decades *= 2 {
		for _, l := range lines {
			for _, by := range []float64{decades, -decades} {
				if values := l(by * math.Ln10); !slices.Equal(values, start) && c.moveBelow(values, math.Inf(1)) {
					return true
				}
			}
		}
	}
	return false
}

// scaleNoises multiplies all noise levels by one factor, which mends a
// start in the wrong units without driving any one of them towards zero. It
// reports whether they changed.
func (c *climber) scaleNoises() bool {
	l := c.scalingNoises(c.at.values)
	return slices.Contains(c.Noises, true) && (c.stride(l, math.Ln10) || c.stride(l, -math.Ln10))
}
