package staged

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// band lists, as column less row, the diagonals of a looped square matrix that
// are not zero. It is nil for a matrix that is treated as full.
type band []int

// rowsPerDiagonal is how much faster a full product does each multiplication than a banded one.
const rowsPerDiagonal = 4

// bandOf returns nil unless there are few enough diagonals to make products faster.
func bandOf(rows, cols int, entries []*expr.Node) (b band) {
	for k, entry := range entries {
		if d := k%cols - k/cols; !entry.Is(0) && !slices.Contains(b, d) {
			if b = append(b, d); rows != cols || len(b)*rowsPerDiagonal > rows {
				return nil
			}
		}
	}
	return b
}

func (b band) transposed() (t band) {
	for _, d := range b {
		t = append(t, -d)
	}
	return t
}

func (b band) diagonal() bool { return b != nil && b.reach() == 0 }

// reach returns how far the furthest diagonal is from the main one.
func (b band) reach() (furthest int) {
	for _, d := range b {
		furthest = max(furthest, d, -d)
	}
	return furthest
}

// plus returns the band of a sum.
func (b band) plus(other band) band {
	if b == nil || other == nil {
		return nil
	}
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(b, other))))
}

// stretches cuts the n rows into ranges, in each of which the same diagonals lie inside the matrix.
func (b band) stretches(n int, visit func(from, to int, inside band)) {
	cuts := []int{0, n}
	for _, d := range b {
		cuts = append(cuts, (n-d)%n)
	}
	slices.Sort(cuts)
	cuts = slices.Compact(cuts)
	for k, from := range cuts[:len(cuts)-1] {
		visit(from, cuts[k+1], slices.DeleteFunc(slices.Clone(b), func(d int) bool { return from+d < 0 || from+d >= n }))
	}
}

// bandedProduct returns m + x y, where x or y has a band.
func (m Matrix) bandedProduct(x, y Matrix, symmetric bool) Matrix {
	array := m.NewArray(ir.Array, m.Rows*m.Cols)
	put := func(i, j ir.Index, diagonals band, term func(d int) *expr.Node) {
		sum := m.At(i, j)
		for _, d := range diagonals {
			sum = sum.Add(term(d))
		}
		m.Store(array.Plus(i.Times(m.Cols).Plus(j)), sum)
	}
	if x.band != nil {
		x.band.stretches(m.Rows, func(from, to int, inside band) {
			m.each(ir.At(from), to, func(i ir.Index) {
				factors := map[int]*expr.Node{}
				for _, d := range inside {
					factors[d] = x.At(i, i.Shift(d))
				}
				m.each(ir.At(0), m.Cols, func(j ir.Index) {
					put(i, j, inside, func(d int) *expr.Node { return factors[d].Mul(y.At(i.Shift(d), j)) })
				})
			})
		})
	} else {
		y.band.transposed().stretches(m.Cols, func(from, to int, inside band) {
			factors := map[int]Matrix{} // side by side, so that the inner loop can run as vectors
			for _, d := range inside {
				factors[d] = m.Vector(to-from, func(j ir.Index) *expr.Node { return y.At(j.Shift(from+d), j.Shift(from)) })
			}
			m.each(ir.At(0), m.Rows, func(i ir.Index) {
				m.each(ir.At(from), to, func(j ir.Index) {
					put(i, j, inside, func(d int) *expr.Node { return x.At(i, j.Shift(d)).Mul(factors[d].Get(j.Shift(-from))) })
				})
			})
		})
	}
	product := m.Stored(array, m.Rows, m.Cols)
	if symmetric {
		return product.Symmetrised()
	}
	return product
}

func (m Matrix) within(b band) Matrix {
	if m.Looped {
		m.band = b
	}
	return m
}

// Inner returns the sum of the products of two matrices' entries.
func (m Matrix) Inner(n Matrix) *expr.Node {
	if n.band == nil {
		return m.Sum(m.Rows, func(i ir.Index) *expr.Node { return m.Row(i).Dot(n.Row(i)) })
	}
	sum := m.Const(0)
	for _, d := range n.band {
		sum = sum.Add(m.Sum(m.Rows-max(d, -d), func(k ir.Index) *expr.Node {
			i, j := k.Shift(max(0, -d)), k.Shift(max(0, d))
			return m.At(i, j).Mul(n.At(i, j))
		}))
	}
	return sum
}
