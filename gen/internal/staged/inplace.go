package staged

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// In the looped style an elimination works in place, and only on the entries that
// can change. A Fold would copy every matrix whole at each pivot.

func (c Cell) put(i, j ir.Index, value *expr.Node) {
	c.shape.Store(c.array.Plus(i.Times(c.shape.Cols).Plus(j)), value)
}

// subtractRow takes multiples of a row from the rows from top on, in the columns from left up to right.
func (c Cell) subtractRow(multipliers, row Matrix, top ir.Index, left, right int) {
	m := c.Get()
	m.each(top, m.Rows, func(i ir.Index) {
		multiplier := multipliers.Get(i)
		m.each(ir.At(left), right, func(j ir.Index) { c.put(i, j, m.At(i, j).Sub(multiplier.Mul(row.Get(j)))) })
	})
}

func (m Matrix) eliminateInPlace(usable func(k ir.Index, pivot *expr.Node, sides []Matrix) *expr.Node, sides []Matrix) (Matrix, []Matrix) {
	// Only loops of a fixed length run as vectors, so a triangle is covered by a staircase.
	// With six stairs little of it is spare, and one of under 16 columns would not pay for its code.
	const mostStairs, narrowestStair = 6, 16
	n, held := m.Rows, m.Hold(false)
	cells, solved := make([]Cell, len(sides)), make([]Matrix, len(sides))
	for s, side := range sides {
		cells[s] = side.Hold(false)
		solved[s] = cells[s].Get()
	}
	if m.band.diagonal() {
		return held.Get().Diagonal(), solved
	}
	width := max(narrowestStair, (n+mostStairs-1)/mostStairs)
	if m.Shared { // where the spare columns go to work-items that would be idle
		width = n
	}
	for from := 0; from < n-1; from += width {
		to := min(from+width, n-1)
		m.each(ir.At(from), to, func(k ir.Index) {
			row := held.Get().Row(k).Computed()
			pivot := row.Get(k)
			multipliers := row.Times(usable(k, pivot, solved).Select(m.Const(1).Div(pivot), m.Const(0)))
			held.subtractRow(multipliers, row, k.Shift(1), from, n)
			for s, side := range sides {
				right := side.Cols
				if side.band.diagonal() { // then only the lower triangle fills
					right = to
				}
				cells[s].subtractRow(multipliers, solved[s].Row(k).Computed(), k.Shift(1), 0, right)
			}
		})
	}
	return held.Get().Diagonal(), solved
}

// invertInPlace is Gauss-Jordan elimination, with each column of the inverse kept where one was cleared.
func (m Matrix) invertInPlace() Matrix {
	if reach := m.band.reach(); m.band != nil && 2*reach*rowsPerDiagonal <= m.Rows {
		return m.invertBanded(reach)
	}
	n, held, zero := m.Rows, m.Hold(false), m.Const(0)
	m.each(ir.At(0), n, func(k ir.Index) {
		column := held.Get().T().Row(k).Computed()
		m.each(ir.At(0), n, func(i ir.Index) { held.put(i, k, zero) })
		held.put(k, k, m.Const(1))
		row := held.Get().Row(k).Times(m.Const(1).Div(column.Get(k))).Computed()
		held.subtractRow(column, row, ir.At(0), 0, n)
		m.each(ir.At(0), n, func(j ir.Index) { held.put(k, j, row.Get(j)) })
	})
	return held.Get()
}

// invertBanded clears below the diagonal and then above it. With no pivoting nothing fills
// beyond the band's reach, so a pivot changes only that many rows.
func (m Matrix) invertBanded(reach int) Matrix {
	n := m.Rows
	// Spare rows at both ends let the first and last pivots do as the others.
	padded := func(start Matrix) Cell {
		array := m.NewArray(ir.Array, (n+2*reach)*n)
		m.Zero(reach, n).StoreAt(array)
		m.Zero(reach, n).StoreAt(array.Plus(ir.At((reach + n) * n)))
		c := Cell{shape: m, array: array.Plus(ir.At(reach * n))}
		c.Set(start)
		return c
	}
	held, inverse := padded(m), padded(m.Identity(n))
	eliminate := func(k ir.Index, direction int) {
		scale := m.Const(1).Div(held.Get().At(k, k))
		rows := [2]Matrix{held.Get().Row(k).Times(scale).Computed(), inverse.Get().Row(k).Times(scale).Computed()}
		m.each(ir.At(1), reach+1, func(distance ir.Index) {
			i := k.Plus(distance.Times(direction))
			multiplier := held.Get().At(i, k)
			for s, c := range [2]Cell{held, inverse} {
				m.each(ir.At(0), n, func(j ir.Index) { c.put(i, j, c.Get().At(i, j).Sub(multiplier.Mul(rows[s].Get(j)))) })
			}
		})
	}
	m.each(ir.At(0), n, func(k ir.Index) { eliminate(k, 1) })
	m.each(ir.At(0), n, func(k ir.Index) { eliminate(k.Times(-1).Shift(n-1), -1) })
	return m.Tabulate(n, n, func(i, j ir.Index) *expr.Node { return inverse.Get().At(i, j).Mul(m.Const(1).Div(held.Get().At(i, i))) })
}
