package gen

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/internal/linalg"
)

// numeric is an immutable matrix of numbers. Most of a series' products are with
// a matrix of zeros, so those, and the transposes that feed them, cost nothing.
type numeric struct {
	rows, cols int
	// high is nil in a matrix of zeros. Low is nil unless the numbers are pairs.
	high, low   []float64
	columnMajor bool
}

// newNumeric returns zeros to be set.
func newNumeric(rows, cols int, pairs bool) numeric {
	m := numeric{rows: rows, cols: cols, high: make([]float64, rows*cols)}
	if pairs {
		m.low = make([]float64, rows*cols)
	}
	return m
}

func (m numeric) pairs() bool { return m.low != nil }

func (m numeric) IsZero() bool { return m.high == nil }

// at returns entry k in the order stored.
func (m numeric) at(k int) (entry linalg.Pair) {
	if !m.IsZero() {
		entry.High = m.high[k]
	}
	if m.pairs() {
		entry.Low = m.low[k]
	}
	return entry
}

func (m numeric) set(k int, entry linalg.Pair) {
	if m.high[k] = entry.High; m.pairs() {
		m.low[k] = entry.Low
	}
}

// finished drops the entries if all are zero.
func (m numeric) finished() numeric {
	if slices.ContainsFunc(m.high, func(entry float64) bool { return entry != 0 }) {
		return m
	}
	return numeric{rows: m.rows, cols: m.cols}
}

func (m numeric) T() numeric {
	m.rows, m.cols, m.columnMajor = m.cols, m.rows, !m.columnMajor
	return m
}

func (m numeric) rowMajor() numeric {
	if m.IsZero() || !m.columnMajor {
		return m
	}
	result := newNumeric(m.rows, m.cols, m.pairs())
	for i := range m.rows {
		for j := range m.cols {
			result.set(i*m.cols+j, m.at(j*m.rows+i))
		}
	}
	return result
}

func (m numeric) Add(n numeric) numeric { return m.plus(1, n) }

func (m numeric) Sub(n numeric) numeric { return m.plus(-1, n) }

func (m numeric) plus(sign float64, n numeric) numeric {
	if n.IsZero() {
		return m
	}
	m, n = m.rowMajor(), n.rowMajor()
	sum := newNumeric(m.rows, m.cols, n.pairs())
	copy(sum.high, m.high)
	copy(sum.low, m.low)
	sum.addRow(0, linalg.Pair{High: sign}, n, 0, len(n.high))
	return sum.finished()
}

// addRow adds factor times that many entries of n to those of m.
func (m numeric) addRow(to int, factor linalg.Pair, n numeric, from, count int) {
	if !m.pairs() {
		floats.AddScaled(m.high[to:][:count], factor.High, n.high[from:][:count])
		return
	}
	for j, high := range n.high[from:][:count] {
		if high != 0 {
			m.set(to+j, m.at(to+j).Add(factor.Mul(n.at(from+j))))
		}
	}
}

func (m numeric) Mul(n numeric) numeric {
	if m.IsZero() || n.IsZero() {
		return numeric{rows: m.rows, cols: n.cols}
	}
	m, n = m.rowMajor(), n.rowMajor()
	product := newNumeric(m.rows, n.cols, m.pairs())
	for i := range m.rows {
		for k, left := range m.high[i*m.cols:][:m.cols] {
			if left != 0 {
				product.addRow(i*n.cols, m.at(i*m.cols+k), n, k*n.cols, n.cols)
			}
		}
	}
	return product.finished()
}

func (m numeric) Over(divisor int) numeric {
	if m.IsZero() {
		return m
	}
	m = m.rowMajor()
	quotient := newNumeric(m.rows, m.cols, m.pairs())
	for k, high := range m.high {
		switch {
		case high == 0:
		case m.pairs():
			quotient.set(k, m.at(k).Div(linalg.Pair{High: float64(divisor)}))
		default:
			quotient.high[k] = high / float64(divisor)
		}
	}
	return quotient.finished()
}
