package models

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

// everything returns f, F, h, H, Q, R, the divergence's gradient and the divergence.
func everything(t *testing.T, model *Model, at sde.Point) []float64 {
	t.Helper()
	e, n, m := model.system().NewEvaluator(), len(model.States()), len(model.Measurements())
	var parts [][]float64
	for _, size := range []int{n, n * n, m, m * n, n * n, m * m, n} {
		parts = append(parts, slices.Repeat([]float64{math.NaN()}, size))
	}
	divergence, err := e.Divergence(parts[6], at)
	if err := errors.Join(err, e.Drift(parts[0], parts[1], at), e.Measure(parts[2], parts[3], at), e.Diffusion(parts[4], at), e.Noise(parts[5], at)); err != nil {
		t.Fatal(err)
	}
	return append(slices.Concat(parts...), divergence)
}

func sameModel(t *testing.T, got, want *Model, at sde.Point, tolerance float64) {
	t.Helper()
	values := everything(t, got, at)
	for k, v := range everything(t, want, at) {
		near(t, fmt.Sprintf("at %v, number %d", at.X, k), values[k], v, tolerance*math.Abs(v))
	}
}

func one(v float64) *mat.Dense { return mat.NewDense(1, 1, []float64{v}) }

func springMatrices() Matrices {
	return Matrices{
		Layout:     Layout{States: []string{"p", "v"}, Inputs: []string{"force"}, Measurements: []string{"z", "a"}},
		Drift:      Constant(mat.NewDense(2, 2, []float64{0, 1, -2, 0})),
		DriftInput: Constant(mat.NewVecDense(2, []float64{0, 1})),
		Diffusion:  Constant(mat.NewDiagDense(2, []float64{0, 0.25})),
		Measure:    Constant(mat.NewDiagDense(2, []float64{1, 1})),
		Noise:      Constant(mat.NewSymDense(2, []float64{1, 1, 1, 4})),
	}
}

func TestMatricesEqualTheirFile(t *testing.T) {
	m, at := springMatrices(), sde.Point{X: []float64{3, 4}, U: []float64{10}, T: 2}
	constant, err := FromMatrices(m)
	if err != nil || constant.system().Symbolic == nil || constant.system().Drift != (sde.Dependence{Inputs: true}) {
		t.Fatalf("constant matrices must be symbolic (%v)", err)
	}
	sameModel(t, constant, mustParse(t, spring), at, 0)
	m.MeasureOffset = Varying(func(dst *mat.Dense, u []float64, t float64) { dst.Set(0, 0, u[0]*t) })
	varying, err := FromMatrices(m)
	if err != nil || varying.system().Symbolic != nil || !varying.system().Measure.Time || !varying.system().ExactSteps() || !varying.Linear() {
		t.Fatalf("only the measurement varies (%v)", err)
	}
	sameModel(t, varying, mustParse(t, strings.Replace(spring, `z = "p"`, `z = "p + force*t"`, 1)), at, 0)
}

func TestMatricesAreChecked(t *testing.T) {
	for want, spoil := range map[string]func(*Matrices){
		"Drift: is 1 by 1, and must be 2 by 2": func(m *Matrices) { m.Drift = Constant(one(1)) },
		"Drift: is a nil matrix":               func(m *Matrices) { m.Drift = Constant((*mat.Dense)(nil)) },
		"DriftInput: is 2 by 1":                func(m *Matrices) { m.Inputs = nil },
		"Measure: is not set":                  func(m *Matrices) { m.Measure = Coefficient{} },
		"Noise: is not set":                    func(m *Matrices) { m.Noise = Coefficient{} },
		"not symmetric":                        func(m *Matrices) { m.Noise = Constant(mat.NewDense(2, 2, []float64{1, 0, 0.1, 1})) },
		"not positive semi-definite":           func(m *Matrices) { m.Diffusion = Constant(mat.NewDense(2, 2, []float64{1, 2, 2, 1})) },
		"Measure: entry (1, 1) is NaN":         func(m *Matrices) { m.Measure = Constant(mat.NewDiagDense(2, []float64{1, math.NaN()})) },
		"PriorMean: has 1 entries":             func(m *Matrices) { m.PriorMean = []float64{1} },
		"PriorCovariance: is needed":           func(m *Matrices) { m.PriorMean = []float64{1, 1} },
		"PriorCovariance: entry (0, 0) is -1":  func(m *Matrices) { m.PriorCovariance = mat.NewDiagDense(2, []float64{-1, math.Inf(1)}) },
		"States: the model has no states":      func(m *Matrices) { m.States = nil },
		"Angles: unknown":                      func(m *Matrices) { m.Angles = []string{"b"} },
	} {
		m := springMatrices()
		spoil(&m)
		_, err := FromMatrices(m)
		if _, ok := errors.AsType[*core.ModelError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// No fixed rule for the step suits all of these units, origins and priors.
func TestDifferencesDoNotDependOnUnits(t *testing.T) {
	for _, c := range []struct{ unit, origin, variance float64 }{
		{1, 0, 1}, {1e-9, 0, 1e-18}, {1e9, 0, 1e18}, {1, 5e6, 1}, {1, 0, 1e12}, {1e-6, 0, math.Inf(1)},
	} {
		model, err := FromFunctions(Functions{
			Layout: Layout{
				States: []string{"x", "y"}, Measurements: []string{"b", "bump"}, Angles: []string{"b"},
				PriorCovariance: mat.NewDiagDense(2, []float64{c.variance, c.variance}),
			},
			Drift: func(dst, x, _ []float64, t float64) {
				a, b := (x[0]-c.origin)/c.unit, x[1]/c.unit
				dst[0], dst[1] = c.unit*math.Sin(a*t), c.unit*math.Exp(a+b)
			},
			Measure: func(dst, x, _ []float64, _ float64) {
				a, b := (x[0]-c.origin)/c.unit, x[1]/c.unit
				dst[0], dst[1] = math.Atan2(b, a), math.Exp(-a*a)
			},
			Noise: Constant(mat.NewDiagDense(2, []float64{1, 1})),
		})
		if err != nil {
			t.Fatal(err)
		}
		file := mustParse(t, strings.NewReplacer("A", "((x - o)/u)", "B", "(y/u)").Replace(`states = ["x", "y"]
drift = {x = "u*sin(A*t)", y = "u*exp(A + B)"}
measurements = {b = "atan2(B, A)", bump = "exp(-A^2)"}
noise = {b = 1, bump = 1}
`)+fmt.Sprintf("parameters = {o = %e, u = %e}", c.origin, c.unit))
		// The second point is on the bearing's cut.
		for _, x := range [][]float64{{c.origin + 0.7*c.unit, 0.2 * c.unit}, {c.origin - 1.5*c.unit, 0}} {
			sameModel(t, model, file, sde.Point{X: x, T: 2}, 1e-6)
		}
	}
}

func TestFunctionsUseTheirJacobiansAndReportFaults(t *testing.T) {
	f := Functions{
		Layout:          Layout{States: []string{"x"}, Measurements: []string{"z"}},
		DriftMatrix:     one(-2),
		Diffusion:       Constant(one(3)),
		Measure:         func(dst, x, _ []float64, _ float64) { dst[0] = math.Log(x[0]) },
		MeasureJacobian: func(dst *mat.Dense, _, _ []float64, _ float64) { dst.Set(0, 0, 42) },
		Noise:           Varying(func(dst *mat.Dense, _ []float64, t float64) { dst.Set(0, 0, 1-t) }),
	}
	model, err := FromFunctions(f)
	if err != nil {
		t.Fatal(err)
	}
	if got := everything(t, model, sde.Point{X: []float64{1}}); !slices.Equal(got, []float64{-2, -2, 0, 42, 3, 1, 0, -2}) || !model.system().ExactSteps() {
		t.Errorf("got %v", got)
	}
	e, at, out := model.system().NewEvaluator(), sde.Point{X: []float64{-1}, T: 3}, []float64{0}
	f.Drift = f.Measure
	_, both := FromFunctions(f)
	_, noText := model.Text()
	for want, err := range map[string]error{
		`Measure: the function gives NaN for "z" at t = 3`: e.Measure(out, nil, at), "Noise: at t = 3, entry (0, 0) is -2": e.Noise(out, at),
		"DriftMatrix: cannot be set together": both, "not read from a model file": noText,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
