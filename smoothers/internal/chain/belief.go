package chain

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// Belief is a filter's state: given unknowns d, the state is N(A d + B, C), and
// the log-density of d and the rows so far is Peak - (d - Best)' J (d - Best) / 2.
type Belief struct {
	Element
	// Wide says that every state has an unknown, and not only the diffuse ones.
	Wide bool
	Best []float64
	Peak float64
	// Reported is the log-likelihood that earlier calls have accounted for.
	Reported float64
	// Interior marks the start of a chunk, whose likelihood is given the unknowns.
	Interior bool
}

// Prior returns the model's prior. With padded, some variance of each state that
// has an unknown stays in C. That changes nothing, since a flat prior absorbs it,
// but keeps noise-free samples and growing modes from making J infinite.
func Prior(system *sde.System, sizes Sizes, wide, padded bool) *Belief {
	n := len(system.States)
	b := &Belief{Element: NewElement(n), Wide: wide, Best: make([]float64, n)}
	copy(b.B, system.PriorMean)
	copy(b.C, system.PriorCovariance)
	for i := range n {
		if k := i*n + i; math.IsInf(b.C[k], 1) {
			b.A[k], b.C[k] = 1, 0
			b.Peak += math.Log(2*math.Pi) / 2
			b.B[i] = sizes.Level[i]
			if padded {
				b.C[k] = sizes.Deviation[i] * sizes.Deviation[i]
			}
		}
	}
	if wide {
		for _, part := range plan.Split(system) {
			b.widen(part.States[part.Diffuse:], sizes, padded)
		}
	}
	return b
}

// widen moves the covariance of some states into unknowns: C = A J^-1 A', with A
// unit triangular so that each unknown has its state's units.
func (b *Belief) widen(states []int, sizes Sizes, padded bool) {
	n := len(b.B)
	// The small pivots of an ill-conditioned prior are differences, so they are found in pairs.
	left := make([]linalg.Pair, n*n)
	for k, covariance := range b.C {
		left[k].High = covariance
	}
	for _, row := range states {
		for _, col := range states {
			b.C[row*n+col] = 0
		}
	}
	// What is left of a variance is zero if it is within 32 roundings of what earlier states explain.
	const roundings = 0x1p-48
	explained := make([]float64, n)
	for k, col := range states {
		typical, variance := sizes.Deviation[col]*sizes.Deviation[col], left[col*n+col].High
		b.J[col*n+col] = 1 / typical
		if variance > roundings*explained[col] {
			kept := 0.0
			if padded {
				kept = min(typical, variance/2)
			}
			b.J[col*n+col] = 1 / (variance - kept)
			for _, row := range states[k:] {
				b.A[row*n+col] = left[row*n+col].High / variance
			}
			for _, row := range states[k:] {
				if left[row*n+col].High == 0 {
					continue
				}
				share := left[row*n+col].Div(left[col*n+col])
				explained[row] += b.A[row*n+col] * b.A[row*n+col] * variance
				for _, other := range states[k:] {
					b.C[row*n+other] += b.A[row*n+col] * b.A[other*n+col] * kept
					if row != col && other != col {
						left[row*n+other] = left[row*n+other].Sub(share.Mul(left[other*n+col]))
					}
				}
			}
		}
		b.Peak += math.Log(b.J[col*n+col]) / 2
	}
}

// links returns the pairs of states that the belief ties together and the model does not.
func (b *Belief) links(system *sde.System) (links [][2]int) {
	n := len(b.B)
	partOf := make([]int, n)
	for p, part := range plan.Split(system) {
		for _, i := range part.States {
			partOf[i] = p
		}
	}
	for k := range n * n {
		if partOf[k/n] != partOf[k%n] && (b.A[k] != 0 || b.C[k] != 0 || b.J[k] != 0) {
			links = append(links, [2]int{k / n, k % n})
		}
	}
	return links
}

// About returns the belief with the same spread about another mean, and its unknowns counted from there.
func (b *Belief) About(mean []float64) *Belief {
	moved, n := *b, len(mean)
	moved.B, moved.Eta, moved.Best, moved.Low = slices.Clone(mean), make([]float64, n), make([]float64, n), slices.Clone(b.Low)
	if len(b.Low) > 0 {
		clear(moved.Low[n*n:][:n])
		clear(moved.Low[2*n*n+n:][:n])
	}
	return &moved
}
