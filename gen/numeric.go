package gen

import "math"

// numeric is a matrix of numbers, each the sum of two float64s, so that Taylor
// terms are good enough for kernels in pairs.
type numeric struct {
	rows, cols int
	entries    []twofold
}

type twofold struct{ hi, lo float64 }

func newNumeric(rows, cols int) numeric { return numeric{rows, cols, make([]twofold, rows*cols)} }

func normalised(big, small float64) twofold {
	hi := big + small
	return twofold{hi, small - (hi - big)}
}

func (a twofold) add(b twofold) twofold {
	sum := a.hi + b.hi
	fromB := sum - a.hi
	return normalised(sum, (a.hi-(sum-fromB))+(b.hi-fromB)+(a.lo+b.lo))
}

func (a twofold) mul(b twofold) twofold {
	product := float64(a.hi * b.hi)
	return normalised(product, math.FMA(a.hi, b.hi, -product)+(float64(a.hi*b.lo)+float64(a.lo*b.hi)))
}

func (m numeric) zip(n numeric, f func(a, b twofold) twofold) numeric {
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
	return m.zip(n, twofold.add)
}

func (m numeric) Sub(n numeric) numeric {
	if n.isZero() {
		return m
	}
	return m.zip(n, func(a, b twofold) twofold { return a.add(twofold{-b.hi, -b.lo}) })
}

func (m numeric) Over(divisor int) numeric {
	d := float64(divisor)
	return m.zip(m, func(a, _ twofold) twofold {
		quotient := a.hi / d
		return normalised(quotient, (math.FMA(-quotient, d, a.hi)+a.lo)/d)
	})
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
		if left.hi == 0 {
			continue
		}
		sums := result.entries[k/m.cols*n.cols:][:n.cols]
		for j, right := range n.entries[k%m.cols*n.cols:][:n.cols] {
			if right.hi != 0 {
				sums[j] = sums[j].add(left.mul(right))
			}
		}
	}
	return result
}

func (m numeric) isZero() bool {
	for _, entry := range m.entries {
		if entry.hi != 0 {
			return false
		}
	}
	return true
}
