package plan

import (
	"math"

	"github.com/bucy-go/bucy/internal/linalg"
)

// NewNumbers returns room for the quantities of a model of that size.
func NewNumbers(n, m int) *Numbers {
	var numbers Numbers
	for q, size := range [quantities]int{
		Drift: n, F: n * n, Q: n * n, G: n * n, Gain: n * m, Info: n, Divergence: 1, Gradient: n, Clock: 1, Blend: 1,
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
	if !linalg.SolveInPlace(work, m, width) {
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
	return linalg.Rate(hamiltonian, 2*n)
}
