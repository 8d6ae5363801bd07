package tests

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

func diagonalOf(values ...float64) mat.Matrix { return mat.NewDiagDense(len(values), values) }

// sameAsFile holds a model written in Go to its model file, on data simulated from the file.
func sameAsFile(t *testing.T, engines []engine, written, file *models.Model, tolerance float64) {
	t.Helper()
	at := core.Series{Times: grid(120, 0.1)}
	for k := range len(at.Times) * len(file.Inputs()) {
		at.Inputs = append(at.Inputs, float64(1+k%3))
	}
	series, _, err := file.Simulate(t.Context(), at, 1)
	check(t, err)
	series.Values[5] = math.NaN()
	s := open(t, file, smoothers.Options{Device: "go"})
	smoothed, filtered := smooth(t, s, series), filter(t, s, series)
	on(t, engines, func(t *testing.T, device string) {
		s := open(t, written, smoothers.Options{Device: device})
		agree(t, "smoother", smooth(t, s, series), smoothed, tolerance)
		agree(t, "filter", filter(t, s, series), filtered, tolerance)
	})
}

func TestMatricesEqualTheirModelFile(t *testing.T) {
	const rest = `
states = ["p", "v"]
inputs = ["u"]
drift.p = "v"
diffusion.v = 0.3
measurements.z = "p + 1"
prior = {mean.p = 2, covariance = {p = 1, v = inf}}`
	m := models.Matrices{
		Layout: models.Layout{
			States: []string{"p", "v"}, Inputs: []string{"u"}, Measurements: []string{"z"},
			PriorMean: []float64{2, 0}, PriorCovariance: diagonalOf(1, math.Inf(1)),
		},
		Drift:         models.Constant(mat.NewDense(2, 2, []float64{0, 1, -4, 0})),
		DriftInput:    models.Constant(mat.NewVecDense(2, []float64{0, 1})),
		Diffusion:     models.Constant(diagonalOf(0, 0.3)),
		Measure:       models.Constant(mat.NewDense(1, 2, []float64{1, 0})),
		MeasureOffset: models.Constant(diagonalOf(1)),
		Noise:         models.Constant(diagonalOf(0.1)),
	}
	constant, err := models.FromMatrices(m)
	check(t, err)
	sameAsFile(t, hostEngines(t), constant, parse(t, "drift.v = 'u - 4*p'\nnoise.z = 0.1"+rest), 1e-8)

	m.Drift = models.Varying(func(dst *mat.Dense, _ []float64, t float64) {
		dst.Set(0, 1, 1)
		dst.Set(1, 0, -4-math.Sin(t))
	})
	m.Noise = models.Varying(func(dst *mat.Dense, u []float64, _ float64) { dst.Set(0, 0, 0.1*u[0]) })
	varying, err := models.FromMatrices(m)
	check(t, err)
	sameAsFile(t, allEngines(t), varying, parse(t, "drift.v = 'u - (4 + sin(t))*p'\nnoise.z = '0.1*u'"+rest), 1e-3)
}

func TestFunctionsEqualTheirModelFile(t *testing.T) {
	// Van der Pol's divergence is not constant, so this needs second derivatives.
	f := models.Functions{
		Layout: models.Layout{
			States: []string{"p", "v"}, Measurements: []string{"z"}, PriorMean: []float64{2, 0}, PriorCovariance: diagonalOf(0.25, 0.25),
		},
		Drift:     func(dst, x, _ []float64, _ float64) { dst[0], dst[1] = x[1], (1-x[0]*x[0])*x[1]-x[0] },
		Measure:   func(dst, x, _ []float64, _ float64) { dst[0] = x[0] },
		Diffusion: models.Constant(diagonalOf(0, 0.1)),
		Noise:     models.Constant(diagonalOf(0.01)),
	}
	file := builtinWith(t, "van-der-pol", nil)
	differenced, err := models.FromFunctions(f)
	check(t, err)
	sameAsFile(t, allEngines(t), differenced, file, 1e-3)

	f.DriftJacobian = func(dst *mat.Dense, x, _ []float64, _ float64) {
		dst.SetRow(0, []float64{0, 1})
		dst.SetRow(1, []float64{-2*x[0]*x[1] - 1, 1 - x[0]*x[0]})
	}
	f.MeasureJacobian = func(dst *mat.Dense, _, _ []float64, _ float64) { dst.Set(0, 0, 1) }
	exact, err := models.FromFunctions(f)
	check(t, err)
	sameAsFile(t, hostEngines(t), exact, file, 1e-3)
}

func TestDriftMatrixWithAWrappedFunction(t *testing.T) {
	written, err := models.FromFunctions(models.Functions{
		Layout: models.Layout{
			States: []string{"x", "y"}, Measurements: []string{"range", "bearing"}, Angles: []string{"bearing"},
			PriorMean: []float64{10, 0}, PriorCovariance: diagonalOf(1, 1),
		},
		DriftMatrix: mat.NewDense(2, 2, []float64{0, -1, 1, 0}),
		Measure:     func(dst, x, _ []float64, _ float64) { dst[0], dst[1] = math.Hypot(x[0], x[1]), math.Atan2(x[1], x[0]) },
		Diffusion:   models.Constant(diagonalOf(0.1, 0.1)),
		Noise:       models.Constant(diagonalOf(0.1, 0.001)),
	})
	check(t, err)
	sameAsFile(t, hostEngines(t), written, parse(t, `states = ["x", "y"]
angles = ["bearing"]
drift = {x = "-y", y = "x"}
diffusion = {x = 0.1, y = 0.1}
measurements = {range = "hypot(x, y)", bearing = "atan2(y, x)"}
noise = {range = 0.1, bearing = 0.001}
prior = {mean.x = 10, covariance = {x = 1, y = 1}}`), 1e-6)
}
