package mle

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// frame has one direction for each parameter, about a standard error long and
// uncorrelated with the others. Differences along them are equally accurate in
// every direction, however narrow the valley.
type frame struct {
	// The directions are the columns of basis, and root is its inverse.
	root, basis mat.TriDense
}

// newFrame whitens the Hessian with the given addition to its diagonal.
func newFrame(hessian *mat.SymDense, addition func(bend float64) float64) *frame {
	n := hessian.SymmetricDim()
	sum := mat.NewSymDense(n, nil)
	sum.CopySym(hessian)
	for i := range n {
		sum.SetSym(i, i, hessian.At(i, i)+addition(hessian.At(i, i)))
	}
	var factors mat.Cholesky
	if !factors.Factorize(sum) {
		// Rounding has spoilt the correlations, so do without them.
		roots := make([]float64, n*n)
		for i := range n {
			roots[i*n+i] = math.Sqrt(sum.At(i, i))
		}
		factors.SetFromU(mat.NewTriDense(n, mat.Upper, roots))
	}
	f := &frame{}
	factors.UTo(&f.root)
	// The error only tells of a large condition number, which here is mere scaling.
	_ = f.basis.InverseTri(&f.root)
	return f
}

// measuringFrame keeps its directions shorter than the root of a coordinate's
// standard error. A ridge may curve by the square of the distance along it, so
// over that length it stays within a standard error of straight.
func (c *climber) measuringFrame() *frame {
	return newFrame(c.hessian, func(bend float64) float64 { return 1 + math.Sqrt(bend) })
}

func (f *frame) direction(k int) []float64 {
	return mat.Col(nil, k, &f.basis)
}

// resembles reports whether lengths in two frames agree within a factor of
// three, which keeps the errors of second differences within a factor of ten.
func (f *frame) resembles(other *frame) bool {
	var ratio mat.Dense
	ratio.Mul(&other.root, &f.basis)
	var svd mat.SVD
	if !svd.Factorize(&ratio, mat.SVDNone) {
		return false
	}
	lengths := svd.Values(nil)
	return floats.Max(lengths) < 3 && floats.Min(lengths) > 1.0/3
}

func product(m mat.Matrix, v []float64) []float64 {
	rows, _ := m.Dims()
	result := make([]float64, rows)
	mat.NewVecDense(rows, result).MulVec(m, mat.NewVecDense(len(v), v))
	return result
}
