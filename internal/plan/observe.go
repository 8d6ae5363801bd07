package plan

import (
	"math"

	"github.com/bucy-go/bucy/internal/linalg"
)

// NewNumbers returns room for the quantities of a model of that size.
func NewNumbers(n, m int) *Numbers {
	var numbers Numbers
	for q, size := range [quantities]int{
		Drift: n, F: n * n, Q: n * n, G: n * n, Gain: n * m, Info: n, Divergence: 1, Gradient: n, Blend: 1, Caution: 1,
		GLow: n * n, GainLow: n * m, InfoLow: n, Measure: m, H: m * n, R: m * m,
	} {
		numbers[q] = make([]float64, size)
	}
	return &numbers
}

// low returns the quantity that holds the low words of G, Gain or Info.
func (q Quantity) low() Quantity { return q - G + GLow }

// Pair returns an entry of G, Gain or Info with all its digits.
func (v *Numbers) Pair(q Quantity, k int) linalg.Pair {
	return linalg.Pair{High: v[q][k], Low: v[q.low()][k]}
}

func (v *Numbers) setPair(q Quantity, k int, value linalg.Pair) {
	v[q][k], v[q.low()][k] = value.High, value.Low
}

// Observe computes G, Gain and Info from H, R and Measure, for the cells of y
// that are not NaN. It fails unless their R is positive definite. Weights may
// be nil, and work must have room for m (m + n) numbers.
//
// It works in pairs for two reasons. Elimination magnifies rounding by R's
// condition. And a rounded G has full rank, which passes for information about
// the directions that no sensor sees.
func (v *Numbers) Observe(y, weights []float64, work []linalg.Pair) bool {
	n, m := len(v[Drift]), len(y)
	width := m + n
	// Weights scale H and the gain, as scaling R would round it.
	weighted := func(j int, value linalg.Pair) linalg.Pair {
		if weights == nil || value.High == 0 {
			return value
		}
		return value.Mul(linalg.Pair{High: math.Sqrt(weights[j])})
	}
	clear(work)
	for i := range m {
		row := work[i*width:][:width]
		if row[i].High = 1; math.IsNaN(y[i]) {
			continue
		}
		for j := range m {
			if !math.IsNaN(y[j]) {
				row[j].High = v[R][i*m+j]
			}
		}
		for k, slope := range v[H][i*n:][:n] {
			row[m+k] = weighted(i, linalg.Pair{High: slope})
		}
	}
	if !linalg.SolvePairs(work, m, width) {
		return false
	}
	for _, q := range [...]Quantity{G, GLow, Info, InfoLow} {
		clear(v[q])
	}
	for j := range m {
		residual := linalg.Pair{High: y[j]}.Sub(linalg.Pair{High: v[Measure][j]})
		for i := range n {
			gain := weighted(j, work[j*width+m+i])
			if v.setPair(Gain, i*m+j, gain); gain.High == 0 {
				continue
			}
			v.setPair(Info, i, v.Pair(Info, i).Add(gain.Mul(residual)))
			for k := i; k < n; k++ {
				if slope := v[H][j*n+k]; slope != 0 {
					sum := v.Pair(G, i*n+k).Add(gain.Mul(linalg.Pair{High: slope}))
					v.setPair(G, i*n+k, sum)
					v.setPair(G, k*n+i, sum)
				}
			}
		}
	}
	return true
}

// Mix moves the coefficients of a step by a share of the way to other's.
func (v *Numbers) Mix(other *Numbers, share float64) {
	for q := range Info + 1 {
		for k, value := range other[q] {
			if q < G {
				v[q][k] += share * (value - v[q][k])
			} else if own, far := v.Pair(q, k), other.Pair(q, k); own != far {
				v.setPair(q, k, own.Add(far.Sub(own).Mul(linalg.Pair{High: share})))
			}
		}
	}
}

// hamiltonian returns [F Q; G -F'] over the given states.
func (v *Numbers) hamiltonian(states []int) []float64 {
	all, n := len(v[Drift]), len(states)
	matrix := make([]float64, 4*n*n)
	for i, row := range states {
		for j, col := range states {
			k := row*all + col
			matrix[i*2*n+j], matrix[i*2*n+n+j] = v[F][k], v[Q][k]
			matrix[(n+i)*2*n+j], matrix[(n+j)*2*n+n+i] = v[G][k], -v[F][k]
		}
	}
	return matrix
}

// Rate returns how fast a step's element changes over the given states.
func (v *Numbers) Rate(states []int) float64 {
	return linalg.Rate(v.hamiltonian(states), 2*len(states))
}

// Recall returns the time in which a settled filter of those states forgets, which may
// be +Inf. Its modes are the Hamiltonian's that decay, and the others mirror them.
func (v *Numbers) Recall(states []int) float64 {
	return 1 / linalg.SlowestChange(v.hamiltonian(states), 2*len(states))
}
