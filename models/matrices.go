package models

import (
	"cmp"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// Matrices is a linear model:
//
//	dx/dt = Drift x + DriftInput u + DriftOffset + w
//	y     = Measure x + MeasureInput u + MeasureOffset + v
//
// The offsets are columns. Measure and Noise must be set.
type Matrices struct {
	Layout
	Drift, DriftInput, DriftOffset       Coefficient
	Measure, MeasureInput, MeasureOffset Coefficient
	// Diffusion is Q, the spectral density of w. Noise is R, for v.
	Diffusion, Noise Coefficient
}

// FromMatrices returns a linear model. If all its coefficients are constant it
// is compiled like a model file; otherwise they are evaluated on the host.
func FromMatrices(m Matrices) (*Model, error) {
	s, err := m.frame()
	if err != nil {
		return nil, err
	}
	if !m.Measure.isSet() {
		return nil, fieldError("Measure", "is not set")
	}
	drift, err := newAffine(&s, "Drift", len(s.States), m.Drift, m.DriftInput, m.DriftOffset)
	if err != nil {
		return nil, err
	}
	measure, err := newAffine(&s, "Measure", len(s.Measurements), m.Measure, m.MeasureInput, m.MeasureOffset)
	if err != nil {
		return nil, err
	}
	q, r, err := noiseReaders(&s, m.Diffusion, m.Noise)
	if err != nil {
		return nil, err
	}
	parts := hostParts{drift, measure, q, r}
	if parts.attach(&s); s.Drift.Time || s.Measure.Time || s.Diffusion.Time || s.Noise.Time {
		return wrap(&s, nil)
	}
	g, _ := newGraph(&s)
	equations := &sde.Equations{
		Drift: drift.terms(g), Diffusion: constantTerms(g, q.field, q.values),
		Measure: measure.terms(g), Noise: constantTerms(g, r.field, r.values),
		PriorMean:       constantTerms(g, "PriorMean", s.PriorMean),
		PriorCovariance: constantTerms(g, "PriorCovariance", s.PriorCovariance),
	}
	return wrap(equations.Build(s))
}

func constantTerms(g *expr.Graph, field string, values []float64) []sde.Term {
	terms := make([]sde.Term, len(values))
	for k, v := range values {
		terms[k] = sde.Term{Node: g.Const(v), Key: field}
	}
	return terms
}

// affine is the function state x + input u + offset.
type affine struct{ state, input, offset *matrixReader }

func newAffine(s *sde.System, field string, rows int, state, input, offset Coefficient) (a *affine, err error) {
	var errs [3]error
	a = &affine{}
	a.state, errs[0] = newMatrixReader(state, matrixShape{field: field, rows: rows, columns: len(s.States)})
	a.input, errs[1] = newMatrixReader(input, matrixShape{field: field + "Input", rows: rows, columns: len(s.Inputs)})
	a.offset, errs[2] = newMatrixReader(offset, matrixShape{field: field + "Offset", rows: rows, columns: 1})
	return a, cmp.Or(errs[:]...)
}

func (a *affine) terms(g *expr.Graph) []sde.Term {
	terms := make([]sde.Term, a.state.rows)
	for i := range terms {
		sum := g.Const(0)
		for kind, r := range []*matrixReader{expr.State: a.state, expr.Input: a.input} {
			for j, v := range r.values[i*r.columns : (i+1)*r.columns] {
				sum = sum.Add(g.Symbol(expr.Kind(kind), j).Scale(v))
			}
		}
		terms[i] = sde.Term{Node: sum.Add(g.Const(a.offset.values[i])), Key: a.state.field}
	}
	return terms
}

func (a *affine) clone() vectorFunction {
	return &affine{a.state.clone(), a.input.clone(), a.offset.clone()}
}

func (a *affine) dependence(s *sde.System) sde.Dependence {
	d := sde.Dependence{Time: a.state.fill != nil || a.input.fill != nil || a.offset.fill != nil}
	d.Inputs = d.Time && len(s.Inputs) > 0
	for _, v := range a.input.values {
		d.Inputs = d.Inputs || v != 0
	}
	return d
}

func (a *affine) eval(dst, jacobian []float64, at sde.Point) error {
	err := cmp.Or(a.state.update(at), a.input.update(at), a.offset.update(at))
	copy(jacobian, a.state.values)
	for i, sum := range a.offset.values {
		for j, x := range at.X[:a.state.columns] {
			sum += a.state.values[i*a.state.columns+j] * x
		}
		for j, u := range at.U[:a.input.columns] {
			sum += a.input.values[i*a.input.columns+j] * u
		}
		if dst[i] = sum; err == nil && !finite(sum) {
			err = fieldError(a.state.field, "entry %d is %v at t = %v", i, sum, at.T)
		}
	}
	return err
}

func (a *affine) divergence(gradient, q []float64, at sde.Point) (float64, error) {
	clear(gradient)
	err := a.state.update(at)
	return noisyTrace(a.state.values, q, a.state.rows), err
}

func noisyTrace(matrix, q []float64, n int) float64 {
	sum := 0.0
	for i := range n {
		if q[i*n+i] > 0 {
			sum += matrix[i*n+i]
		}
	}
	return sum
}
