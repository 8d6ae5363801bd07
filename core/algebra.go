package core

import (
	"math"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"
)

// The functions here return fresh values, so that a formula can be written as
// one expression.

func eye(n int) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	for i := range n {
		m.Set(i, i, 1)
	}
	return m
}

func mul(a, b mat.Matrix, more ...mat.Matrix) *mat.Dense {
	product := new(mat.Dense)
	product.Mul(a, b)
	if len(more) > 0 {
		return mul(product, more[0], more[1:]...)
	}
	return product
}

func add(first mat.Matrix, more ...mat.Matrix) *mat.Dense {
	sum := mat.DenseCopyOf(first)
	for _, term := range more {
		sum.Add(sum, term)
	}
	return sum
}

func sub(a, b mat.Matrix) *mat.Dense {
	difference := new(mat.Dense)
	difference.Sub(a, b)
	return difference
}

func scale(factor float64, a mat.Matrix) *mat.Dense {
	scaled := new(mat.Dense)
	scaled.Scale(factor, a)
	return scaled
}

func symmetric(a mat.Matrix) *mat.Dense { return scale(0.5, add(a, a.T())) }

// vector returns the only column of a.
func vector(a mat.Matrix) *mat.VecDense {
	rows, _ := a.Dims()
	return mat.NewVecDense(rows, mat.Col(nil, 0, a))
}

// inverse returns the inverse of a, all NaN if there is none. Balancing first
// keeps the choice of pivots from following the units of the states.
func inverse(a mat.Matrix) *mat.Dense {
	n, _ := a.Dims()
	result := mat.DenseCopyOf(a)
	if !finite(result) {
		return scale(math.NaN(), result)
	}
	var impl gonum.Implementation
	data, units, pivots := result.RawMatrix().Data, make([]float64, n), make([]int, n)
	impl.Dgebal(lapack.Scale, n, data, n, units)
	if !impl.Dgetrf(n, n, data, n, pivots) || !impl.Dgetri(n, data, n, pivots, make([]float64, n), n) {
		return scale(math.NaN(), result)
	}
	result.Apply(func(i, j int, v float64) float64 { return v * units[i] / units[j] }, result)
	return result
}

func finite(matrices ...mat.Matrix) bool {
	for _, m := range matrices {
		rows, columns := m.Dims()
		for i := range rows {
			for j := range columns {
				if !isFinite(m.At(i, j)) {
					return false
				}
			}
		}
	}
	return true
}

func isFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// spectralRadius returns the largest modulus of an eigenvalue of a.
func spectralRadius(a mat.Matrix) float64 {
	var eigen mat.Eigen
	if !finite(a) || !eigen.Factorize(a, mat.EigenNone) {
		return math.Inf(1)
	}
	radius := 0.0
	for _, v := range eigen.Values(nil) {
		radius = max(radius, math.Hypot(real(v), imag(v)))
	}
	return radius
}
