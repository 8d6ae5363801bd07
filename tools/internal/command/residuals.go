package command

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// residualSummary is that of one measurement. Under a right model the three are near 0, 1 and 0.
type residualSummary struct {
	Count           int      `json:"count"`
	Mean            *float64 `json:"mean"`
	Variance        *float64 `json:"variance"`
	Autocorrelation *float64 `json:"autocorrelation"`
}

// summariseResiduals pairs each residual with the next that its series has.
func summariseResiduals(names []string, residuals []float64, spans []span) map[string]residualSummary {
	summaries := map[string]residualSummary{}
	for j := 0; j < len(names) && len(residuals) > 0; j++ {
		var present []float64
		starts := map[int]bool{}
		for _, s := range spans {
			starts[len(present)] = true
			for row := s.first; row < s.end; row++ {
				if residual := residuals[row*len(names)+j]; !math.IsNaN(residual) {
					present = append(present, residual)
				}
			}
		}
		mean, variance := stat.MeanVariance(present, nil)
		lagged := 0.0
		for k := 1; k < len(present); k++ {
			if !starts[k] {
				lagged += (present[k] - mean) * (present[k-1] - mean)
			}
		}
		summaries[names[j]] = residualSummary{len(present), finite(mean), finite(variance), finite(lagged / (variance * float64(len(present)-1)))}
	}
	return summaries
}
