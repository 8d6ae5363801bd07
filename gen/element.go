package gen

import (
	"github.com/bucy-go/bucy/gen/internal/staged"
	"github.com/bucy-go/bucy/internal/expr"
)

type matrix = staged.Matrix

// element is the paper's conditional value function.
type element struct {
	A            transition
	b, C, eta, J matrix
}

// transition is a matrix that may be held less the identity, which keeps the
// digits of a short step's small change.
type transition struct {
	matrix
	lessIdentity bool
}

func whole(a matrix) transition { return transition{matrix: a} }

func (t transition) transpose() transition { return transition{t.T(), t.lessIdentity} }

// affine returns t x + c.
func (t transition) affine(x, c matrix) matrix {
	if t.lessIdentity {
		c = c.Add(x)
	}
	return c.AddMul(t.matrix, x)
}

func (t transition) apply(x matrix) matrix { return t.affine(x, t.Zero(t.Rows, x.Cols)) }

// squares returns the square of each entry of the whole matrix.
func (t transition) squares() matrix {
	entries := t.matrix
	if t.lessIdentity {
		entries = entries.Add(t.Identity(t.Rows))
	}
	return entries.Map((*expr.Node).Square)
}

// sandwich returns t s t' + c, for symmetric s and c.
func (t transition) sandwich(s, c matrix) matrix {
	ts := t.apply(s)
	if t.lessIdentity {
		c = c.Add(ts)
	}
	return c.AddSymmetric(ts, t.T())
}

// combine is the paper's combination rule: the element of first's span followed
// by second's. With M = (I + C1 J2)^-1,
//
//	A   = A2 M A1
//	b   = A2 M (b1 + C1 eta2) + b2
//	C   = A2 M C1 A2' + C2
//	eta = A1' M' (eta2 - J2 b1) + eta1
//	J   = A1' M' J2 A1 + J1
//
// It also returns the smoother's affine map over second's span, given first as
// the filter at its start. That takes the adjoint (lambda, Lambda) at the end to
// (Phi' lambda + beta, Phi' Lambda Phi + B) at the start, and so is itself the
// element (Phi, 0, 0, beta, B).
func combine(first, second element) (joined, backwards element) {
	c := combination(first, second)
	return c.joined, c.backwards
}

// combined is the result of the combination rule, with the workings that a check needs.
type combined struct {
	joined, backwards element
	// M is empty if it is the identity. Surprise is eta2 - J2 b1.
	M, MC, surprise matrix
}

func combination(first, second element) combined {
	n := first.C.Rows
	zero := first.C.Zero(n, n)
	surprise := second.eta.SubMul(second.J, first.b)
	MA, MC := first.A, first.C
	var M matrix
	backwards := element{A: second.A, b: zero.Zero(n, 1), C: zero, eta: surprise, J: second.J}
	if !first.C.IsZero() && !second.J.IsZero() {
		M = staged.InverseOfIdentityPlus(first.C, second.J)
		MC = zero.AddSymmetric(M, first.C)
		MA = whole(M.Mul(first.A.matrix))
		if first.A.lessIdentity { // M A - I, since M = I - M C1 J2
			MA = transition{MA.SubMul(MC, second.J), true}
		}
		backwards.A = whole(second.A.apply(M))
		backwards.eta = M.T().Mul(surprise)
		backwards.J = zero.AddSymmetric(M.T(), second.J)
	}
	A := whole(second.A.apply(MA.matrix))
	if MA.lessIdentity { // so is A2, as only steps are combined with steps
		A = transition{A.Add(second.A.matrix), true}
	}
	joined := element{
		A:   A,
		b:   second.A.affine(first.b.AddMul(MC, surprise), second.b), // M (b1 + C1 eta2) with no large terms
		C:   second.A.sandwich(MC, second.C),
		eta: first.A.transpose().affine(backwards.eta, first.eta),
		J:   first.A.transpose().sandwich(backwards.J, first.J),
	}
	return combined{joined, backwards, M, MC, surprise}
}

// adjoint is what the data after an instant adds to the filter there: the
// smoothed mean is m + P lambda and the covariance P - P Lambda P. It needs no
// inverse of P, which may be singular.
type adjoint struct{ lambda, Lambda matrix }

// through carries the adjoint back over the span of an affine map.
func (a adjoint) through(backwards element) adjoint {
	phi := backwards.A.transpose()
	return adjoint{phi.affine(a.lambda, backwards.eta), phi.sandwich(a.Lambda, backwards.J)}
}

func (e element) matrices() []matrix { return []matrix{e.A.matrix, e.b, e.C, e.eta, e.J} }

func elementOf(m []matrix, lessIdentity bool) element {
	return element{transition{m[0], lessIdentity}, m[1], m[2], m[3], m[4]}
}

// heldElement is an element that a loop changes.
type heldElement struct {
	cells        []staged.Cell
	zero         []matrix
	lessIdentity bool
}

// uncancelled returns what the diagonal of Lambda would be through the map if no
// terms cancelled. Its rounding is in proportion to that, not to what is left.
func (a adjoint) uncancelled(backwards element) matrix {
	return backwards.J.Diagonal().AddMul(backwards.A.transpose().squares(), a.Lambda.Diagonal())
}

// hold starts a loop's element. If keepZeros, what is zero in e stays so.
func (e element) hold(keepZeros bool) heldElement {
	h := heldElement{lessIdentity: e.A.lessIdentity, zero: make([]matrix, 5)}
	for i, m := range e.matrices() {
		if keepZeros && m.IsZero() {
			h.zero[i] = m
		}
		h.cells = append(h.cells, m.Hold(i == 2 || i == 4))
	}
	return h
}

func (h heldElement) get() element {
	matrices := make([]matrix, len(h.cells))
	for i, cell := range h.cells {
		if matrices[i] = h.zero[i]; !matrices[i].IsZero() {
			matrices[i] = cell.Get()
		}
	}
	return elementOf(matrices, h.lessIdentity)
}

func (h heldElement) set(e element) {
	for i, m := range e.matrices() {
		h.cells[i].Set(m)
	}
}

// or returns e in the lanes where chosen holds, and other in the rest.
func (e element) or(other element, chosen *expr.Node) element {
	matrices := e.matrices()
	for i, m := range other.matrices() {
		if !m.IsZero() {
			matrices[i] = matrices[i].Zip(m, chosen.Select)
		}
	}
	return elementOf(matrices, e.A.lessIdentity)
}
