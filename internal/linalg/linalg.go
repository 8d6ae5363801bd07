// Package linalg is the host's linear algebra, on flat row-major matrices. What
// runs for each row of an estimate is not here, but in package gen.
package linalg

import "math"

// Finite reports whether no number is infinite or NaN.
func Finite(numbers []float64) bool {
	for _, v := range numbers {
		if v-v != 0 {
			return false
		}
	}
	return true
}

// PowerOfTwo returns the one nearest a positive number. Scaling by it rounds nothing.
func PowerOfTwo(x float64) float64 { return math.Exp2(math.Round(math.Log2(x))) }

// SolveInPlace reduces [R H] to [I R^-1 H], if R is positive definite. It runs for every row of a series,
// where gonum's allocations would cost more than the arithmetic.
func SolveInPlace(rows []float64, m, width int) bool {
	for k := range m {
		pivotRow := rows[k*width:][:width]
		pivot := pivotRow[k]
		if !(pivot > 0) {
			return false
		}
		for j := range pivotRow {
			pivotRow[j] /= pivot
		}
		for i := range m {
			if factor := rows[i*width+k]; i != k && factor != 0 {
				for j, entry := range pivotRow {
					rows[i*width+j] -= factor * entry
				}
			}
		}
	}
	return true
}

// ExactDot returns an inner product as a sum of two numbers, which has twice the digits.
func ExactDot(a, b []float64) (high, low float64) {
	var sum Pair
	for i, x := range a {
		sum = sum.Add(Pair{High: x}.Mul(Pair{High: b[i]}))
	}
	return sum.High, sum.Low
}
