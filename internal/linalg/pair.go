package linalg

import "math"

// Pair is the sum of two numbers, with Low below the last digit of High. It has 32 digits.
type Pair struct{ High, Low float64 }

func normalised(big, small float64) Pair {
	high := big + small
	return Pair{high, small - (high - big)}
}

// Add returns a + b.
func (a Pair) Add(b Pair) Pair {
	sum := a.High + b.High
	fromB := sum - a.High
	return normalised(sum, (a.High-(sum-fromB))+(b.High-fromB)+(a.Low+b.Low))
}

// Sub returns a - b.
func (a Pair) Sub(b Pair) Pair { return a.Add(Pair{-b.High, -b.Low}) }

// Mul returns a b.
func (a Pair) Mul(b Pair) Pair {
	product := float64(a.High * b.High)
	return normalised(product, math.FMA(a.High, b.High, -product)+(float64(a.High*b.Low)+float64(a.Low*b.High)))
}

// Div returns a / b.
func (a Pair) Div(b Pair) Pair {
	quotient := a.High / b.High
	return normalised(quotient, (math.FMA(-quotient, b.High, a.High)+a.Low-float64(quotient*b.Low))/b.High)
}

// SolvePairs is SolveInPlace with twice the digits, but leaves the first m columns
// arbitrary. It passes over zeros, so a diagonal R costs one division for each entry of H.
func SolvePairs(rows []Pair, m, width int) bool {
	for k := range m {
		pivotRow := rows[k*width:][:width]
		if !(pivotRow[k].High > 0) {
			return false
		}
		for j := k + 1; j < width; j++ {
			if pivotRow[j].High == 0 {
				continue
			}
			pivotRow[j] = pivotRow[j].Div(pivotRow[k])
			for i := range m {
				if factor := rows[i*width+k]; i != k && factor.High != 0 {
					rows[i*width+j] = rows[i*width+j].Sub(factor.Mul(pivotRow[j]))
				}
			}
		}
	}
	return true
}
