package models

import (
	"math"

	"gonum.org/v1/gonum/diff/fd"

	"github.com/bucy-go/bucy/internal/sde"
)

// stencil holds a function's changes from the centre at five even steps.
type stencil [5]float64

const centre = 2

// apply evaluates a formula on every point, or on every second one.
func (s *stencil) apply(formula *fd.Formula, stride int) float64 {
	sum := 0.0
	for _, point := range formula.Stencil {
		sum += point.Coeff * s[centre+stride*int(point.Loc)]
	}
	return sum
}

// slope extrapolates the central differences of two widths. Doubt is their
// relative disagreement, beyond what the rounding of the samples explains.
func (s *stencil) slope(step, rounding float64) (slope, doubt float64) {
	narrow, wide := s.apply(&fd.Central, 1), s.apply(&fd.Central, 2)/2
	bend, wideBend := s.apply(&fd.Central2nd, 1), s.apply(&fd.Central2nd, 2)/4
	slope = (4*narrow - wide) / (3 * step)
	excess := math.Abs(narrow-wide) + math.Abs(bend-wideBend) - rounding
	switch {
	case !finite(excess):
		return slope, math.Inf(1)
	case excess <= 0:
		return slope, 0
	}
	return slope, excess / (math.Abs(narrow) + math.Abs(wide) + math.Abs(bend))
}

// differ finds Jacobians by finite differences. No one step suits a function
// of map coordinates and a function of angles, so each entry's step shrinks
// until differences of two widths agree.
type differ struct {
	function *goFunction
	x, out   []float64
	samples  []stencil
	doubts   []float64
	// steps has, for each state, the least step with which an entry settled.
	steps []float64
}

func newDiffer(g *goFunction) *differ {
	rows, n := len(g.names), len(g.scales)
	return &differ{
		function: g, x: make([]float64, n), steps: make([]float64, n),
		out: make([]float64, rows), samples: make([]stencil, rows), doubts: make([]float64, rows),
	}
}

// jacobian differentiates at a point where the function has the given values.
func (d *differ) jacobian(dst, values []float64, at sde.Point) {
	const tries, shrink = 16, 8
	copy(d.x, at.X)
	for j, x := range at.X[:len(d.x)] {
		// A power of two is added to x with the least rounding.
		_, exponent := math.Frexp(max(math.Abs(x), d.function.scales[j]))
		step := math.Ldexp(1, exponent-10)
		d.steps[j] = step
		for i := range d.doubts {
			dst[i*len(d.x)+j], d.doubts[i] = math.NaN(), math.Inf(1)
		}
		for try := 0; try < tries && step > 0x1p-46*math.Abs(x); try, step = try+1, step/shrink {
			d.sample(j, step, values, at)
			if d.improve(dst, values, j, step) {
				break
			}
		}
	}
}

func (d *differ) sample(j int, step float64, values []float64, at sde.Point) {
	x := at.X[j]
	at.X = d.x
	for k := range len(stencil{}) {
		if k == centre {
			continue
		}
		d.x[j] = x + float64(k-centre)*step
		d.function.call(d.out, at)
		for i, v := range d.out {
			if v -= values[i]; d.function.wraps[i] {
				v = sde.Wrap(v)
			}
			d.samples[i][k] = v
		}
	}
	d.x[j] = x
}

// improve updates column j, and reports whether all its entries have settled.
func (d *differ) improve(dst, values []float64, j int, step float64) (settled bool) {
	const agreed, fair = 1e-5, 1e-2
	settled = true
	for i, before := range d.doubts {
		if before <= agreed {
			continue
		}
		slope, doubt := d.samples[i].slope(step, 0x1p-48*math.Abs(values[i]))
		switch {
		case doubt < before:
			dst[i*len(d.x)+j], d.doubts[i] = slope, doubt
			if doubt <= agreed {
				d.steps[j] = step
			}
		case before < fair:
			d.doubts[i] = 0 // the function's own noise has taken over
		}
		settled = settled && d.doubts[i] <= agreed
	}
	return settled
}
