package stagetest

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

// Step returns the A, b and C of a linear drift that is constant over a step, by Van Loan's exponentials.
func Step(t *testing.T, system *sde.System, inputs []float64, h float64) (A *mat.Dense, b *mat.VecDense, C *mat.Dense) {
	t.Helper()
	n, model := len(system.States), system.NewEvaluator()
	at, c, F, Q := sde.Point{X: make([]float64, n), U: inputs}, make([]float64, n), make([]float64, n*n), make([]float64, n*n)
	Check(t, errors.Join(model.Drift(c, F, at), model.Diffusion(Q, at)))
	mean, noise := mat.NewDense(n+1, n+1, nil), mat.NewDense(2*n, 2*n, nil)
	for k := range F {
		i, j := k/n, k%n
		mean.Set(i, j, h*F[k])
		mean.Set(i, n, h*c[i])
		noise.Set(i, j, -h*F[k])
		noise.Set(i, n+j, h*Q[k])
		noise.Set(n+j, n+i, h*F[k])
	}
	var moved, spread mat.Dense
	moved.Exp(mean)
	spread.Exp(noise)
	A, C = mat.DenseCopyOf(moved.Slice(0, n, 0, n)), new(mat.Dense)
	C.Mul(A, spread.Slice(0, n, n, 2*n))
	return A, mat.NewVecDense(n, mat.Col(nil, n, &moved)[:n]), C
}

// joint is a normal distribution of the states at all rows.
type joint struct {
	mean       *mat.VecDense
	covariance *mat.Dense
}

func priorOfPath(t *testing.T, system *sde.System, series core.Series) joint {
	n, size := len(system.States), len(system.States)*series.Rows()
	j := joint{mat.NewVecDense(size, nil), mat.NewDense(size, size, nil)}
	block := func(row, col int) *mat.Dense { return j.covariance.Slice(row*n, row*n+n, col*n, col*n+n).(*mat.Dense) }
	copy(j.mean.RawVector().Data, system.PriorMean)
	block(0, 0).Copy(mat.NewDense(n, n, system.PriorCovariance))
	for row := 1; row < series.Rows(); row++ {
		A, b, C := Step(t, system, series.Slice(row-1, row).Inputs, series.Times[row]-series.Times[row-1])
		var mean mat.VecDense
		mean.MulVec(A, j.mean.SliceVec((row-1)*n, row*n))
		mean.AddVec(&mean, b)
		copy(j.mean.RawVector().Data[row*n:], mean.RawVector().Data)
		var product mat.Dense
		for col := range row {
			product.Mul(A, block(row-1, col))
			block(row, col).Copy(&product)
			block(col, row).Copy(product.T())
		}
		product.Mul(block(row, row-1), A.T())
		block(row, row).Add(&product, C)
	}
	return j
}

// Smooth conditions the whole path on all cells at once. The model must be linear and
// sampled, with a finite prior and no t in its drift.
func Smooth(t *testing.T, system *sde.System, series core.Series) *core.Estimate {
	t.Helper()
	n, m, model, path := len(system.States), len(system.Measurements), system.NewEvaluator(), priorOfPath(t, system, series)
	size, cells, present := n*series.Rows(), len(series.Values), 0.0
	H, S, residual := mat.NewDense(cells, size, nil), mat.NewDense(cells, cells, nil), mat.NewVecDense(cells, nil)
	for cell, y := range series.Values {
		row, j := cell/m, cell%m
		if math.IsNaN(y) { // a cell that sees nothing, with a variance whose logarithm is zero
			S.Set(cell, cell, 1)
			continue
		}
		at := sde.Point{X: path.mean.RawVector().Data[row*n:][:n], U: series.Slice(row, row+1).Inputs, T: series.Origin + series.Times[row]}
		h, slopes, R := make([]float64, m), make([]float64, m*n), make([]float64, m*m)
		Check(t, errors.Join(model.Measure(h, slopes, at), model.Noise(R, at)))
		copy(H.RawRowView(cell)[row*n:], slopes[j*n:][:n])
		for k, other := range series.Values[row*m:][:m] {
			if !math.IsNaN(other) {
				S.Set(cell, row*m+k, R[j*m+k])
			}
		}
		residual.SetVec(cell, y-h[j])
		present++
	}
	var HP, seen, gain mat.Dense
	var weighted mat.VecDense
	HP.Mul(H, path.covariance)
	seen.Mul(&HP, H.T())
	S.Add(S, &seen)
	Check(t, errors.Join(gain.Solve(S, &HP), weighted.SolveVec(S, residual)))
	logDet, _ := mat.LogDet(S)
	e := &core.Estimate{States: n, LogLikelihood: -(logDet + mat.Dot(residual, &weighted) + present*math.Log(2*math.Pi)) / 2}
	for k := range size {
		e.Means = append(e.Means, path.mean.AtVec(k)+mat.Dot(HP.ColView(k), &weighted))
		e.SDs = append(e.SDs, math.Sqrt(path.covariance.At(k, k)-mat.Dot(HP.ColView(k), gain.ColView(k))))
	}
	return e
}

// Filter is the last row of Smooth, for each length of the series.
func Filter(t *testing.T, system *sde.System, series core.Series) *core.Estimate {
	t.Helper()
	e := &core.Estimate{States: len(system.States)}
	for row := range series.Rows() {
		so := Smooth(t, system, series.Slice(0, row+1))
		e.Means, e.SDs, e.LogLikelihood = append(e.Means, so.Mean(row)...), append(e.SDs, so.SD(row)...), so.LogLikelihood
	}
	return e
}
