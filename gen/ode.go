package gen

// ring is what the equations need of a matrix. They are run on expressions to
// write kernels, and on numbers to find the Taylor terms of a constant model.
type ring[M any] interface {
	Add(M) M
	Sub(M) M
	Mul(M) M
	T() M
	Over(int) M
	IsZero() bool
}

// parameters are those of an element, or of one order of its Taylor series.
type parameters[M ring[M]] struct{ A, b, C, eta, J M }

// coefficients are a model's over one step, where G = H' R^-1 H and
// g = H' R^-1 (y - r) if observation is continuous, and 0 otherwise.
type coefficients[M ring[M]] struct{ F, c, Q, g, G M }

// forwardSlope is the paper's forward equations,
//
//	dA   = F A - C G A
//	db   = F b + c + C (g - G b)
//	dC   = F C + C F' + Q - C G C
//	deta = A' (g - G b)
//	dJ   = A' G A
//
// on a power series in time. Given orders 0 to k of the element it returns order
// k of its derivative; given just the element, the derivative itself.
func forwardSlope[M ring[M]](m coefficients[M], series []parameters[M]) parameters[M] {
	k := len(series) - 1
	last := series[k]
	FC := m.F.Mul(last.C)
	slope := parameters[M]{A: m.F.Mul(last.A), b: m.F.Mul(last.b), C: FC.Add(FC.T())}
	if k == 0 {
		slope.b, slope.C = slope.b.Add(m.c), slope.C.Add(m.Q)
	}
	slope.b, slope.eta = slope.b.Add(last.C.Mul(m.g)), last.A.T().Mul(m.g)
	if slope.J = m.G; m.G.IsZero() {
		return slope
	}
	for i, left := range series {
		right := series[k-i]
		GA, Gb := m.G.Mul(right.A), m.G.Mul(right.b)
		slope.A = slope.A.Sub(left.C.Mul(GA))
		slope.b = slope.b.Sub(left.C.Mul(Gb))
		slope.C = slope.C.Sub(left.C.Mul(m.G.Mul(right.C)))
		slope.eta = slope.eta.Sub(left.A.T().Mul(Gb))
		if AGA := left.A.T().Mul(GA); i == 0 {
			slope.J = AGA
		} else {
			slope.J = slope.J.Add(AGA)
		}
	}
	return slope
}

// backwardSlope is the paper's backward equations: how an element changes as the
// start of its span moves earlier. The paper misprints the sign of A Q J.
func backwardSlope[M ring[M]](m coefficients[M], e parameters[M]) parameters[M] {
	closed := m.F.Sub(m.Q.Mul(e.J))
	return parameters[M]{
		A:   e.A.Mul(closed),
		b:   e.A.Mul(m.Q.Mul(e.eta).Add(m.c)),
		C:   e.A.Mul(m.Q).Mul(e.A.T()),
		eta: closed.T().Mul(e.eta).Add(m.g).Sub(e.J.Mul(m.c)),
		J:   e.J.Mul(closed).Add(m.F.T().Mul(e.J)).Add(m.G),
	}
}

// taylor returns orders 1 to order of the element of a step, given the identity element.
func taylor[M ring[M]](m coefficients[M], identity parameters[M], order int) []parameters[M] {
	series := []parameters[M]{identity}
	for k := 1; k <= order; k++ {
		s := forwardSlope(m, series)
		series = append(series, parameters[M]{s.A.Over(k), s.b.Over(k), s.C.Over(k), s.eta.Over(k), s.J.Over(k)})
	}
	return series[1:]
}

func (p parameters[M]) add(q parameters[M]) parameters[M] {
	return parameters[M]{p.A.Add(q.A), p.b.Add(q.b), p.C.Add(q.C), p.eta.Add(q.eta), p.J.Add(q.J)}
}
