package core

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// wideElement is an Element with 32 digits. Under continuous observation a
// step sees some directions only through high derivatives, so J spans many more
// decades than G does, and after a vague prior its smallest ones matter.
type wideElement struct{ a, b, c, eta, j wideMatrix }

// observed is exact for a step that has G.
func (c Coefficients) observed(length float64) wideElement {
	n := c.C.Len()
	rounded := c.hamiltonian()
	doublings := countDoublings(rounded, length)
	generator := widen(rounded)
	// Rounding has given G full rank and moved Y out of its range, which would
	// pass for information about the directions that no sensor sees.
	g, y := decompose(widen(c.G), widen(c.Y), exhausted, unexplained).compose()
	// It can also leave Q slightly indefinite, and C would then have no square root.
	noise, _ := factorise(c.Q)
	q := expand(noise, n)
	for i := range n {
		copy(generator[i][n:], q[i])
		copy(generator[n+i], g[i])
		generator[n+i][2*n] = wide{}.minus(y[i][0])
	}
	flow := wideExp(generator.scaled(wide{hi: math.Ldexp(length, -doublings)}))
	// The flow is rearranged as in shortElement.
	back, xl := flow.part(n, n, n, n).inverse(), flow.part(0, n, n, n)
	eta := back.times(flow.part(n, 2*n, n, 1)).scaled(wide{hi: -1})
	e := wideElement{
		a: back.transposed(), b: flow.part(0, 2*n, n, 1).plus(xl.times(eta)), c: xl.times(back).symmetric(),
		eta: eta, j: back.times(flow.part(n, 0, n, n)).symmetric(),
	}
	for range doublings {
		e = e.twice()
	}
	return e
}

// wideExp returns exp(a) for a short step, summing until no entry changes.
func wideExp(a wideMatrix) wideMatrix {
	sum, term := a.plus(widen(eye(len(a)))), a
	// The step's rate is under 1, and 1/40! is far below 32 digits.
	for k := 2; k < len(a)+40; k++ {
		term = a.times(term).scaled(wide{hi: 1}.over(wide{hi: float64(k)}))
		next := sum.plus(term)
		if slices.EqualFunc(next, sum, slices.Equal) {
			break
		}
		sum = next
	}
	return sum
}

// twice is Combine of e with itself.
func (e wideElement) twice() wideElement {
	m := widen(eye(len(e.a))).plus(e.c.times(e.j)).inverse()
	ahead, back := e.a.times(m), m.times(e.a).transposed()
	return wideElement{
		a:   ahead.times(e.a),
		b:   ahead.times(e.b.plus(e.c.times(e.eta))).plus(e.b),
		c:   ahead.times(e.c).times(e.a.transposed()).plus(e.c).symmetric(),
		eta: back.times(e.eta.minus(e.j.times(e.b))).plus(e.eta),
		j:   back.times(e.j).times(e.a).plus(e.j).symmetric(),
	}
}

// crossing rounds e after taking its square roots.
func (e wideElement) crossing() crossing {
	noise, _ := factoriseWide(e.c, exhaustedWide)
	return crossing{
		Element: Element{
			A: mat.DenseCopyOf(e.a), B: vector(e.b), C: mat.DenseCopyOf(e.c), Eta: vector(e.eta), J: mat.DenseCopyOf(e.j),
		},
		seen: decompose(e.j, e.eta, exhaustedWide, unexplained), noise: noise,
	}
}
