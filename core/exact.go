package core

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// exact returns the element of a step: that of a short step, from a Taylor
// series, combined with itself until it is long enough. Unlike the exponential
// of the whole step, this holds nothing that grows as a stable mode decays.
func (c Coefficients) exact(length float64) Element {
	n := c.C.Len()
	generator := c.hamiltonian()
	doublings := countDoublings(generator, length)
	e, offset := shortElement(expm1(scale(math.Ldexp(length, -doublings), generator)), n)
	for range doublings {
		e = double(e, offset)
	}
	return e
}

// countDoublings returns how often a step must be halved for the series of its
// generator's exponential to converge fast.
func countDoublings(generator *mat.Dense, length float64) (doublings int) {
	size, _ := generator.Dims()
	if reach := float64(size-1) * length * cycleRate(generator); reach > 1 {
		_, doublings = math.Frexp(reach)
	}
	return doublings
}

// hamiltonian returns the matrix of the linear system in (x, λ, 1) that the
// most probable path obeys:
//
//	dx/dt = F x + Q λ + C,    dλ/dt = G x - F'λ - Y.
func (c Coefficients) hamiltonian() *mat.Dense {
	n := c.C.Len()
	h := mat.NewDense(2*n+1, 2*n+1, nil)
	for i := range n {
		for j := range n {
			h.Set(i, j, c.F.At(i, j))
			h.Set(i, n+j, c.Q.At(i, j))
			h.Set(n+i, j, c.G.At(i, j))
			h.Set(n+i, n+j, -c.F.At(j, i))
		}
		h.Set(i, 2*n, c.C.AtVec(i))
		h.Set(n+i, 2*n, -c.Y.AtVec(i))
	}
	return h
}

// cycleRate returns the largest geometric mean of |a[i,j]| round a cycle of
// indices, by Karp's algorithm. That is the largest entry of a in the units
// that make it least, so it is a rate that does not depend on units.
func cycleRate(a *mat.Dense) float64 {
	n, _ := a.Dims()
	var logs mat.Dense
	logs.Apply(func(_, _ int, v float64) float64 { return math.Log(math.Abs(v)) }, a)
	// walks[k][i] is the heaviest walk of k edges from i.
	walks := [][]float64{make([]float64, n)}
	for k := range n {
		longer := make([]float64, n)
		for i := range longer {
			longer[i] = math.Inf(-1)
			for j, weight := range logs.RawRowView(i) {
				if walk := weight + walks[k][j]; walk > longer[i] {
					longer[i] = walk
				}
			}
		}
		walks = append(walks, longer)
	}
	best := math.Inf(-1)
	for i, full := range walks[n] {
		if math.IsInf(full, -1) {
			continue
		}
		mean := math.Inf(1)
		for k := range n {
			mean = min(mean, (full-walks[k][i])/float64(n-k))
		}
		best = max(best, mean)
	}
	return math.Exp(best)
}

// expm1 returns exp(a) - I for a short step, summing until no entry changes.
func expm1(a *mat.Dense) *mat.Dense {
	n, _ := a.Dims()
	sum, term := mat.DenseCopyOf(a), a
	for k := 2; k < n+30; k++ {
		term = mul(term, a)
		term.Scale(1/float64(k), term)
		next := add(sum, term)
		if mat.Equal(next, sum) {
			break
		}
		sum = next
	}
	return sum
}

// shortElement rearranges the Hamiltonian's flow, less I, into
//
//	x₁ = A x₀ + B + C λ₁,    λ₀ = Eta - J x₀ + A'λ₁.
//
// It also returns the diagonal of A - I, whose digits A itself cannot hold.
func shortElement(flow *mat.Dense, n int) (Element, []float64) {
	xx, xl, x1 := flow.Slice(0, n, 0, n), flow.Slice(0, n, n, 2*n), flow.Slice(0, n, 2*n, 2*n+1)
	lx, ll, l1 := flow.Slice(n, 2*n, 0, n), flow.Slice(n, 2*n, n, 2*n), flow.Slice(n, 2*n, 2*n, 2*n+1)
	back := inverse(add(eye(n), ll))
	j := symmetric(mul(back, lx))
	eta := scale(-1, mul(back, l1))
	change := sub(xx, mul(xl, j))
	offset := make([]float64, n)
	for i := range offset {
		offset[i] = change.At(i, i)
	}
	return Element{
		A: add(eye(n), change), B: vector(add(x1, mul(xl, eta))), C: symmetric(mul(xl, back)),
		Eta: vector(eta), J: j,
	}, offset
}

// double returns e combined with itself and updates offset, the diagonal of
// A - I. Squaring a number near 1 doubles its error, which would cost a slow
// mode its digits when a fast one sets the step.
func double(e Element, offset []float64) Element {
	twice := e.Combine(e)
	cj := mul(e.C, e.J)
	learnt := mul(e.A, inverse(add(eye(len(offset)), cj)), cj, e.A)
	for i, d := range offset {
		d = d*(2+d) - learnt.At(i, i)
		for j := range offset {
			if j != i {
				d += e.A.At(i, j) * e.A.At(j, i)
			}
		}
		if math.Abs(d) < 0.5 && math.Abs(offset[i]) < 0.5 {
			twice.A.Set(i, i, 1+d)
		} else {
			d = twice.A.At(i, i) - 1
		}
		offset[i] = d
	}
	return twice
}
