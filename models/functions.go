package models

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/internal/sde"
)

// Functions is a model written as Go functions, for what expressions cannot
// say. Each is given zeros in dst to fill, must be safe for concurrent use, and
// must neither change x and u nor keep any argument. To say that a point is
// outside its domain, a function gives NaN.
type Functions struct {
	Layout
	// Drift is f. If it and DriftMatrix are nil, there is no drift.
	Drift func(dst, x, u []float64, t float64)
	// DriftMatrix is F in f = F x. Given in place of Drift, it makes the steps
	// between rows exact.
	DriftMatrix mat.Matrix
	// Measure is h, and must be set.
	Measure func(dst, x, u []float64, t float64)
	// DriftJacobian and MeasureJacobian have a column per state. Where one is
	// nil, it is found by finite differences.
	DriftJacobian, MeasureJacobian func(dst *mat.Dense, x, u []float64, t float64)
	// Diffusion is Q. Noise is R, and must be set.
	Diffusion, Noise Coefficient
}

// FromFunctions returns a model that is linearised on the host.
func FromFunctions(f Functions) (*Model, error) {
	s, err := f.frame()
	switch {
	case err != nil:
		return nil, err
	case f.Measure == nil:
		return nil, fieldError("Measure", "is not set")
	case f.Drift != nil && f.DriftMatrix != nil:
		return nil, fieldError("DriftMatrix", "cannot be set together with Drift")
	case f.Drift == nil && f.DriftJacobian != nil:
		return nil, fieldError("DriftJacobian", "is set without Drift")
	}
	var parts hostParts
	if parts.diffusion, parts.noise, err = noiseReaders(&s, f.Diffusion, f.Noise); err != nil {
		return nil, err
	}
	scales := stateScales(&s, parts.diffusion.values)
	parts.measure = &goFunction{field: "Measure", names: s.Measurements, wraps: s.Angles, scales: scales, value: f.Measure, jacobian: f.MeasureJacobian}
	if f.Drift != nil {
		parts.drift = &goFunction{field: "Drift", names: s.States, wraps: make([]bool, len(scales)), scales: scales, value: f.Drift, jacobian: f.DriftJacobian}
	} else {
		matrix, err := newAffine(&s, "DriftMatrix", len(s.States), Constant(f.DriftMatrix), Coefficient{}, Coefficient{})
		if err != nil {
			return nil, err
		}
		parts.drift = matrix
	}
	parts.attach(&s)
	return wrap(&s, nil)
}

// stateScales gives each state a size from which differences can start. It may
// be far too large, as steps shrink until they suit the function.
func stateScales(s *sde.System, diffusion []float64) []float64 {
	n := len(s.States)
	scales := make([]float64, n)
	for i := range scales {
		scales[i] = max(math.Abs(s.PriorMean[i]), math.Sqrt(diffusion[i*n+i]))
		if variance := s.PriorCovariance[i*n+i]; finite(variance) {
			scales[i] = max(scales[i], math.Sqrt(variance))
		}
		if scales[i] == 0 {
			scales[i] = 1
		}
	}
	return scales
}

// goFunction is a user's f or h.
type goFunction struct {
	field    string
	names    []string
	wraps    []bool
	scales   []float64
	value    func(dst, x, u []float64, t float64)
	jacobian func(dst *mat.Dense, x, u []float64, t float64)

	differ            *differ
	dense             *mat.Dense
	x, values, slopes []float64
	steps             []float64
}

func (g *goFunction) clone() vectorFunction {
	fresh, rows, n := *g, len(g.names), len(g.scales)
	fresh.differ = newDiffer(g)
	fresh.dense = mat.NewDense(rows, n, nil)
	fresh.x, fresh.steps = make([]float64, n), make([]float64, n)
	fresh.values, fresh.slopes = make([]float64, rows), make([]float64, rows*n)
	return &fresh
}

func (g *goFunction) dependence(s *sde.System) sde.Dependence {
	return sde.Dependence{Time: true, Inputs: len(s.Inputs) > 0, Nonlinear: true}
}

func (g *goFunction) call(dst []float64, at sde.Point) {
	clear(dst)
	g.value(dst, at.X, at.U, at.T)
}

func (g *goFunction) eval(dst, jacobian []float64, at sde.Point) error {
	rows, n := len(g.names), len(g.scales)
	dst = dst[:rows]
	g.call(dst, at)
	switch {
	case jacobian == nil:
	case g.jacobian == nil:
		g.differ.jacobian(jacobian, dst, at)
	default:
		g.dense.Zero()
		g.jacobian(g.dense, at.X, at.U, at.T)
		if reason := (matrixShape{rows: rows, columns: n}).flatten(jacobian, g.dense); reason != "" {
			return fieldError(g.field+"Jacobian", "%s", reason)
		}
	}
	if i := slices.IndexFunc(dst, notFinite); i >= 0 {
		return fieldError(g.field, "the function gives %v for %q at t = %v", dst[i], g.names[i], at.T)
	}
	if k := slices.IndexFunc(jacobian[:min(len(jacobian), rows*n)], notFinite); k >= 0 {
		return fieldError(g.field, "the derivative of %q by state %d is %v at t = %v", g.names[k/n], k%n, jacobian[k], at.T)
	}
	return nil
}

// divergence differences the trace with the steps that suit the drift itself:
// a trace that cancels to rounding noise could not guide them.
func (g *goFunction) divergence(gradient, q []float64, at sde.Point) (float64, error) {
	n := len(g.scales)
	err := g.eval(g.values, g.slopes, at)
	value := noisyTrace(g.slopes, q, n)
	if gradient == nil {
		return value, err
	}
	if g.jacobian != nil {
		g.differ.jacobian(g.slopes, g.values, at)
	}
	copy(g.steps, g.differ.steps)
	copy(g.x, at.X)
	moved := sde.Point{X: g.x, U: at.U, T: at.T}
	for j, step := range g.steps {
		var traces stencil
		for k := range traces {
			if k == centre {
				continue
			}
			g.x[j] = at.X[j] + float64(k-centre)*step
			if failed := g.eval(g.values, g.slopes, moved); err == nil {
				err = failed
			}
			traces[k] = noisyTrace(g.slopes, q, n) - value
		}
		g.x[j] = at.X[j]
		gradient[j], _ = traces.slope(step, 0)
	}
	return value, err
}
