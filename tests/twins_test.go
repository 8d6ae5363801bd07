package tests

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tests/internal/oracle"
)

// twins is one model as the oracle reads it, as a model file and as Go functions.
type twins struct {
	oracle          *oracle.Nonlinear
	file, functions *models.Model
}

// twinsOf takes the name of a built-in model or the text of a model file.
func twinsOf(t *testing.T, text string) twins {
	t.Helper()
	if slices.Contains(models.BuiltinNames(), text) {
		file, err := builtinWith(t, text, nil).Text()
		check(t, err)
		text = string(file)
	}
	file := parse(t, text)
	read, err := oracle.Read(text, file.Measurements())
	check(t, err)
	functions, err := models.FromFunctions(asFunctions(read))
	check(t, err)
	return twins{read, file, functions}
}

// asFunctions leaves the Jacobians to the library.
func asFunctions(m *oracle.Nonlinear) models.Functions {
	vector := func(fs oracle.Formulas) func(dst, x, u []float64, t float64) {
		return func(dst, x, u []float64, t float64) { fs.Values(dst, oracle.Point{X: x, U: u, T: t}) }
	}
	matrix := func(fs oracle.Formulas) models.Coefficient {
		return models.Varying(func(dst *mat.Dense, u []float64, t float64) {
			n, _ := dst.Dims()
			for i := range n {
				fs[i*n:][:n].Values(dst.RawRowView(i), oracle.Point{U: u, T: t})
			}
		})
	}
	return models.Functions{
		Layout: models.Layout{
			States: m.States, Inputs: m.Inputs, Measurements: m.Measurements, Angles: m.Angles,
			Continuous: m.Continuous, PriorMean: m.Mean, PriorCovariance: m.Prior,
		},
		Drift: vector(m.Drift), Measure: vector(m.Measure), Diffusion: matrix(m.Diffusion), Noise: matrix(m.Noise),
	}
}

// each runs a subtest for each way to write the model, on each host engine.
func (m twins) each(t *testing.T, options smoothers.Options, test func(t *testing.T, s *smoothers.Smoother)) {
	on(t, hostEngines(t), func(t *testing.T, device string) {
		options.Device = device
		t.Run("file", func(t *testing.T) { test(t, open(t, m.file, options)) })
		t.Run("functions", func(t *testing.T) { test(t, open(t, m.functions, options)) })
	})
}

func (m twins) extendedFilter(t *testing.T, series core.Series) *core.Estimate {
	t.Helper()
	estimate, err := oracle.ExtendedFilter(m.oracle, series)
	check(t, err)
	return estimate
}

// ragged simulates irregular rows about dt apart, with weights, and with a fifth of the cells missing.
func (m twins) ragged(t *testing.T, rows int, dt float64) (series core.Series, truth []float64) {
	t.Helper()
	for k := range rows {
		series.Times = append(series.Times, dt*(float64(k)+0.3*math.Sin(float64(k))))
		for range m.file.Inputs() {
			series.Inputs = append(series.Inputs, float64(1+k%3))
		}
	}
	series, truth, err := m.file.Simulate(t.Context(), series, 1)
	check(t, err)
	random := rand.New(rand.NewPCG(2, 3))
	for cell := range series.Values {
		if random.IntN(5) == 0 {
			series.Values[cell] = math.NaN()
		}
		series.Weights = append(series.Weights, 0.3+random.Float64())
	}
	return series, truth
}
