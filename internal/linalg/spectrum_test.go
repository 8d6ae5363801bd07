package linalg

import (
	"math"
	"testing"
)

func TestRateOfARingAndOfAChain(t *testing.T) {
	for _, n := range []int{2, 5, 97, 512} {
		matrix := make([]float64, n*n)
		for i := range n - 1 {
			matrix[i*n+i+1] = -3
		}
		if got := Rate(matrix, n); got != 0 {
			t.Errorf("a chain of %d has the rate %v", n, got)
		}
		// Each row of the ring's 512th power has one entry, 3^512.
		matrix[(n-1)*n] = 3
		if got, want := Rate(matrix, n), 3*math.Pow(float64(n), 1.0/512); math.Abs(got-want) > 1e-12 {
			t.Errorf("a ring of %d has the rate %v, want %v", n, got, want)
		}
	}
}
