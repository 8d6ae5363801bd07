package staged

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// tile returns the size of the block of a looped product that is kept in registers.
func (m Matrix) tile() (height, width int) {
	const side, sharedEntries = 4, 1024 // from where blocks of four entries still fill the largest work-group
	switch {
	case m.Shared && m.Rows*m.Cols >= sharedEntries && m.Rows%2 == 0 && m.Cols%2 == 0:
		return 2, 2
	case m.Shared:
		return 1, 1
	case m.Cols == 1: // to hide the latency of the additions
		return 2 * side, side
	}
	return side, side
}

// shortestOuter is the side from which the interpreter does an outer product faster natively than as loops.
const shortestOuter = 12

// Mul returns the product m n.
func (m Matrix) Mul(n Matrix) Matrix { return m.Zero(m.Rows, n.Cols).AddMul(m, n) }

// AddMul returns m + x y.
func (m Matrix) AddMul(x, y Matrix) Matrix { return m.addProduct(x, y, false) }

// SubMul returns m - x y.
func (m Matrix) SubMul(x, y Matrix) Matrix { return m.AddMul(x.Map((*expr.Node).Neg), y) }

// AddSymmetric returns m + x y, which the caller knows to be symmetric.
func (m Matrix) AddSymmetric(x, y Matrix) Matrix { return m.addProduct(x, y, true) }

// AddOuter returns m + x y' for columns x and y. In the looped style it is a view
// whose entries each need only their own of m, so a Cell that holds m takes it in place.
func (m Matrix) AddOuter(x, y Matrix) Matrix {
	if !m.Looped || x.zero || y.zero {
		return m.AddMul(x, y.T())
	}
	return m.View(m.Rows, m.Cols, func(i, j ir.Index) *expr.Node { return m.At(i, j).Add(x.Get(i).Mul(y.Get(j))) })
}

// AddSquare is AddOuter for m + weight x x', which is symmetric to the last digit if m is.
func (m Matrix) AddSquare(x Matrix, weight *expr.Node) Matrix {
	if !m.Looped || x.zero {
		return m.AddSymmetric(x.Times(weight), x.T())
	}
	return m.View(m.Rows, m.Cols, func(i, j ir.Index) *expr.Node { return m.At(i, j).Add(x.Get(i).Mul(x.Get(j)).Mul(weight)) })
}

func (m Matrix) addProduct(x, y Matrix, symmetric bool) Matrix {
	if x.zero || y.zero {
		return m
	}
	if x.band != nil || y.band != nil {
		return m.bandedProduct(x, y, symmetric)
	}
	if m.Looped && x.Cols > 1 {
		return m.loopedProduct(x, y, symmetric)
	}
	at := func(i, j ir.Index) *expr.Node {
		return m.Accumulate(x.Cols, m.At(i, j), func(k ir.Index, sum *expr.Node) *expr.Node {
			return sum.Add(x.At(i, k).Mul(y.At(k, j)))
		})
	}
	if symmetric {
		return m.Symmetric(m.Rows, at)
	}
	if m.Looped && min(m.Rows, m.Cols) >= shortestOuter {
		if product, found := m.locateOuter(x, y); found {
			return m.product(product, m.View(m.Rows, m.Cols, at).StoreAt)
		}
	}
	return m.Tabulate(m.Rows, m.Cols, at)
}

// tiles covers the indices from from, a multiple of tile, up to n.
func (a Algebra) tiles(from ir.Index, n, tile int, body func(start ir.Index, size int)) {
	whole := n / tile * tile
	if a.Shared && from.Fixed() && from.Offset+tile == whole { // a loop of one turn would idle most of the group
		body(from, tile)
	} else if !from.Fixed() || from.Offset < whole {
		a.Loop(from, ir.At(whole), tile, func(start ir.Index) { body(start, tile) })
	}
	if whole < n {
		body(ir.At(whole), n-whole)
	}
}

// inMemory returns m and where it lies, having computed it if it lay nowhere.
func (m Matrix) inMemory() (Matrix, *ir.Matrix) {
	if found := m.Locate(m.At); found != nil {
		return m, found
	}
	array := m.NewArray(ir.Array, m.Rows*m.Cols)
	m.StoreAt(array)
	m = m.Stored(array, m.Rows, m.Cols)
	return m, m.Locate(m.At)
}

func (m Matrix) loopedProduct(x, y Matrix, symmetric bool) Matrix {
	product := ir.Multiplication{Rows: m.Rows, Inner: x.Cols, Cols: m.Cols, Symmetric: symmetric}
	if !m.zero {
		m, product.Start = m.inMemory()
	}
	x, product.X = x.inMemory()
	y, product.Y = y.inMemory()
	return m.product(product, func(array ir.Place) { m.tiledProduct(array, x, y, symmetric) })
}

// locateOuter describes m + x y for a column x and a row y, if all three lie in memory.
func (m Matrix) locateOuter(x, y Matrix) (product ir.Multiplication, found bool) {
	product = ir.Multiplication{Start: m.Locate(m.At), X: m.Locate(x.At), Y: m.Locate(y.At), Rows: m.Rows, Inner: 1, Cols: m.Cols}
	return product, (product.Start != nil || m.zero) && product.X != nil && product.Y != nil
}

// product returns the matrix of m's shape that loops leave in an array.
func (m Matrix) product(product ir.Multiplication, loops func(array ir.Place)) Matrix {
	array := m.NewArray(ir.Array, m.Rows*m.Cols)
	out := m.Stored(array, m.Rows, m.Cols)
	product.Out = m.Locate(out.At)
	m.Product(product, func() { loops(array) })
	return out
}

func (m Matrix) tiledProduct(array ir.Place, x, y Matrix, symmetric bool) {
	put := func(i, j ir.Index, value *expr.Node) { m.Store(array.Plus(i.Times(m.Cols).Plus(j)), value) }
	height, width := m.tile()
	m.tiles(ir.At(0), m.Rows, height, func(top ir.Index, rows int) {
		left := ir.At(0)
		if symmetric {
			left = top
		}
		m.tiles(left, m.Cols, width, func(left ir.Index, cols int) {
			sums := m.productTile(x, y, top, left, rows, cols)
			// In a tile on the diagonal the later of two mirrored stores wins in both places.
			for k, sum := range sums {
				i, j, value := top.Shift(k/cols), left.Shift(k%cols), m.Load(sum)
				put(i, j, value)
				if symmetric {
					put(j, i, value)
				}
			}
		})
	})
}

func (m Matrix) productTile(x, y Matrix, top, left ir.Index, rows, cols int) []ir.Place {
	sums := make([]ir.Place, rows*cols)
	for k := range sums {
		sums[k] = m.NewVariable(m.At(top.Shift(k/cols), left.Shift(k%cols)))
	}
	m.Loop(ir.At(0), ir.At(x.Cols), 1, func(inner ir.Index) {
		row := make([]*expr.Node, cols)
		for j := range row {
			row[j] = y.At(inner, left.Shift(j))
		}
		for i := range rows {
			factor := x.At(top.Shift(i), inner)
			for j, entry := range row {
				m.Store(sums[i*cols+j], m.Load(sums[i*cols+j]).Add(factor.Mul(entry)))
			}
		}
	})
	return sums
}
