package core

import (
	"math"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"
)

// wide is the sum of two floats, which has 32 digits. A matrix needs that many
// for its square root to have 16.
type wide struct{ hi, lo float64 }

func exactSum(a, b float64) wide {
	sum := a + b
	part := sum - a
	return wide{sum, (a - (sum - part)) + (b - part)}
}

func (a wide) plus(b wide) wide {
	sum := exactSum(a.hi, b.hi)
	return exactSum(sum.hi, sum.lo+(a.lo+b.lo))
}

func (a wide) minus(b wide) wide { return a.plus(wide{-b.hi, -b.lo}) }

func (a wide) times(b wide) wide {
	product := float64(a.hi * b.hi) // The conversion forbids fusing.
	return exactSum(product, math.FMA(a.hi, b.hi, -product)+(a.hi*b.lo+a.lo*b.hi))
}

func (a wide) over(b wide) wide {
	first := a.hi / b.hi
	return exactSum(first, a.minus(b.times(wide{hi: first})).hi/b.hi)
}

// addScaled adds factor × row to dst.
func addScaled(dst []wide, factor wide, row []wide) {
	if factor.hi == 0 {
		return
	}
	for j, v := range row {
		if v.hi != 0 {
			dst[j] = dst[j].plus(factor.times(v))
		}
	}
}

// wideMatrix is a list of rows. Its methods return fresh values.
type wideMatrix [][]wide

func buildWide(rows, columns int, entry func(i, j int) wide) wideMatrix {
	m, data := make(wideMatrix, rows), make([]wide, rows*columns)
	for i := range m {
		m[i] = data[i*columns:][:columns]
		for j := range columns {
			m[i][j] = entry(i, j)
		}
	}
	return m
}

func widen(m mat.Matrix) wideMatrix {
	rows, columns := m.Dims()
	return buildWide(rows, columns, func(i, j int) wide { return wide{hi: m.At(i, j)} })
}

// Dims, At and T make m, rounded, a mat.Matrix.
func (m wideMatrix) Dims() (rows, columns int) { return len(m), len(m[0]) }
func (m wideMatrix) At(i, j int) float64       { return m[i][j].hi }
func (m wideMatrix) T() mat.Matrix             { return m.transposed() }

func (m wideMatrix) transposed() wideMatrix {
	return buildWide(len(m[0]), len(m), func(i, j int) wide { return m[j][i] })
}

func (m wideMatrix) part(top, left, rows, columns int) wideMatrix {
	return buildWide(rows, columns, func(i, j int) wide { return m[top+i][left+j] })
}

func (m wideMatrix) each(f func(i, j int, v wide) wide) wideMatrix {
	return buildWide(len(m), len(m[0]), func(i, j int) wide { return f(i, j, m[i][j]) })
}

func (m wideMatrix) plus(b wideMatrix) wideMatrix {
	return m.each(func(i, j int, v wide) wide { return v.plus(b[i][j]) })
}

func (m wideMatrix) minus(b wideMatrix) wideMatrix {
	return m.each(func(i, j int, v wide) wide { return v.minus(b[i][j]) })
}

func (m wideMatrix) scaled(factor wide) wideMatrix {
	return m.each(func(_, _ int, v wide) wide { return factor.times(v) })
}

func (m wideMatrix) symmetric() wideMatrix { return m.plus(m.transposed()).scaled(wide{hi: 0.5}) }

func (m wideMatrix) times(b wideMatrix) wideMatrix {
	product := buildWide(len(m), len(b[0]), func(_, _ int) wide { return wide{} })
	for i, row := range m {
		for k, v := range row {
			addScaled(product[i], v, b[k])
		}
	}
	return product
}

// inverse is not finite if there is none. Rows are exchanged only within a
// strongly connected block, so what is zero by structure stays exactly zero,
// and are compared in the units that balance the block, not those of the states.
func (m wideMatrix) inverse() wideMatrix {
	n := len(m)
	if !finite(m) {
		return m
	}
	reaches, blocks, units := closure(m), make([]float64, n*n), make([]float64, n)
	for k := range blocks {
		if i, j := k/n, k%n; reaches[i][j] && reaches[j][i] {
			blocks[k] = m.At(i, j)
		}
	}
	gonum.Implementation{}.Dgebal(lapack.Scale, n, blocks, n, units)
	rest, result := m.part(0, 0, n, n), widen(eye(n))
	for k := range n {
		top := k
		for i := k + 1; i < n; i++ {
			if reaches[k][i] && reaches[i][k] && math.Abs(rest.At(i, k))/units[i] > math.Abs(rest.At(top, k))/units[top] {
				top = i
			}
		}
		rest[k], rest[top], result[k], result[top] = rest[top], rest[k], result[top], result[k]
		units[k], units[top] = units[top], units[k]
		for i := range n {
			if i != k {
				factor := wide{}.minus(rest[i][k].over(rest[k][k]))
				addScaled(rest[i][k+1:], factor, rest[k][k+1:])
				addScaled(result[i], factor, result[k])
			}
		}
	}
	return result.each(func(i, _ int, v wide) wide { return v.over(rest[i][i]) })
}

// closure reports for each i and j whether nonzero entries lead from i to j.
func closure(m wideMatrix) [][]bool {
	reaches := make([][]bool, len(m))
	for i, row := range m {
		reaches[i] = make([]bool, len(m))
		for j, v := range row {
			reaches[i][j] = i == j || v.hi != 0
		}
	}
	for k, onward := range reaches {
		for _, row := range reaches {
			for j := 0; row[k] && j < len(row); j++ {
				row[j] = row[j] || onward[j]
			}
		}
	}
	return reaches
}
