package core

import "gonum.org/v1/gonum/mat"

// Element is the paper's conditional value function for an interval (section
// 4.1). Given the state x at the start and the interval's data, the state at
// the end is normal with mean A x + B and covariance C, and the likelihood of
// the data is proportional to exp(Eta'x - x'J x/2).
type Element struct {
	A   *mat.Dense
	B   *mat.VecDense
	C   *mat.Dense
	Eta *mat.VecDense
	J   *mat.Dense
}

// Identity returns the element of an empty interval for n states.
func Identity(n int) Element {
	return Element{
		A: eye(n), B: mat.NewVecDense(n, nil), C: mat.NewDense(n, n, nil),
		Eta: mat.NewVecDense(n, nil), J: mat.NewDense(n, n, nil),
	}
}

// Combine returns the element of the interval of e followed by that of next.
func (e Element) Combine(next Element) Element {
	m := inverse(add(eye(e.B.Len()), mul(e.C, next.J)))
	ahead := mul(next.A, m) // A₂ (I + C₁J₂)⁻¹
	back := mul(m, e.A).T() // A₁' (I + J₂C₁)⁻¹
	return Element{
		A:   mul(ahead, e.A),
		B:   vector(add(mul(ahead, add(e.B, mul(e.C, next.Eta))), next.B)),
		C:   symmetric(add(mul(ahead, e.C, next.A.T()), next.C)),
		Eta: vector(add(mul(back, sub(next.Eta, mul(next.J, e.B))), e.Eta)),
		J:   symmetric(add(mul(back, next.J, e.A), e.J)),
	}
}

// plus returns e + h rate, one Euler step.
func (e Element) plus(h float64, rate Element) Element {
	return Element{
		A:   add(e.A, scale(h, rate.A)),
		B:   vector(add(e.B, scale(h, rate.B))),
		C:   add(e.C, scale(h, rate.C)),
		Eta: vector(add(e.Eta, scale(h, rate.Eta))),
		J:   add(e.J, scale(h, rate.J)),
	}
}

func (e Element) finite() bool { return finite(e.A, e.B, e.C, e.Eta, e.J) }

// Coefficients are those of dx/dt = F x + C + w, where w is white with density
// Q. Continuous observation enters as G = H'R⁻¹H and Y = H'R⁻¹(y - r). A nil
// field is zero.
type Coefficients struct {
	F, Q, G *mat.Dense
	C, Y    *mat.VecDense
}

// filled returns c with zeros in place of nil.
func (c Coefficients) filled(n int) Coefficients {
	for _, m := range []**mat.Dense{&c.F, &c.Q, &c.G} {
		if *m == nil {
			*m = mat.NewDense(n, n, nil)
		}
	}
	for _, v := range []**mat.VecDense{&c.C, &c.Y} {
		if *v == nil {
			*v = mat.NewVecDense(n, nil)
		}
	}
	return c
}

// Forward returns the derivative of e with respect to the end of its interval,
// where the coefficients are c (section 4.3). The equations for B and C are
// the Kalman-Bucy filter.
func (c Coefficients) Forward(e Element) Element {
	c = c.filled(e.B.Len())
	innovation := sub(c.Y, mul(c.G, e.B))
	return Element{
		A:   sub(mul(c.F, e.A), mul(e.C, c.G, e.A)),
		B:   vector(add(mul(c.F, e.B), c.C, mul(e.C, innovation))),
		C:   symmetric(sub(add(mul(c.F, e.C), mul(e.C, c.F.T()), c.Q), mul(e.C, c.G, e.C))),
		Eta: vector(mul(e.A.T(), innovation)),
		J:   symmetric(mul(e.A.T(), c.G, e.A)),
	}
}

// Backward returns the derivative of e with respect to the start of its
// interval, where the coefficients are c (section 4.2). The paper misprints
// the sign of A Q J.
func (c Coefficients) Backward(e Element) Element {
	c = c.filled(e.B.Len())
	drift := add(mul(c.Q, e.Eta), c.C)
	return Element{
		A:   sub(mul(e.A, c.Q, e.J), mul(e.A, c.F)),
		B:   vector(scale(-1, mul(e.A, drift))),
		C:   symmetric(scale(-1, mul(e.A, c.Q, e.A.T()))),
		Eta: vector(sub(mul(e.J, drift), add(mul(c.F.T(), e.Eta), c.Y))),
		J:   symmetric(sub(mul(e.J, c.Q, e.J), add(mul(e.J, c.F), mul(c.F.T(), e.J), c.G))),
	}
}
