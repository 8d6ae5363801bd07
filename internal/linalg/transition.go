package linalg

import (
	"math"
	"slices"
)

// Transition is the exact step of dx/dt = F x + c + w for constant F, c and Q:
// x goes to A x + G c plus noise of covariance Root Root'. It is for use by one
// goroutine.
type Transition struct {
	A, G, Root []float64
	// Rank counts the leading columns of Root that are not zero.
	Rank int

	n                  int
	f, q               []float64
	rate, dt           float64
	c                  []float64
	power, term, spare []float64
	rooter             *Rooter
}

// NewTransition returns a Transition for n states.
func NewTransition(n int) *Transition {
	t := &Transition{n: n, dt: math.NaN(), rooter: NewRooter(n)}
	for _, matrix := range []*[]float64{&t.A, &t.G, &t.Root, &t.f, &t.q, &t.c, &t.power, &t.term, &t.spare} {
		*matrix = make([]float64, n*n)
	}
	return t
}

// Set computes the step, unless it is the one last computed, and reports
// whether it is finite.
func (t *Transition) Set(f, q []float64, dt float64) bool {
	sameDrift := slices.Equal(f, t.f)
	if sameDrift && dt == t.dt && slices.Equal(q, t.q) {
		return true
	}
	if !sameDrift {
		copy(t.f, f)
		t.rate = Rate(f, t.n)
	}
	copy(t.q, q)
	// A short Taylor step, doubled, is stable for any stiffness and any gap.
	_, doublings := math.Frexp(4 * t.rate * dt)
	doublings = max(doublings, 0)
	t.taylor(math.Ldexp(dt, -doublings))
	for range doublings {
		t.double()
	}
	if t.dt = math.NaN(); !Finite(t.A) || !Finite(t.c) || !Finite(t.G) {
		return false
	}
	for i := range t.n {
		t.c[i*t.n+i] = max(t.c[i*t.n+i], 0)
	}
	t.Rank, _ = t.rooter.Root(t.Root, t.c)
	t.dt = dt
	return true
}

func (t *Transition) taylor(h float64) {
	n := t.n
	clear(t.power)
	for i := range n {
		t.power[i*n+i] = 1
	}
	copy(t.A, t.power)
	for k := range t.G {
		t.G[k], t.term[k], t.c[k] = h*t.power[k], h*t.q[k], h*t.q[k]
	}
	for order, changed := 1, true; changed && order < 2*n+30; order++ {
		multiply(t.spare, t.f, t.power, n, h/float64(order))
		t.power, t.spare = t.spare, t.power
		share := h / float64(order+1)
		multiply(t.spare, t.f, t.term, n, share)
		changed = false
		for i := range n {
			for j := range n {
				k := i*n + j
				t.term[k] = t.spare[k] + t.spare[j*n+i]
				a, g, c := t.A[k]+t.power[k], t.G[k]+share*t.power[k], t.c[k]+t.term[k]
				changed = changed || a != t.A[k] || g != t.G[k] || c != t.c[k]
				t.A[k], t.G[k], t.c[k] = a, g, c
			}
		}
	}
}

func (t *Transition) double() {
	n := t.n
	multiply(t.spare, t.A, t.c, n, 1)
	for i := range n {
		for j := range i + 1 {
			sum := t.c[i*n+j]
			for k, v := range t.spare[i*n : (i+1)*n] {
				sum += v * t.A[j*n+k]
			}
			t.c[i*n+j], t.c[j*n+i] = sum, sum
		}
	}
	multiply(t.spare, t.A, t.G, n, 1)
	for k, v := range t.spare {
		t.G[k] += v
	}
	multiply(t.spare, t.A, t.A, n, 1)
	copy(t.A, t.spare)
}

// Move stores A x + G c in dst, which must not be x.
func (t *Transition) Move(dst, x, c []float64) {
	for i := range t.n {
		sum := 0.0
		for j, v := range x {
			sum += t.A[i*t.n+j]*v + t.G[i*t.n+j]*c[j]
		}
		dst[i] = sum
	}
}

// multiply sets dst to scale a b, skipping the zeros of a.
func multiply(dst, a, b []float64, n int, scale float64) {
	clear(dst)
	for i := range n {
		row := dst[i*n : (i+1)*n]
		for k, v := range a[i*n : (i+1)*n] {
			if v == 0 {
				continue
			}
			v *= scale
			for j, w := range b[k*n : (k+1)*n] {
				row[j] += v * w
			}
		}
	}
}
