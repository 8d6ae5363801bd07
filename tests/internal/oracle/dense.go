package oracle

import (
	"errors"
	"math"

	"github.com/bucy-go/bucy/core"
	"gonum.org/v1/gonum/mat"
)

// Dense conditions the whole path on all measurements at once, in float64. The
// model must be well conditioned and its prior finite.
func Dense(model Linear, series core.Series) (*core.Estimate, error) {
	n, _ := model.Dims()
	mean, covariance := pathPrior(model, series.Times)
	h, r, y := stack(model, series)

	var cross, spread, gain mat.Dense
	cross.Mul(h, covariance)
	spread.Mul(&cross, h.T())
	spread.Add(&spread, r)
	var innovations mat.Cholesky
	if !innovations.Factorize(mat.NewSymDense(y.Len(), spread.RawMatrix().Data)) {
		return nil, errors.New("the measurements' covariance is singular")
	}
	var residual, weighted, shift mat.VecDense
	residual.MulVec(h, mean)
	residual.SubVec(y, &residual)
	if err := errors.Join(innovations.SolveVecTo(&weighted, &residual), innovations.SolveTo(&gain, &cross)); err != nil {
		return nil, err
	}
	shift.MulVec(cross.T(), &weighted)
	mean.AddVec(mean, &shift)

	result := &core.Estimate{
		States: n, Means: mean.RawVector().Data, HasLikelihood: true,
		LogLikelihood: -(mat.Dot(&residual, &weighted) + innovations.LogDet() + float64(y.Len())*math.Log(2*math.Pi)) / 2,
	}
	for i := range mean.Len() {
		for j := i / n * n; j < (i/n+1)*n; j++ {
			c := covariance.At(i, j) - mat.Dot(cross.ColView(i), gain.ColView(j))
			result.Covariances = append(result.Covariances, c)
			if i == j {
				result.SDs = append(result.SDs, math.Sqrt(c))
			}
		}
	}
	return result, nil
}

func block(m *mat.Dense, i, j, rows, columns int) *mat.Dense {
	return m.Slice(i, i+rows, j, j+columns).(*mat.Dense)
}

// vanLoan returns the transition over a short time.
func vanLoan(model Linear, dt float64) (a, b, c *mat.Dense) {
	n, _ := model.Dims()
	generator := mat.NewDense(2*n+1, 2*n+1, nil)
	block(generator, 0, 0, n, n).Copy(model.F)
	block(generator, 0, n, n, n).Copy(model.Q)
	block(generator, n, n, n, n).Scale(-1, model.F.T())
	block(generator, 0, 2*n, n, 1).SetCol(0, model.C)
	generator.Scale(dt, generator)
	flow, c := new(mat.Dense), new(mat.Dense)
	flow.Exp(generator)
	a = block(flow, 0, 0, n, n)
	c.Mul(block(flow, 0, n, n, n), a.T())
	return a, block(flow, 0, 2*n, n, 1), c
}

func pathPrior(model Linear, times []float64) (*mat.VecDense, *mat.Dense) {
	n, _ := model.Dims()
	size := n * len(times)
	means, covariance := make([]float64, size), mat.NewDense(size, size, nil)
	copy(means, model.Mean)
	block(covariance, 0, 0, n, n).Copy(model.Prior)
	for k := 1; k < len(times); k++ {
		a, b, c := vanLoan(model, times[k]-times[k-1])
		last, now := (k-1)*n, k*n
		for i := range n {
			means[now+i] = b.At(i, 0) + mat.Dot(a.RowView(i), mat.NewVecDense(n, means[last:now]))
		}
		var cross, own mat.Dense
		cross.Mul(a, block(covariance, last, 0, n, now))
		own.Mul(block(&cross, 0, last, n, n), a.T())
		block(covariance, now, 0, n, now).Copy(&cross)
		block(covariance, 0, now, now, n).Copy(cross.T())
		block(covariance, now, now, n, n).Add(&own, c)
	}
	return mat.NewVecDense(size, means), covariance
}

// stack returns the cells that are present as one measurement of the path.
func stack(model Linear, series core.Series) (h, r *mat.Dense, y *mat.VecDense) {
	n, m := model.Dims()
	var cells []int
	for cell, v := range series.Values {
		if !math.IsNaN(v) {
			cells = append(cells, cell)
		}
	}
	h, r, y = mat.NewDense(len(cells), n*series.Rows(), nil), mat.NewDense(len(cells), len(cells), nil), mat.NewVecDense(len(cells), nil)
	for i, cell := range cells {
		copy(h.RawRowView(i)[cell/m*n:], model.H.RawRowView(cell%m))
		y.SetVec(i, series.Values[cell])
		for j, other := range cells {
			if other/m == cell/m {
				r.Set(i, j, model.R.At(cell%m, other%m))
			}
		}
	}
	return h, r, y
}
