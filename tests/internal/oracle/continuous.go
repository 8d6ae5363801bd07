package oracle

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"gonum.org/v1/gonum/mat"
)

// watched is the effect of watching constant values y for some time. With λ the
// gradient in the state of the log density of all later data,
//
//	x(end) = a x(start) + b v + c λ(end)
//	λ(start) = eta v - j x(start) + a' λ(end)
//
// where v is y followed by 1.
type watched struct{ a, b, c, eta, j matrix }

func (w watched) then(next watched) watched {
	m := identity(len(w.a)).plus(w.c.mul(next.j)).inverse()
	forward, back := next.a.mul(m), m.mul(w.a).t()
	return watched{
		a: forward.mul(w.a), b: forward.mul(w.b.plus(w.c.mul(next.eta))).plus(next.b),
		c:   forward.mul(w.c).mul(next.a.t()).plus(next.c).symmetric(),
		eta: back.mul(next.eta.minus(next.j.mul(w.b))).plus(w.eta), j: back.mul(next.j).mul(w.a).plus(w.j).symmetric(),
	}
}

// watch gives the effects for one set of sensors, from the linear equation in (x, λ, v):
//
//	dx/dt = F x + C + Q λ
//	dλ/dt = -F' λ - H' R^-1 (y - H x)
type watch struct {
	states    int
	generator matrix
}

func newWatch(model Linear, present []int) *doubling[watched] {
	n, m := model.Dims()
	w, f := watch{n, zeros(2*n+m+1, 2*n+m+1)}, widen(model.F)
	w.generator.put(0, 0, f)
	w.generator.put(0, n, widen(model.Q))
	w.generator.put(0, 2*n+m, column(model.C))
	w.generator.put(n, n, f.t().scaled(num(-1)))
	information := zeros(n, n)
	if len(present) > 0 {
		pick := zeros(len(present), m)
		for i, cell := range present {
			pick[i][cell] = num(1)
		}
		h := widen(model.H)
		gain := h.t().mul(pick.t()).mul(pick.mul(widen(model.R)).mul(pick.t()).inverse()).mul(pick)
		information = gain.mul(h)
		w.generator.put(n, 0, information)
		w.generator.put(n, 2*n, gain.scaled(num(-1)))
	}
	// Scaling λ gives Q and the information the same size, their geometric mean.
	trace := 0.0
	for i := range n {
		trace += rounded(information[i][i])
	}
	return newDoubling(w.taylor, speed(model)+math.Sqrt(trace*mat.Trace(model.Q)))
}

func (w watch) taylor(dt float64) watched {
	n, size := w.states, len(w.generator)
	flow, term := identity(size), identity(size)
	for k := 1; k <= taylorTerms+2*n && dt != 0; k++ {
		term = w.generator.mul(term).scaled(over(num(dt), num(float64(k))))
		flow = flow.plus(term)
	}
	back, fromAdjoint := flow.part(n, n, n, n).inverse(), flow.part(0, n, n, n)
	eta := back.mul(flow.part(n, 2*n, n, size-2*n)).scaled(num(-1))
	return watched{
		a: back.t(), b: flow.part(0, 2*n, n, size-2*n).plus(fromAdjoint.mul(eta)), c: fromAdjoint.mul(back).symmetric(),
		eta: eta, j: back.mul(flow.part(n, 0, n, n)).symmetric(),
	}
}

// solveContinuous is the Kalman-Bucy filter, and the smoother that joins it with the backward filter.
func solveContinuous(model Linear, series core.Series) (filter, smooth *core.Estimate) {
	n, m := model.Dims()
	watches := map[string]*doubling[watched]{}
	var spans []watched
	for k, end := range series.Times[1:] {
		var present []int
		v, key := append(make([]float64, m), 1), make([]byte, m)
		for i, y := range series.Values[k*m:][:m] {
			if !math.IsNaN(y) {
				present, v[i], key[i] = append(present, i), y, 1
			}
		}
		if watches[string(key)] == nil {
			watches[string(key)] = newWatch(model, present)
		}
		span := watches[string(key)].over(end - series.Times[k])
		span.b, span.eta = span.b.mul(column(v)), span.eta.mul(column(v))
		spans = append(spans, span)
	}
	nothing := watched{a: identity(n), b: zeros(n, 1), c: zeros(n, n), eta: zeros(n, 1), j: zeros(n, n)}
	prior := nothing
	prior.a, prior.b, prior.c = zeros(n, n), column(model.Mean), finitePrior(model)
	earlier := []watched{prior}
	for k, span := range spans {
		earlier = append(earlier, earlier[k].then(span))
	}
	filter, smooth = blankEstimate(n, series.Rows()), blankEstimate(n, series.Rows())
	later := nothing
	for k, state := range slices.Backward(earlier) {
		store(filter, k, state.b, state.c)
		if k < len(spans) {
			later = spans[k].then(later)
		}
		news := nothing
		news.eta, news.j = later.eta, later.j
		state = state.then(news)
		store(smooth, k, state.b, state.c)
	}
	return filter, smooth
}
