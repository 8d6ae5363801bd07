package engine

import (
	"math"

	"github.com/bucy-go/bucy/internal/plan"
)

// Units are taken out of a problem before it is narrowed to float32: a state is
// Origin + State z. The zero value takes out nothing.
type Units struct {
	Origin, State, Measurement []float64
	Time                       float64
}

func (u Units) state(i int) float64 {
	if u.State == nil {
		return 1
	}
	return u.State[i]
}

func (u Units) origin(i int) float64 {
	if u.State == nil {
		return 0
	}
	return u.Origin[i]
}

func (u Units) time() float64 {
	if u.State == nil {
		return 1
	}
	return u.Time
}

// scale puts the quantities of a step, or else of a node, into the units. Only
// a state that no drift depends on has an origin, so the drift keeps its form.
func (u Units) scale(v *plan.Numbers, step bool) {
	n, m := len(u.State), len(u.Measurement)
	for i, si := range u.State {
		if !step {
			for j, sj := range u.Measurement {
				v[plan.H][j*n+i] *= si / sj
			}
			continue
		}
		for k, sk := range u.State {
			v[plan.Info][i] -= v[plan.G][i*n+k] * u.Origin[k]
			v[plan.F][i*n+k] *= u.Time * sk / si
			v[plan.Q][i*n+k] *= u.Time / si / sk
			v[plan.G][i*n+k] *= u.Time * si * sk
		}
		v[plan.Drift][i] *= u.Time / si
		v[plan.Info][i] *= u.Time * si
		for j, sj := range u.Measurement {
			v[plan.Gain][i*m+j] *= u.Time * si * sj
		}
	}
	for k := 0; k < m*m && !step; k++ {
		v[plan.R][k] /= u.Measurement[k/m] * u.Measurement[k%m]
	}
}

// offsets sets each measurement's prediction at the origin.
func (u Units) offsets(dst []float64, v *plan.Numbers) {
	for j := range dst {
		dst[j] = v[plan.Measure][j]
		for i, origin := range u.Origin {
			dst[j] += v[plan.H][j*len(u.Origin)+i] * origin
		}
	}
}

// eachWord visits the numbers of an element in the order of a slot. The kernels
// hold (value - origin) / unit.
func (s *session[T]) eachWord(e Element, visit func(word int, value *float64, origin, unit float64)) {
	all, u := s.States, s.Units
	for _, part := range s.Parts {
		a, b, c, eta, j := part.Offsets()
		for i, row := range part.States {
			visit(b+i, &e.B[row], u.origin(row), u.state(row))
			visit(eta+i, &e.Eta[row], 0, 1/u.state(row))
			for k, col := range part.States {
				at, entry := i*len(part.States)+k, row*all+col
				visit(a+at, &e.A[entry], 0, u.state(row)/u.state(col))
				visit(c+at, &e.C[entry], 0, u.state(row)*u.state(col))
				visit(j+at, &e.J[entry], 0, 1/(u.state(row)*u.state(col)))
			}
		}
	}
}

func (s *session[T]) setElement(slot int, e Element) {
	s.eachWord(e, func(word int, value *float64, origin, unit float64) {
		put(s.memory[slots], s.Words(), slot*s.SlotWords+word, (*value-origin)/unit, 0)
	})
}

func (s *session[T]) element(slot int) Element {
	e := NewElement(s.States)
	s.eachWord(e, func(word int, value *float64, origin, unit float64) {
		*value = origin + unit*get(s.memory[slots], s.Words(), slot*s.SlotWords+word)
	})
	return e
}

// PowerOfTwo returns the one nearest a positive number. Scaling by it rounds nothing.
func PowerOfTwo(x float64) float64 { return math.Exp2(math.Round(math.Log2(x))) }
