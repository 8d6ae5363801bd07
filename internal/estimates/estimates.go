// Package estimates handles all of an estimate's tables alike, so that none is forgotten.
package estimates

import "github.com/bucy-go/bucy/core"

// Tables returns each one that has a row for every row of the series, or is empty.
func Tables(e *core.Estimate) []*[]float64 {
	return []*[]float64{&e.Means, &e.SDs, &e.Covariances, &e.Weights, &e.Outputs, &e.OutputSDs, &e.Fitted, &e.FittedSDs, &e.NewSDs, &e.Residuals}
}
