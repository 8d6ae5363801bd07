package iterate

import "math"

// Density is a measurement's noise where that is not normal. Both methods are given
// a cell's squared residual, over the variance that the model states for it.
type Density interface {
	// Cost is the negative log density, without its constant.
	Cost(square float64) float64
	// Weigh sets the weight of each cell whose square is not NaN. That divides the variance of the normal density
	// that stands in for it there, whose cost must touch Cost and lie above it, so that each round lowers it.
	Weigh(weights, squares []float64)
}

// Student is Student's t, with that many degrees of freedom.
type Student float64

// Cost implements Density.
func (v Student) Cost(square float64) float64 {
	return (float64(v) + 1) / 2 * math.Log1p(square/float64(v))
}

// Weigh implements Density. A weight is never zero, as variances are divided by it.
func (v Student) Weigh(weights, squares []float64) {
	const least = 1e-200
	for k, square := range squares {
		if weight := (float64(v) + 1) / (float64(v) + square); weight > least {
			weights[k] = weight
		} else if !math.IsNaN(weight) {
			weights[k] = least
		}
	}
}
