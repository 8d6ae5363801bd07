package solve

import (
	"context"
	"math"
	"sync/atomic"

	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// alike reports whether some parts of a linear model can share their covariances.
func alike(ctx context.Context, c *chain.Chain, timeline *nodes.Timeline, sizes chain.Sizes) bool {
	const short = 1 << 15 // such a series gains less than kernels of another form take to generate
	if timeline.Len() < short || !c.Whole() || len(timeline.Weights) > 0 || c.System.Jumps() {
		return false
	}
	parts, m := plan.Split(c.System), len(c.System.Measurements)
	if !plan.FindLeads(c.System, parts) {
		return false
	}
	var pairs [][2]int
	for _, part := range parts {
		if part.Lead == nil {
			continue
		}
		states := [2][]int{part.States, part.Lead.States}
		// The sizes set the units in float32, and the padding of a start.
		if !plan.SameEntries(c.System.PriorCovariance, len(c.System.States), states, states) || !plan.SameEntries(sizes.Deviation, 0, [2][]int{{0}, {0}}, states) {
			return false
		}
		for j, column := range part.Measurements {
			pairs = append(pairs, [2]int{column, part.Lead.Measurements[j]})
		}
	}
	var differ atomic.Bool
	_ = parallel.Rows(ctx, timeline.Len(), func(first, end int) { // the engine sees to ctx
		values := timeline.Values[first*m : end*m]
		for _, pair := range pairs {
			if !differ.Load() && !missingTogether(values[pair[0]:], values[pair[1]:], m) {
				differ.Store(true)
			}
		}
	})
	return !differ.Load()
}

// missingTogether compares every stride-th number of two tables.
func missingTogether(a, b []float64, stride int) bool {
	for k := 0; k < len(a) && k < len(b); k += stride {
		if math.IsNaN(a[k]+b[k]) && math.IsNaN(a[k]) != math.IsNaN(b[k]) {
			return false
		}
	}
	return true
}
