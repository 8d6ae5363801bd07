package linalg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Rate returns an upper bound, close to it, on the spectral radius of the
// absolute values of a square matrix. Unlike a norm it does not depend on the
// states' units, and it is 0 just where the matrix is nilpotent by structure.
func Rate(matrix []float64, n int) float64 {
	// The bound is a root of the sum of a power's entries. This power is zero in any nilpotent matrix of up to 512 rows.
	const exponent = 512
	power, next := make([]float64, n*n), make([]float64, n*n)
	for k, entry := range matrix {
		power[k] = math.Abs(entry)
	}
	logRate := 0.0
	for factors := exponent; ; factors /= 2 {
		sum := normalise(power)
		if sum == 0 {
			return 0
		}
		logRate += math.Log(sum) * float64(factors) / exponent
		if factors == 1 {
			return math.Exp(logRate)
		} else if factors <= n/2 { // a squaring costs n products with a vector, and would spare fewer
			return math.Exp(logRate + logSumOfPower(power, n, factors)/exponent)
		}
		multiply(next, power, power, n, 1)
		power, next = next, power
	}
}

// normalise divides numbers by their sum, unless that is zero, and returns it.
func normalise(numbers []float64) (sum float64) {
	for _, v := range numbers {
		sum += v
	}
	for k, v := range numbers {
		if v != 0 {
			numbers[k] = v / sum
		}
	}
	return sum
}

// logSumOfPower returns the logarithm of the sum of the entries of a power of a matrix that has none below zero.
func logSumOfPower(matrix []float64, n, exponent int) (logSum float64) {
	type entry struct {
		row, col int32
		value    float64
	}
	var entries []entry
	for k, value := range matrix {
		if value != 0 {
			entries = append(entries, entry{int32(k / n), int32(k % n), value})
		}
	}
	sums, next := slices.Repeat([]float64{1}, n), make([]float64, n)
	for range exponent {
		clear(next)
		for _, e := range entries {
			next[e.col] += sums[e.row] * e.value
		}
		logSum += math.Log(normalise(next))
		sums, next = next, sums
	}
	return logSum
}

// DropNegative clears the negative eigenvalues of a symmetric matrix, in the units
// of its diagonal. A Magnus step's mix of two singular matrices can have slight
// ones, and package core works on square roots.
func DropNegative(matrix []float64, n int) {
	if _, fault := NewRooter(n).Root(nil, matrix); fault < 0 {
		return
	}
	scaled := mat.NewSymDense(n, nil)
	size := func(i int) float64 { return math.Sqrt(max(0, matrix[i*n+i])) }
	for k, entry := range matrix {
		if unit := size(k/n) * size(k%n); unit > 0 {
			scaled.SetSym(k/n, k%n, entry/unit)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(scaled, true) {
		return // and the caller finds the matrix as it was
	}
	var root mat.Dense
	eigen.VectorsTo(&root)
	values := eigen.Values(nil)
	root.Apply(func(i, j int, v float64) float64 { return size(i) * v * math.Sqrt(max(0, values[j])) }, &root)
	mat.NewDense(n, n, matrix).Mul(&root, root.T())
}

// SlowestDecay returns the least rate at which a mode of dx/dt = F x decays, less
// what rounding may have added. It is not positive if some mode lasts.
func SlowestDecay(f []float64, n int) float64 {
	return slowest(f, n, func(growth float64) float64 { return -growth })
}

// SlowestChange is SlowestDecay for modes that may also grow. It is 0 if one does neither.
func SlowestChange(f []float64, n int) float64 { return max(0, slowest(f, n, math.Abs)) }

func slowest(f []float64, n int, rate func(growth float64) float64) float64 {
	var eigen mat.Eigen
	if !Finite(f) || !eigen.Factorize(mat.NewDense(n, n, f), mat.EigenNone) {
		return 0
	}
	least := math.Inf(1)
	for _, value := range eigen.Values(nil) {
		least = min(least, rate(real(value)))
	}
	// A repeated eigenvalue has only half the digits.
	return least - 0x1p-26*Rate(f, n)
}
