package gen

import "github.com/bucy-go/bucy/internal/linalg"

// numeric is a matrix of numbers, each the sum of two float64s, so that Taylor
// terms are good enough for kernels in pairs.
type numeric struct {
	rows, cols int
	entries    []linalg.Pair
}

func newNumeric(rows, cols int) numeric { return numeric{rows, cols, make([]linalg.Pair, rows*cols)} }

func (m numeric) zip(n numeric, f func(a, b linalg.Pair) linalg.Pair) numeric {
	result := newNumeric(m.rows, m.cols)
	for k, entry := range m.entries {
		result.entries[k] = f(entry, n.entries[k])
	}
	return result
}

func (m numeric) Add(n numeric) numeric {
	if n.isZero() {
		return m
	}
	return m.zip(n, linalg.Pair.Add)
}

func (m numeric) Sub(n numeric) numeric {
	if n.isZero() {
		return m
	}
	return m.zip(n, linalg.Pair.Sub)
}

func (m numeric) Over(divisor int) numeric {
	return m.zip(m, func(a, _ linalg.Pair) linalg.Pair { return a.Div(linalg.Pair{High: float64(divisor)}) })
}

func (m numeric) T() numeric {
	if m.isZero() {
		return numeric{m.cols, m.rows, m.entries}
	}
	result := newNumeric(m.cols, m.rows)
	for k, entry := range m.entries {
		result.entries[k%m.cols*m.rows+k/m.cols] = entry
	}
	return result
}

func (m numeric) Mul(n numeric) numeric {
	if n.isZero() && m.rows == n.rows { // matrices are never changed, so zeros can be shared
		return n
	} else if m.isZero() && m.cols == n.cols {
		return m
	}
	result := newNumeric(m.rows, n.cols)
	for k, left := range m.entries {
		if left.High == 0 {
			continue
		}
		sums := result.entries[k/m.cols*n.cols:][:n.cols]
		for j, right := range n.entries[k%m.cols*n.cols:][:n.cols] {
			if right.High != 0 {
				sums[j] = sums[j].Add(left.Mul(right))
			}
		}
	}
	return result
}

func (m numeric) isZero() bool {
	for _, entry := range m.entries {
		if entry.High != 0 {
			return false
		}
	}
	return true
}
