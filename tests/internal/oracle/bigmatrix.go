package oracle

import (
	"math/big"

	"gonum.org/v1/gonum/mat"
)

// precision is in bits: about 190 digits.
const precision = 640

func num(v float64) *big.Float { return new(big.Float).SetPrec(precision).SetFloat64(v) }

func times(a, b *big.Float) *big.Float { return new(big.Float).Mul(a, b) }

func over(a, b *big.Float) *big.Float { return new(big.Float).Quo(a, b) }

func rounded(v *big.Float) float64 {
	f, _ := v.Float64()
	return f
}

// matrix is indexed by row, then column. Operations return fresh matrices.
type matrix [][]*big.Float

func build(rows, columns int, entry func(i, j int) *big.Float) matrix {
	m := make(matrix, rows)
	for i := range m {
		m[i] = make([]*big.Float, columns)
		for j := range columns {
			m[i][j] = entry(i, j)
		}
	}
	return m
}

func zeros(rows, columns int) matrix {
	return build(rows, columns, func(int, int) *big.Float { return num(0) })
}

func identity(n int) matrix {
	m := zeros(n, n)
	for i := range m {
		m[i][i] = num(1)
	}
	return m
}

func widen(m mat.Matrix) matrix {
	rows, columns := m.Dims()
	return build(rows, columns, func(i, j int) *big.Float { return num(m.At(i, j)) })
}

func column(v []float64) matrix { return widen(mat.NewVecDense(len(v), v)) }

func (m matrix) t() matrix {
	return build(len(m[0]), len(m), func(i, j int) *big.Float { return m[j][i] })
}

func (m matrix) plus(b matrix) matrix {
	return build(len(m), len(m[0]), func(i, j int) *big.Float { return new(big.Float).Add(m[i][j], b[i][j]) })
}

func (m matrix) minus(b matrix) matrix {
	return build(len(m), len(m[0]), func(i, j int) *big.Float { return new(big.Float).Sub(m[i][j], b[i][j]) })
}

func (m matrix) scaled(factor *big.Float) matrix {
	return build(len(m), len(m[0]), func(i, j int) *big.Float { return times(m[i][j], factor) })
}

func (m matrix) mul(b matrix) matrix {
	term, spare := num(0), num(0)
	return build(len(m), len(b[0]), func(i, j int) *big.Float {
		sum := num(0)
		for k, v := range m[i] {
			if v.Sign() != 0 && b[k][j].Sign() != 0 {
				sum, spare = spare.Add(sum, term.Mul(v, b[k][j])), sum
			}
		}
		// What has decayed this far is dropped: adding it to 1 would take as many bits as its exponent.
		if sum.MantExp(nil) < -4*precision {
			return num(0)
		}
		return sum
	})
}

// symmetric copies the lower triangle to the upper.
func (m matrix) symmetric() matrix {
	return build(len(m), len(m), func(i, j int) *big.Float { return m[max(i, j)][min(i, j)] })
}

// ldl returns unit lower triangular L and d with m = L diag(d) L'.
func (m matrix) ldl() (l matrix, d []*big.Float) {
	l, rest := identity(len(m)), m
	for j := range m {
		pivot := rest[j][j]
		if pivot.Cmp(times(m[j][j], num(1e-100))) <= 0 {
			d = append(d, num(0))
			continue
		}
		for i := j + 1; i < len(m); i++ {
			l[i][j] = over(rest[i][j], pivot)
		}
		c := matrix{l.t()[j]}
		rest, d = rest.minus(c.t().mul(c.scaled(pivot))), append(d, pivot)
	}
	return l, d
}

// part returns a block of m.
func (m matrix) part(top, left, rows, columns int) matrix {
	return build(rows, columns, func(i, j int) *big.Float { return m[top+i][left+j] })
}

// put overwrites a block of m.
func (m matrix) put(top, left int, b matrix) {
	for i, row := range b {
		copy(m[top+i][left:], row)
	}
}

// inverse is Gauss-Jordan elimination with partial pivoting.
func (m matrix) inverse() matrix {
	n := len(m)
	work := zeros(n, 2*n)
	work.put(0, 0, m)
	work.put(0, n, identity(n))
	for j := range n {
		for i := j + 1; i < n; i++ {
			if new(big.Float).Abs(work[i][j]).Cmp(new(big.Float).Abs(work[j][j])) > 0 {
				work[i], work[j] = work[j], work[i]
			}
		}
		pivot := work[j : j+1].scaled(over(num(1), work[j][j]))
		work = work.minus(work.part(0, j, n, 1).mul(pivot))
		work[j] = pivot[0]
	}
	return work.part(0, n, n, n)
}
