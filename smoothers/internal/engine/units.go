package engine

import (
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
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

// eachWord visits the numbers of an element, with their places in a slot and in
// Low. The kernels hold (value - origin) / unit.
func (s *session[T]) eachWord(e chain.Element, visit func(word, low int, value *float64, origin, unit float64)) {
	n, u := s.States, s.Units
	for _, part := range s.Parts {
		a, b, c, eta, j := part.Offsets()
		for i, row := range part.States {
			visit(b+i, n*n+row, &e.B[row], u.origin(row), u.state(row))
			visit(eta+i, 2*n*n+n+row, &e.Eta[row], 0, 1/u.state(row))
			for k, col := range part.States {
				at, entry := i*len(part.States)+k, row*n+col
				visit(a+at, entry, &e.A[entry], 0, u.state(row)/u.state(col))
				visit(c+at, n*n+n+entry, &e.C[entry], 0, u.state(row)*u.state(col))
				visit(j+at, 2*n*n+2*n+entry, &e.J[entry], 0, 1/(u.state(row)*u.state(col)))
			}
		}
	}
}

func (s *session[T]) setElement(slot int, e chain.Element) {
	s.eachWord(e, func(word, low int, value *float64, origin, unit float64) {
		rest := 0.0
		if len(e.Low) > 0 {
			rest = e.Low[low] / unit
		}
		put(s.memory[slots], s.Words(), slot*s.SlotWords+word, (*value-origin)/unit, rest)
	})
}

func (s *session[T]) element(slot int) chain.Element {
	e, n := chain.NewElement(s.States), s.States
	if s.Pairs && s.Bits == 64 {
		e.Low = make([]float64, 3*n*n+2*n)
	}
	s.eachWord(e, func(word, low int, value *float64, origin, unit float64) {
		at := slot*s.SlotWords + word
		if e.Low != nil { // float64 has no units
			*value, e.Low[low] = float64(s.memory[slots][2*at]), float64(s.memory[slots][2*at+1])
		} else {
			*value = origin + unit*get(s.memory[slots], s.Words(), at)
		}
	})
	return e
}
