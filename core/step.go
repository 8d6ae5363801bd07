package core

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Rule is a way to cross a step.
type Rule int

// The rules. Under Midpoint and Explicit, w has covariance Length Q, and G must be nil.
const (
	// Exact has no truncation error, for any stiffness or length.
	Exact Rule = iota
	// Euler is the paper's first-order scheme. In the paper's setting (no
	// Measurement, no diffuse state, no other rule) the steps are taken on the
	// Kalman-Bucy and smoother equations. Elsewhere, and to draw samples, they
	// are taken on the equations of each step's element. A step too long to be
	// stable is a *NumericalError.
	Euler
	// Midpoint is x' - x = Length (F (x+x')/2 + C) + w, with the term
	// Length Y'(x+x')/2 added to the log-density.
	Midpoint
	// Explicit is x' - x = Length (F x + C) + w, with the term Length Y'x added
	// to the log-density.
	Explicit
)

// Step is an interval, possibly empty, over which the coefficients are constant.
type Step struct {
	Coefficients
	Length float64
	Rule   Rule
}

// Element returns the element of the step for n states.
func (s Step) Element(n int) (Element, error) {
	e, err := s.crossing(n, -1)
	return e.Element, err
}

// crossing is a step's element with the square roots that the filter needs.
type crossing struct {
	Element
	// seen is Eta and J, and noise is C.
	seen  information
	noise []pivot
}

func (e Element) crossing() crossing {
	noise, _ := factorise(e.C)
	return crossing{Element: e, seen: decompose(widen(e.J), widen(e.Eta), exhausted, unexplained), noise: noise}
}

func (s Step) crossing(n, node int) (crossing, error) {
	if err := s.check(n, node); err != nil {
		return crossing{}, err
	}
	var e crossing
	switch c := s.filled(n); {
	case s.Length == 0:
		e = Identity(n).crossing()
	case s.Rule == Exact && s.G != nil:
		e = c.observed(s.Length).crossing()
	case s.Rule == Exact:
		e = c.exact(s.Length).crossing()
	case s.Rule == Midpoint:
		e = c.midpoint(s.Length).crossing()
	case s.Rule == Euler:
		if err := checkStable(c.F, s.Length, node); err != nil {
			return crossing{}, err
		}
		fallthrough
	default:
		e = Identity(n).plus(s.Length, c.Forward(Identity(n))).crossing()
	}
	if !e.finite() {
		return crossing{}, &NumericalError{Row: node, Reason: fmt.Sprintf("the state overflows in a step of %g", s.Length)}
	}
	return e, nil
}

// lastStep keeps a crossing, which regular rows would otherwise find again at each row.
type lastStep struct {
	// numbers are a copy of the step's, whose matrices a Problem may reuse.
	numbers []float64
	found   crossing
}

func (l *lastStep) crossing(s Step, n, node int) (_ crossing, err error) {
	if s.G != nil { // continuous observations seldom repeat
		return s.crossing(n, node)
	}
	c, numbers := s.filled(n), []float64{s.Length, float64(s.Rule)}
	for _, m := range []mat.Matrix{c.F, c.Q, c.C, c.Y} {
		rows, columns := m.Dims()
		numbers = append(numbers, float64(rows), float64(columns))
		for k := range rows * columns {
			numbers = append(numbers, m.At(k/columns, k%columns))
		}
	}
	if !slices.Equal(numbers, l.numbers) {
		l.numbers = numbers
		l.found, err = s.crossing(n, node)
	}
	return l.found, err
}

func (c Coefficients) midpoint(h float64) Element {
	n := c.C.Len()
	half := scale(h/2, c.F)
	solve := inverse(sub(eye(n), half))
	start, move := Identity(n), Identity(n)
	start.Eta.ScaleVec(h/2, c.Y)
	move.A = mul(solve, add(eye(n), half))
	move.B = vector(scale(h, mul(solve, c.C)))
	move.C = symmetric(scale(h, mul(solve, c.Q, solve.T())))
	// Half of the linear term falls on each end.
	return start.Combine(move).Combine(start)
}

func (s Step) check(n, node int) error {
	switch {
	case !isFinite(s.Length) || s.Length < 0:
		return &DataError{Row: node, Column: "t", Reason: fmt.Sprintf("a step has length %g", s.Length)}
	case s.Rule < Exact || s.Rule > Explicit:
		return &OptionError{Option: "Rule", Reason: fmt.Sprintf("there is no rule %d", s.Rule)}
	case s.G != nil && (s.Rule == Midpoint || s.Rule == Explicit):
		return &OptionError{Option: "Rule", Reason: "Midpoint and Explicit take no G"}
	case n < 1:
		return &ModelError{Reason: "there are no states"}
	}
	c := s.filled(n)
	for _, part := range []struct {
		name    string
		matrix  mat.Matrix
		columns int
	}{{"F", c.F, n}, {"Q", c.Q, n}, {"G", c.G, n}, {"C", c.C, 1}, {"Y", c.Y, 1}} {
		if err := checkShape(part.name, part.matrix, n, part.columns); err != nil {
			return err
		}
		if !finite(part.matrix) {
			return &NumericalError{Row: node, Reason: part.name + " is not finite"}
		}
	}
	if _, deficit := factorise(c.Q); deficit > indefinite {
		return notCovariance("Q", node)
	}
	if _, deficit := factorise(c.G); deficit > indefinite {
		return notCovariance("G", node)
	}
	return nil
}

func checkShape(name string, m mat.Matrix, rows, columns int) error {
	if r, c := m.Dims(); r != rows || c != columns {
		return &ModelError{Key: name, Reason: fmt.Sprintf("is %d by %d, and must be %d by %d", r, c, rows, columns)}
	}
	return nil
}

func notCovariance(name string, node int) error {
	return &DataError{Row: node, Reason: name + " is not positive semi-definite"}
}
