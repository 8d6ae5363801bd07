package oracle

import (
	"math"

	"github.com/bucy-go/bucy/core"
)

// mixture gathers the first four moments of weighted normals. They are taken
// about the first one's mean, so that little cancels.
type mixture struct {
	weight, origin float64
	sums           [4]float64
}

func (m *mixture) add(weight, mean, variance float64) {
	if m.weight == 0 {
		m.origin = mean
	}
	d := mean - m.origin
	m.weight += weight
	m.sums[0] += weight * d
	m.sums[1] += weight * (d*d + variance)
	m.sums[2] += weight * d * (d*d + 3*variance)
	m.sums[3] += weight * (d*d*(d*d+6*variance) + 3*variance*variance)
}

// summarise returns the mean and standard deviation of each row and state, with
// ErrNotGaussian if any has the wrong shape.
func summarise(cells []mixture, states int) (*core.Estimate, error) {
	// A mode lies about half the skewness from the mean: here 0.3 standard
	// deviations. Excess kurtosis is -1 or less for two modes, and 1 or more for long tails.
	const mostSkewness, mostExcess = 0.6, 1
	result := &core.Estimate{States: states}
	var err error
	for _, m := range cells {
		d, second, third, fourth := m.sums[0]/m.weight, m.sums[1]/m.weight, m.sums[2]/m.weight, m.sums[3]/m.weight
		variance := max(0, second-d*d)
		sd := math.Sqrt(variance)
		result.Means, result.SDs = append(result.Means, m.origin+d), append(result.SDs, sd)
		skewness := (third - 3*d*second + 2*d*d*d) / (variance * sd)
		excess := (fourth-4*d*third+6*d*d*second-3*d*d*d*d)/(variance*variance) - 3
		if known := sd < negligible; !known && !(math.Abs(skewness) < mostSkewness && math.Abs(excess) < mostExcess) {
			err = ErrNotGaussian
		}
	}
	return result, err
}
