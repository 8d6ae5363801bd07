package oracle

import (
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// ExtendedFilter is the textbook continuous-discrete extended Kalman filter, or
// for continuous observation the extended Kalman-Bucy filter. It is in
// covariance form, so the prior must be finite and moderate.
func ExtendedFilter(model *Nonlinear, series core.Series) (*core.Estimate, error) {
	n := len(model.States)
	result := &core.Estimate{States: n, HasLikelihood: !model.Continuous}
	state := jet{y: slices.Concat(model.Mean, model.Prior.RawMatrix().Data)}
	var steps integrator
	for k, t := range series.Times {
		var err error
		if k > 0 {
			state, err = steps.advance(moments{model, series, k - 1}, state, series.Origin+series.Times[k-1], series.Origin+t)
		}
		if err != nil {
			return nil, fmt.Errorf("row %d: %w", k, err)
		}
		if !model.Continuous {
			result.LogLikelihood += moments{model, series, k}.correct(state.y, state.y, series.Origin+t)
		}
		result.Means, result.Covariances = append(result.Means, state.y[:n]...), append(result.Covariances, state.y[n:]...)
		for i := range n {
			result.SDs = append(result.SDs, math.Sqrt(state.y[n+i*n+i]))
		}
	}
	return result, nil
}

// moments is the equation, from one row to the next, of the mean followed by the covariance.
type moments struct {
	model  *Nonlinear
	series core.Series
	row    int
}

func (m moments) split(y []float64, t float64) (at Point, covariance *mat.Dense) {
	n := len(m.model.States)
	at = m.model.point(m.series, m.row, y[:n])
	at.T = t
	return at, mat.NewDense(n, n, y[n:])
}

// correct adds K e and -K H P to dst, where K = P H' S^-1 and S is R, plus
// H P H' for a sample. It returns the log density of e, or NaN if S is singular.
func (m moments) correct(dst, y []float64, t float64) float64 {
	at, p := m.split(y, t)
	v, measured := m.model.innovate(m.series, m.row, at)
	if !measured {
		return 0
	}
	var hp, spread, inverse, gain, loss mat.Dense
	hp.Mul(v.h, p)
	if !m.model.Continuous {
		spread.Mul(&hp, v.h.T())
		v.r.Add(v.r, &spread)
	}
	if inverse.Inverse(v.r) != nil {
		return math.NaN()
	}
	gain.Mul(hp.T(), &inverse)
	loss.Mul(&gain, &hp)
	var shift mat.VecDense
	shift.MulVec(&gain, v.residual)
	n := len(at.X)
	for i := range n {
		dst[i] += shift.AtVec(i)
		for j := range n {
			dst[n+i*n+j] -= (loss.At(i, j) + loss.At(j, i)) / 2
		}
	}
	return -(mat.Inner(v.residual, &inverse, v.residual) + math.Log(mat.Det(v.r)) + float64(v.residual.Len())*math.Log(2*math.Pi)) / 2
}

// rate is f for the mean and F P + P F' + Q for the covariance.
func (m moments) rate(y []float64, t float64) []float64 {
	at, p := m.split(y, t)
	n := len(at.X)
	rate := append(m.model.Drift.values(at), m.model.Diffusion.values(at)...)
	var fp mat.Dense
	fp.Mul(mat.NewDense(n, n, m.model.Drift.slopes(at)), p)
	for i := range n {
		for j := range n {
			rate[n+i*n+j] += fp.At(i, j) + fp.At(j, i)
		}
	}
	if m.model.Continuous {
		m.correct(rate, y, t)
	}
	return rate
}

// jacobian only steers Newton's method, so differences serve.
func (m moments) jacobian(y []float64, t float64) []float64 {
	jacobian, base, moved := mat.NewDense(len(y), len(y), nil), m.rate(y, t), slices.Clone(y)
	for j, size := range m.sizes(y) {
		step := 1e-7 * size
		moved[j] += step
		slope := m.rate(moved, t)
		floats.Sub(slope, base)
		floats.Scale(1/step, slope)
		jacobian.SetCol(j, slope)
		moved[j] = y[j]
	}
	return jacobian.RawMatrix().Data
}

func (m moments) sizes(y []float64) []float64 {
	n := len(m.model.States)
	sd := func(i int) float64 { return math.Sqrt(math.Abs(y[n+i*n+i])) + negligible }
	sizes := make([]float64, len(y))
	for i := range n {
		sizes[i] = math.Abs(y[i]) + sd(i)
		for j := range n {
			sizes[n+i*n+j] = sd(i) * sd(j)
		}
	}
	return sizes
}
