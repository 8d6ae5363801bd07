package smoothers

import (
	"fmt"
	"math"

	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// warnOfInnovations compares a series' normalised innovations with the standard
// normal ones that a right model gives. The limits are far enough out that chance
// alone does not reach them.
func (j *job) warnOfInnovations(r *engine.Report, grid *nodes.Timeline, series int) {
	if r.Count == 0 || j.system.Continuous || j.options.Robust > 0 {
		return
	}
	where := -1
	if j.series() > 1 {
		where = j.starts[series]
	}
	meanSquare := r.Squares / r.Count
	if r.Worst > 25 && r.Worst > 25+2*math.Log(r.Count) {
		j.warn(grid.Row(r.WorstNode), fmt.Sprintf("a measurement is %.3g standard deviations from its prediction: "+
			"if it is an outlier, robust smoothing (--robust) discounts it", math.Sqrt(r.Worst)))
		meanSquare = (r.Squares - r.Worst) / r.Count
	}
	if r.Count >= 10 && meanSquare > 4+40/r.Count {
		j.warn(where, fmt.Sprintf("the measurements are typically %.3g times as far from their predictions as the model expects: "+
			"its noise levels may be too low (see bucy fit), and then so are the standard deviations", math.Sqrt(meanSquare)))
	} else if r.Count >= 30 && meanSquare < 0.04 {
		j.warn(where, fmt.Sprintf("the measurements are typically only %.2g times as far from their predictions as the model expects: "+
			"its noise levels may be too high (see bucy fit)", math.Sqrt(meanSquare)))
	}
}

// warnOfAngles warns where a row's noise is large enough for wrapping to bias the result.
func (j *job) warnOfAngles(sizes sizes) {
	m := len(j.system.Measurements)
	for k, wraps := range j.system.Angles {
		variance := sizes.numbers[plan.R][k*m+k]
		if j.system.Continuous {
			variance /= sizes.step
		}
		if wraps && math.Sqrt(variance) > math.Pi/4 {
			j.warn(-1, fmt.Sprintf("one row of %s has noise of %.2g radians, which is too near pi for wrapping to be right: "+
				"take it out of the model's angles", j.system.Measurements[k], math.Sqrt(variance)))
		}
	}
}
