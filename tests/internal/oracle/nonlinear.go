package oracle

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/pelletier/go-toml/v2"
	"gonum.org/v1/gonum/mat"
)

// Nonlinear is the model dx/dt = f(x, u, t) + w, y = h(x, u, t) + v. Its units
// must be plain ones: the solvers take 1e-8 for a negligible amount of any state.
type Nonlinear struct {
	States, Inputs, Measurements, Angles []string
	Continuous                           bool
	Drift, Diffusion, Measure, Noise     Formulas
	Mean                                 []float64
	Prior                                *mat.Dense
}

const negligible = 1e-8

// table holds numbers and the texts of expressions.
type table map[string]any

// Read parses a model file with a parser and derivatives of its own. A table's
// order is lost, so the caller gives that of the measurements.
func Read(text string, measurements []string) (*Nonlinear, error) {
	var file struct {
		States, Inputs, Angles                            []string
		Observation                                       string
		Parameters, Drift, Diffusion, Measurements, Noise table
		Prior                                             struct{ Mean, Covariance table }
	}
	if err := toml.Unmarshal([]byte(text), &file); err != nil {
		return nil, err
	}
	r := reader{names: map[string]formula{"t": func(at *Point, _ int) (float64, float64) { return at.T, 0 }}}
	for name, entry := range file.Parameters {
		r.names[name] = r.formula(entry)
	}
	for i, name := range file.Inputs {
		r.names[name] = func(at *Point, _ int) (float64, float64) { return at.U[i], 0 }
	}
	variances := table{}
	for i, name := range file.States {
		variances[name] = math.Inf(1)
		r.names[name] = func(at *Point, by int) (float64, float64) {
			if by == i {
				return at.X[i], 1
			}
			return at.X[i], 0
		}
	}
	maps.Copy(variances, file.Prior.Covariance)
	n := len(file.States)
	return &Nonlinear{
		States: file.States, Inputs: file.Inputs, Measurements: measurements, Angles: file.Angles,
		Continuous: file.Observation == "continuous",
		Drift:      r.vector(file.Drift, file.States), Diffusion: r.symmetric(file.Diffusion, file.States),
		Measure: r.vector(file.Measurements, measurements), Noise: r.symmetric(file.Noise, measurements),
		Mean:  r.vector(file.Prior.Mean, file.States).values(Point{}),
		Prior: mat.NewDense(n, n, r.symmetric(variances, file.States).values(Point{})),
	}, errors.Join(r.faults...)
}

type reader struct {
	names  map[string]formula
	faults []error
}

func (r *reader) formula(entry any) formula {
	if v, ok := entry.(float64); ok || entry == nil {
		return constant(v)
	}
	f, err := parseFormula(fmt.Sprint(entry), r.names)
	if err != nil {
		r.faults = append(r.faults, err)
		return constant(math.NaN())
	}
	return f
}

func (r *reader) vector(entries table, names []string) (fs Formulas) {
	for _, name := range names {
		fs = append(fs, r.formula(entries[name]))
	}
	return fs
}

func (r *reader) symmetric(entries table, names []string) (fs Formulas) {
	for _, a := range names {
		for _, b := range names {
			key := a + "," + b
			if a == b {
				key = a
			} else if entries[key] == nil {
				key = b + "," + a
			}
			fs = append(fs, r.formula(entries[key]))
		}
	}
	return fs
}

// point returns the state x at the time and inputs of row k.
func (m *Nonlinear) point(series core.Series, k int, x []float64) Point {
	return Point{X: x, U: series.Inputs[k*len(m.Inputs):][:len(m.Inputs)], T: series.Origin + series.Times[k]}
}

// innovation is a row's cells that are present, linearised about a point.
type innovation struct {
	residual *mat.VecDense
	h, r     *mat.Dense
}

func (m *Nonlinear) innovate(series core.Series, k int, at Point) (v innovation, measured bool) {
	n, width := len(m.States), len(m.Measurements)
	var present []int
	for i, y := range series.Values[k*width:][:width] {
		if !math.IsNaN(y) {
			present = append(present, i)
		}
	}
	count := len(present)
	if count == 0 {
		return v, false
	}
	predicted, slopes, noise := m.Measure.values(at), m.Measure.slopes(at), m.Noise.values(at)
	v = innovation{mat.NewVecDense(count, nil), mat.NewDense(count, n, nil), mat.NewDense(count, count, nil)}
	for a, i := range present {
		residual := series.Values[k*width+i] - predicted[i]
		if slices.Contains(m.Angles, m.Measurements[i]) {
			residual = math.Remainder(residual, 2*math.Pi)
		}
		v.residual.SetVec(a, residual)
		v.h.SetRow(a, slopes[i*n:][:n])
		for b, j := range present {
			r := noise[i*width+j]
			if len(series.Weights) > 0 {
				r /= math.Sqrt(series.Weights[k*width+i] * series.Weights[k*width+j])
			}
			v.r.Set(a, b, r)
		}
	}
	return v, true
}
