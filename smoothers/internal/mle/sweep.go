package mle

import (
	"math"
	"slices"
)

// scaleTogether multiplies all positive parameters by one factor, which mends
// a start in the wrong units without driving any one of them towards zero.
func (s *search) scaleTogether() {
	direction := make([]float64, len(s.best))
	for i, positive := range s.Positive {
		if positive {
			direction[i] = 1
		}
	}
	if slices.Contains(s.Positive, true) {
		s.march(direction, 1)
		s.march(direction, -1)
	}
}

// sweep looks upwards along a positive parameter. Looking downwards is left to
// the descent, since a variance that is sent towards zero early has no slope by
// which to come back.
func (s *search) sweep(i int) {
	if s.Positive[i] {
		s.march(moved(make([]float64, len(s.best)), i, 1), 1)
	}
}

// march goes along a line in the logarithms, across flat or undefined ground,
// until the cost has clearly risen.
func (s *search) march(direction []float64, sign float64) {
	const stride, furthest, risen = math.Ln10, 200, 2
	from := slices.Clone(s.best)
	for distance := stride; distance < furthest && s.err == nil; distance += stride {
		point := slices.Clone(from)
		for i, share := range direction {
			point[i] += sign * distance * share
		}
		cost := s.cost(point)
		if cost > s.least+risen {
			return
		}
		if cost < s.least-s.negligible {
			s.best, s.least = point, cost
		}
	}
}

// escapePlateaus reports whether a variance that had become too small to matter
// does better at a far larger value.
func (s *search) escapePlateaus() bool {
	before := s.least
	for i := range s.best {
		s.sweep(i)
	}
	return s.least < before
}

// calibrate sets a coordinate's unit, and reports whether the cost depends on it.
func (s *search) calibrate(i int) bool {
	const tries = 40
	unit, tooLong := s.units[i], false
	for range tries {
		up, down := s.cost(moved(s.best, i, unit))-s.least, s.cost(moved(s.best, i, -unit))-s.least
		// Beside values that are not allowed, the other side stands for both.
		if math.IsInf(up, 1) {
			up = down
		} else if math.IsInf(down, 1) {
			down = up
		}
		change := max(math.Abs(up+down), math.Abs(up-down)/64)
		switch {
		case !(change < 4):
			unit, tooLong = unit/min(8, math.Sqrt(math.Abs(up)+math.Abs(down))), true
		case s.Positive[i] && unit >= 1:
			s.units[i] = 1
			return change > s.negligible/100
		case change < 0.25 && !tooLong:
			if unit *= min(8, 1/math.Sqrt(change)); s.Positive[i] {
				unit = min(unit, 1)
			}
		default:
			s.units[i] = unit
			return true
		}
	}
	if tooLong {
		s.units[i] = unit
	}
	return tooLong
}
