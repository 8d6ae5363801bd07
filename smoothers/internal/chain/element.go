package chain

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/linalg"
)

// Element is the paper's element over all of a model's states, row-major. As a
// filter's state, column i of A belongs to the unknown start of state i.
type Element struct {
	A, B, C, Eta, J []float64
	// Low is empty, or has what pairs add to each of those numbers, in that order.
	Low []float64
}

// NewElement returns an element of zeros.
func NewElement(n int) Element {
	return Element{A: make([]float64, n*n), B: make([]float64, n), C: make([]float64, n*n), Eta: make([]float64, n), J: make([]float64, n*n)}
}

// Identity returns the element of a span with no length and no data.
func Identity(n int) Element {
	e := NewElement(n)
	for i := range n {
		e.A[i*n+i] = 1
	}
	return e
}

// Tables returns the element's numbers in the order of its fields.
func (e Element) Tables() [][]float64 { return [][]float64{e.A, e.B, e.C, e.Eta, e.J, e.Low} }

// Fits reports whether the tables have the sizes for n states.
func (e Element) Fits(n int) bool {
	return len(e.A) == n*n && len(e.B) == n && len(e.C) == n*n && len(e.Eta) == n && len(e.J) == n*n &&
		(len(e.Low) == 0 || len(e.Low) == 3*n*n+2*n)
}

// Finite reports whether no number is infinite or NaN.
func (e Element) Finite() bool { return linalg.Finite(slices.Concat(e.Tables()...)) }

// Near compares two routes to an element: the end of its span in its deviations,
// and the start in those that J gives.
func (e Element) Near(other Element, tolerance float64) bool {
	n := len(e.B)
	near := func(x, y, size float64) bool { return math.Abs(x-y) <= tolerance*(size+math.Abs(x)) }
	same := e.Finite()
	for i := range n {
		sd, information := math.Sqrt(e.C[i*n+i]), math.Sqrt(e.J[i*n+i])
		same = same && near(e.B[i], other.B[i], sd) && near(e.Eta[i], other.Eta[i], information)
		for k := range n {
			at, otherSD, otherInformation := i*n+k, math.Sqrt(e.C[k*n+k]), math.Sqrt(e.J[k*n+k])
			same = same && near(e.A[at], other.A[at], sd*otherInformation) &&
				near(e.C[at], other.C[at], sd*otherSD) && near(e.J[at], other.J[at], information*otherInformation)
		}
	}
	return same
}
