package core

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Each threshold is a share of the terms that were summed.
const (
	// exhausted is the share of a variance below which a pivot is rounding.
	exhausted = 4e-15
	// exhaustedWide is the same for a matrix computed with 32 digits.
	exhaustedWide = exhausted * 0x1p-53
	// indefinite is the share by which a matrix must miss being a covariance to be refused.
	indefinite = 1e-8
	// cancelled is the share below which an entry of a square root is rounding.
	cancelled = 1e-13
)

// pivot is one term, variance × column × column', of a covariance. The column
// is 1 at index and 0 at the indices of earlier pivots.
type pivot struct {
	index    int
	variance wide
	column   []wide
}

// scaled returns factor × column, rounded and padded to the given length.
func (p pivot) scaled(factor float64, length int) []float64 {
	column := make([]float64, length)
	for i, v := range p.column {
		column[i] = factor * v.hi
	}
	return column
}

// factorise returns an LDL' factorisation of s, with a pivot for every index
// and those of zero variance last. Pivots are chosen by the share of their
// variance that is left, which is free of units. The deficit is the largest
// share that the factors fail to explain: rounding, if s is a covariance.
func factorise(s mat.Matrix) (pivots []pivot, deficit float64) {
	return factoriseWide(widen(s), exhausted)
}

// factoriseWide takes pivots under the share floor for zero. It works in 32
// digits, because a small pivot is the difference of large entries.
func factoriseWide(s wideMatrix, floor float64) (pivots []pivot, deficit float64) {
	n := len(s)
	rest := s.part(0, 0, n, n)
	left := make([]int, n)
	for i := range left {
		left[i] = i
	}
	for len(left) > 0 {
		best, share := -1, floor*float64(n)
		for at, i := range left {
			if s.At(i, i) > 0 && rest.At(i, i)/s.At(i, i) > share {
				best, share = at, rest.At(i, i)/s.At(i, i)
			}
		}
		if best < 0 {
			break
		}
		p := unitPivot(n, left[best])
		p.variance = rest[p.index][p.index]
		left = slices.Delete(left, best, best+1)
		for _, i := range left {
			p.column[i] = rest[i][p.index].over(p.variance)
			addScaled(rest[i], wide{}.minus(p.column[i]), rest[p.index])
			rest[i][p.index] = wide{}
		}
		pivots = append(pivots, p)
	}
	for _, i := range left {
		for _, j := range left {
			if v := rest.At(i, j); v != 0 {
				deficit = max(deficit, math.Abs(v)/math.Sqrt(math.Abs(s.At(i, i)))/math.Sqrt(math.Abs(s.At(j, j))))
			}
		}
		pivots = append(pivots, unitPivot(n, i))
	}
	return pivots, deficit
}

// expand returns the matrix that has these pivots.
func expand(pivots []pivot, n int) wideMatrix {
	s := buildWide(n, n, func(_, _ int) wide { return wide{} })
	for _, p := range pivots {
		for i, v := range p.column {
			addScaled(s[i], p.variance.times(v), p.column)
		}
	}
	return s
}

func unitPivot(n, index int) pivot {
	p := pivot{index: index, column: make([]wide, n)}
	p.column[index].hi = 1
	return p
}

func unitColumn(n, index int) []float64 {
	column := make([]float64, n)
	column[index] = 1
	return column
}

// squareRoot returns the columns of L, where L L' is the matrix with these
// pivots, each padded to the given length.
func squareRoot(pivots []pivot, length int) (columns [][]float64) {
	for _, p := range pivots {
		if p.variance.hi > 0 {
			columns = append(columns, p.scaled(math.Sqrt(p.variance.hi), length))
		}
	}
	return columns
}

// significant returns sum, or 0 if it is no more than that share of the size of
// its terms. Exact zeros are what tell a known state from a nearly known one.
func significant(sum, size, share float64) float64 {
	if math.Abs(sum) < share*size {
		return 0
	}
	return sum
}

// project returns the product of h and the leading entries of column.
func project(h, column []float64, share float64) float64 {
	var sum, size float64
	for i, v := range h {
		sum += v * column[i]
		size += math.Abs(v * column[i])
	}
	return significant(sum, size, share)
}

// concentrate rotates the columns, on which some quantity has the given loads,
// until it loads on the first alone, and returns that load. Givens rotations
// about the largest load keep the digits of small columns beside huge ones.
func concentrate(columns [][]float64, loads []float64, share float64) float64 {
	if len(columns) == 0 {
		return 0
	}
	top := 0
	for j, load := range loads {
		if math.Abs(load) > math.Abs(loads[top]) {
			top = j
		}
	}
	columns[0], columns[top] = columns[top], columns[0]
	loads[0], loads[top] = loads[top], loads[0]
	first, total := columns[0], loads[0]
	for j := 1; j < len(columns); j++ {
		if loads[j] == 0 {
			continue
		}
		norm := math.Hypot(total, loads[j])
		cos, sin := total/norm, loads[j]/norm
		for i, b := range columns[j] {
			a := first[i]
			first[i] = cos*a + sin*b
			columns[j][i] = significant(cos*b-sin*a, math.Abs(cos*b)+math.Abs(sin*a), share)
		}
		total = norm
	}
	return total
}

// compress rotates the columns until at most rows of them have entries in the
// leading rows, and returns those and the others.
func compress(columns [][]float64, rows int) (kept, spent [][]float64) {
	loads := make([]float64, len(columns))
	for done := range columns {
		rest := columns[done:]
		row, largest := -1, 0.0
		for _, column := range rest {
			for i, v := range column[:rows] {
				if math.Abs(v) > largest {
					row, largest = i, math.Abs(v)
				}
			}
		}
		if row < 0 {
			return columns[:done:done], rest
		}
		for j, column := range rest {
			loads[j] = column[row]
		}
		concentrate(rest, loads[:len(rest)], cancelled)
		for _, column := range rest[1:] {
			column[row] = 0
		}
	}
	return columns, nil
}
