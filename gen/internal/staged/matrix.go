// Package staged has matrices whose operations write kernel code.
//
// The same calls give straight-line code for small matrices, in which zeros and
// ones fold away and equal entries are shared, or loops over arrays for large
// ones, which keeps the compiler's work small.
package staged

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// Algebra makes matrices in one of the two styles.
type Algebra struct {
	*ir.Builder
	Looped bool
	// Pairs says that the program will carry more digits than a literal has.
	Pairs bool
	// Shared says that a work-group will divide the loops, which then want many short turns.
	Shared bool
}

// Entry gives a matrix's entries. It may be called more than once for each.
type Entry func(i, j ir.Index) *expr.Node

// Matrix is an immutable matrix of expressions.
type Matrix struct {
	Algebra
	Rows, Cols int
	At         Entry
	// zero is known for a looped matrix only if it was built from Zero.
	zero      bool
	symmetric bool
	band      band
}

// View returns a matrix whose entries are computed wherever they are used.
func (a Algebra) View(rows, cols int, at Entry) Matrix {
	return Matrix{Algebra: a, Rows: rows, Cols: cols, At: at, zero: rows == 0 || cols == 0}
}

// Zero returns a matrix of zeros.
func (a Algebra) Zero(rows, cols int) Matrix {
	m := a.View(rows, cols, func(_, _ ir.Index) *expr.Node { return a.Const(0) })
	m.zero = true
	return m
}

// Identity returns the identity matrix.
func (a Algebra) Identity(n int) Matrix {
	return a.View(n, n, func(i, j ir.Index) *expr.Node {
		return a.Number(i).Equal(a.Number(j)).Select(a.Const(1), a.Const(0))
	}).within(band{0})
}

// Stored returns a view of the row-major matrix at start.
func (a Algebra) Stored(start ir.Place, rows, cols int) Matrix {
	return a.View(rows, cols, func(i, j ir.Index) *expr.Node { return a.Load(start.Plus(i.Times(cols).Plus(j))) })
}

// FromEntries returns the matrix with the given row-major entries.
func (a Algebra) FromEntries(rows, cols int, entries []*expr.Node) Matrix {
	zeros := 0
	for _, entry := range entries {
		if entry.Is(0) {
			zeros++
		}
	}
	if zeros == len(entries) {
		return a.Zero(rows, cols)
	}
	if !a.Looped {
		return a.View(rows, cols, func(i, j ir.Index) *expr.Node { return entries[i.Offset*cols+j.Offset] })
	}
	array := a.NewArray(ir.Array, rows*cols)
	if zeros > 0 {
		a.Zero(rows, cols).StoreAt(array)
	}
	for k, entry := range entries {
		if !entry.Is(0) {
			a.Store(array.Plus(ir.At(k)), entry)
		}
	}
	return a.Stored(array, rows, cols).within(bandOf(rows, cols, entries))
}

// Scalar returns a 1 by 1 matrix.
func (a Algebra) Scalar(value *expr.Node) Matrix {
	return a.View(1, 1, func(_, _ ir.Index) *expr.Node { return value })
}

// each runs body for every index from from up to to.
func (a Algebra) each(from ir.Index, to int, body func(ir.Index)) {
	if from.Fixed() && (!a.Looped || to-from.Offset <= 1) {
		for i := from.Offset; i < to; i++ {
			body(ir.At(i))
		}
		return
	}
	a.Loop(from, ir.At(to), 1, body)
}

// StoreAt writes m, row-major, to the memory at start.
func (m Matrix) StoreAt(start ir.Place) { m.StoreRows(start, m.Cols) }

// StoreRows is StoreAt with the rows that many words apart.
func (m Matrix) StoreRows(start ir.Place, stride int) {
	m.each(ir.At(0), m.Rows, func(i ir.Index) {
		m.each(ir.At(0), m.Cols, func(j ir.Index) { m.Store(start.Plus(i.Times(stride).Plus(j)), m.At(i, j)) })
	})
}

// Tabulate computes each entry of a matrix once.
func (a Algebra) Tabulate(rows, cols int, at Entry) Matrix {
	if a.Looped && rows*cols > 0 {
		array := a.NewArray(ir.Array, rows*cols)
		a.View(rows, cols, at).StoreAt(array)
		return a.Stored(array, rows, cols)
	}
	entries := make([]*expr.Node, rows*cols)
	for k := range entries {
		entries[k] = at(ir.At(k/cols), ir.At(k%cols))
	}
	return a.FromEntries(rows, cols, entries)
}

// Symmetric computes the upper triangle of a matrix and mirrors it.
func (a Algebra) Symmetric(n int, at Entry) Matrix {
	var m Matrix
	if a.Looped && n > 0 {
		array := a.NewArray(ir.Array, n*n)
		a.each(ir.At(0), n, func(i ir.Index) {
			a.each(i, n, func(j ir.Index) {
				value := at(i, j)
				a.Store(array.Plus(i.Times(n).Plus(j)), value)
				a.Store(array.Plus(j.Times(n).Plus(i)), value)
			})
		})
		m = a.Stored(array, n, n)
	} else {
		entries := make([]*expr.Node, n*n)
		for i := range n {
			for j := i; j < n; j++ {
				entries[i*n+j] = at(ir.At(i), ir.At(j))
				entries[j*n+i] = entries[i*n+j]
			}
		}
		m = a.FromEntries(n, n, entries)
	}
	m.symmetric = true
	return m
}

// Vector computes each entry of a column once.
func (a Algebra) Vector(n int, at func(i ir.Index) *expr.Node) Matrix {
	return a.Tabulate(n, 1, func(i, _ ir.Index) *expr.Node { return at(i) })
}

// Sum adds up n terms.
func (a Algebra) Sum(n int, term func(k ir.Index) *expr.Node) *expr.Node {
	return a.Accumulate(n, a.Const(0), func(k ir.Index, sum *expr.Node) *expr.Node { return sum.Add(term(k)) })
}

// All returns whether n truth values all hold.
func (a Algebra) All(n int, holds func(k ir.Index) *expr.Node) *expr.Node {
	if !a.Looped {
		return a.Accumulate(n, a.Const(1), func(k ir.Index, all *expr.Node) *expr.Node { return all.And(holds(k)) })
	}
	failures := a.Sum(n, func(k ir.Index) *expr.Node { return holds(k).Select(a.Const(0), a.Const(1)) })
	return failures.Equal(a.Const(0))
}

// Accumulate passes a number through n steps.
func (a Algebra) Accumulate(n int, value *expr.Node, step func(k ir.Index, value *expr.Node) *expr.Node) *expr.Node {
	if !a.Looped || n <= 1 {
		for k := range n {
			value = step(ir.At(k), value)
		}
		return value
	}
	variable := a.NewVariable(value)
	a.Loop(ir.At(0), ir.At(n), 1, func(k ir.Index) { a.Store(variable, step(k, a.Load(variable))) })
	return a.Load(variable)
}

// IsZero reports whether m is known to be zero.
func (m Matrix) IsZero() bool { return m.zero }

// Get returns entry i of a column.
func (m Matrix) Get(i ir.Index) *expr.Node { return m.At(i, ir.At(0)) }

// Value returns the first entry.
func (m Matrix) Value() *expr.Node { return m.Get(ir.At(0)) }

func (m Matrix) view(rows, cols int, at Entry) Matrix {
	if m.zero {
		return m.Zero(rows, cols)
	}
	return m.View(rows, cols, at)
}

// T returns the transpose.
func (m Matrix) T() Matrix {
	return m.view(m.Cols, m.Rows, func(i, j ir.Index) *expr.Node { return m.At(j, i) }).within(m.band.transposed())
}

// Row returns row i, as a column.
func (m Matrix) Row(i ir.Index) Matrix {
	return m.view(m.Cols, 1, func(j, _ ir.Index) *expr.Node { return m.At(i, j) })
}

// Diagonal returns the diagonal, as a column.
func (m Matrix) Diagonal() Matrix {
	return m.view(m.Rows, 1, func(i, _ ir.Index) *expr.Node { return m.At(i, i) })
}

// Corner returns the first rows and columns.
func (m Matrix) Corner(rows, cols int) Matrix {
	corner := m.view(rows, cols, m.At)
	corner.symmetric = m.symmetric && rows == cols
	return corner
}

// Map returns a view of f applied to each entry. It must take 0 to 0.
func (m Matrix) Map(f func(*expr.Node) *expr.Node) Matrix {
	mapped := m.view(m.Rows, m.Cols, func(i, j ir.Index) *expr.Node { return f(m.At(i, j)) })
	mapped.symmetric, mapped.band = m.symmetric, m.band
	return mapped
}

// Times returns m times a number.
func (m Matrix) Times(factor *expr.Node) Matrix { return m.Map(factor.Mul) }

// Zip computes f of the corresponding entries of m and n.
func (m Matrix) Zip(n Matrix, f func(x, y *expr.Node) *expr.Node) Matrix {
	at := func(i, j ir.Index) *expr.Node { return f(m.At(i, j), n.At(i, j)) }
	if m.symmetric && n.symmetric && !m.Looped {
		return m.Symmetric(m.Rows, at)
	}
	return m.Tabulate(m.Rows, m.Cols, at)
}

// Add returns m + n.
func (m Matrix) Add(n Matrix) Matrix {
	if m.zero {
		return n
	}
	if n.zero {
		return m
	}
	return m.Zip(n, (*expr.Node).Add).within(m.band.plus(n.band))
}

// Sub returns m - n.
func (m Matrix) Sub(n Matrix) Matrix { return m.Add(n.Map((*expr.Node).Neg)) }

// Dot returns the inner product of two columns.
func (m Matrix) Dot(n Matrix) *expr.Node {
	if m.zero || n.zero {
		return m.Const(0)
	}
	return m.Sum(m.Rows, func(k ir.Index) *expr.Node { return m.Get(k).Mul(n.Get(k)) })
}

// Over returns m divided by a whole number.
func (m Matrix) Over(divisor int) Matrix {
	if !m.Pairs {
		return m.Times(m.Const(1 / float64(divisor)))
	}
	return m.Map(func(entry *expr.Node) *expr.Node { return entry.Div(m.Const(float64(divisor))) })
}

// Symmetrised returns the symmetric matrix with the upper triangle of m.
func (m Matrix) Symmetrised() Matrix {
	if m.zero {
		return m
	}
	return m.Symmetric(m.Rows, m.At)
}

// Computed returns m with each entry worked out here and now.
func (m Matrix) Computed() Matrix {
	if m.zero {
		return m
	}
	return m.Tabulate(m.Rows, m.Cols, m.At).within(m.band)
}
