package plan

import "math"

// NewNumbers returns room for the quantities of a model of that size.
func NewNumbers(n, m int) *Numbers {
	var numbers Numbers
	for q, size := range [quantities]int{
		Drift: n, F: n * n, Q: n * n, G: n * n, Gain: n * m, Info: n, Divergence: 1, Gradient: n, Blend: 1,
		Measure: m, H: m * n, R: m * m,
	} {
		numbers[q] = make([]float64, size)
	}
	return &numbers
}

// Observe computes G, Gain and Info from H, R and Measure, for the cells of y
// that are not NaN. It fails unless their R is positive definite. Weights may
// be nil, and work must have room for m (m + n) numbers.
func (v *Numbers) Observe(y, weights, work []float64) bool {
	n, m := len(v[Drift]), len(y)
	width := m + n
	for i := range m {
		row := work[i*width:][:width]
		clear(row)
		row[i] = 1
		if math.IsNaN(y[i]) {
			continue
		}
		for j := range m {
			if !math.IsNaN(y[j]) {
				row[j] = v[R][i*m+j]
				if weights != nil {
					row[j] /= math.Sqrt(weights[i] * weights[j])
				}
			}
		}
		copy(row[m:], v[H][i*n:][:n])
	}
	if !solveInPlace(work, m, width) {
		return false
	}
	clear(v[G])
	clear(v[Info])
	for j := range m {
		for i := range n {
			gain := work[j*width+m+i]
			v[Gain][i*m+j] = gain
			if gain == 0 {
				continue
			}
			v[Info][i] += gain * (y[j] - v[Measure][j])
			for k := i; k < n; k++ {
				v[G][i*n+k] += gain * v[H][j*n+k]
				v[G][k*n+i] = v[G][i*n+k]
			}
		}
	}
	return true
}

// solveInPlace reduces [R H] to [I R^-1 H]. It runs for every row of a series
// with gaps, where gonum's allocations would cost more than the arithmetic.
func solveInPlace(rows []float64, m, width int) bool {
	for k := range m {
		pivotRow := rows[k*width:][:width]
		pivot := pivotRow[k]
		if !(pivot > 0) {
			return false
		}
		for j := range pivotRow {
			pivotRow[j] /= pivot
		}
		for i := range m {
			if factor := rows[i*width+k]; i != k && factor != 0 {
				for j, entry := range pivotRow {
					rows[i*width+j] -= factor * entry
				}
			}
		}
	}
	return true
}

// Rate returns an upper bound, close to it, on the spectral radius of the
// absolute values of a square matrix. Unlike a norm it does not depend on the
// states' units, and it is 0 just where the matrix is nilpotent by structure.
func Rate(matrix []float64, n int) float64 {
	const squarings = 10
	power, next := make([]float64, n*n), make([]float64, n*n)
	for k, entry := range matrix {
		power[k] = math.Abs(entry)
	}
	logRate, share := 0.0, 1.0
	for range squarings {
		sum := 0.0
		for _, entry := range power {
			sum += entry
		}
		if sum == 0 {
			return 0
		}
		logRate += share * math.Log(sum)
		share /= 2
		clear(next)
		for k, entry := range power {
			if entry != 0 {
				for j, right := range power[k%n*n:][:n] {
					next[k/n*n+j] += entry / sum * (right / sum)
				}
			}
		}
		power, next = next, power
	}
	return math.Exp(logRate)
}

// Rate returns how fast a step's element changes over the given states: the
// Rate of the Hamiltonian matrix [F Q; G F'].
func (v *Numbers) Rate(states []int) float64 {
	all, n := len(v[Drift]), len(states)
	hamiltonian := make([]float64, 4*n*n)
	for i, row := range states {
		for j, col := range states {
			k := row*all + col
			hamiltonian[i*2*n+j], hamiltonian[i*2*n+n+j] = v[F][k], v[Q][k]
			hamiltonian[(n+i)*2*n+j], hamiltonian[(n+j)*2*n+n+i] = v[G][k], v[F][k]
		}
	}
	return Rate(hamiltonian, 2*n)
}
