package smoothers

import (
	"fmt"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// judge returns what is wrong with a series' result: a *distrust if another form may do better.
func (j *job) judge(r *engine.Report, grid *nodes.Timeline, series int, f form) error {
	row := func(node int) int { return grid.Row(node) - j.starts[series] }
	open := r.Undetermined >= 0 && !j.filter
	switch {
	case r.Err != nil:
		return r.Err
	case r.Singular >= 0 && !f.sequential:
		return &distrust{row(r.Singular), "a noise-free sample gave its block infinite information", true}
	case r.Seam >= 0 && !open:
		return &distrust{row(r.Seam), "a block's own result differed from the scan's", true}
	case open && (f.bits == 64 && r.Doubt < 0 || f.final() && f.sequential && !math.IsNaN(r.LogDet)):
		return &core.DataError{Row: -1, Column: j.system.States[r.Undetermined],
			Reason: "the data do not determine this state: give it a prior, or measure more"}
	case r.Contradiction >= 0 && f.final() && (r.Doubt < 0 || f.sequential):
		return &core.DataError{Row: row(r.Contradiction), Reason: "this noise-free sample contradicts what the model and the earlier ones fix exactly"}
	case r.Doubt >= 0:
		return &distrust{row(r.Doubt), "rounding cost too many digits", math.IsNaN(r.LogDet + r.Squares)}
	case open || r.Contradiction >= 0 || math.IsNaN(r.LogDet+r.Squares+r.Step):
		return &distrust{-1, "rounding hid whether a variance is zero", false}
	}
	return j.judgeBlur(r)
}

// judgeBlur accepts variances lost in rounding only if they are nothing beside the
// state's largest, as on a growing mode with no noise, or fixed by noise-free samples.
func (j *job) judgeBlur(r *engine.Report) error {
	const negligible = 1e-22
	for i, blur := range r.Blur {
		if blur > negligible*r.Peak[i] && r.Peak[i] > blur {
			return &distrust{-1, fmt.Sprintf("rounding swamped a variance of %s", j.system.States[i]), false}
		}
	}
	for i, blur := range r.Blur {
		if blur > 0 && !j.noiseless() {
			j.warn(-1, fmt.Sprintf("where the standard deviation of %s is below %.0e it is only known to be that small",
				j.system.States[i], 1e4*math.Sqrt(blur)))
		}
	}
	return nil
}

// judgeRates doubts a float32 result that rounding the drift could have moved. No
// seam shows that, as both routes share it, and it builds up for as long as the
// filter remembers: an oscillator with no noise slowly loses its phase.
func (j *job) judgeRates(series int, sizes sizes) error {
	const rounding, allowed, samples = 0x1p-25, 0.01, 64
	estimate, first, end := &j.out.Estimate, j.starts[series], j.starts[series+1]
	times, n, drift := j.rows.Times, estimate.States, sizes.numbers[plan.F]
	for row := first + 1; row < end; row++ {
		step := times[row] - times[row-1]
		if (end-1-row)%(1+(end-first)/samples) != 0 && step < 16*sizes.step {
			continue
		}
		for i, sd := range estimate.SD(row) {
			speed := 0.0
			for k, mean := range estimate.Mean(row) {
				speed += math.Abs(drift[i*n+k] * mean)
			}
			steps := sd / sizes.noise[i] * sd / sizes.noise[i]
			memory := min(max(step, steps*sizes.step), times[end-1]-times[first], 1/math.Abs(drift[i*n+i]))
			if sd > 0 && rounding*speed*memory > allowed*sd {
				return &distrust{row - first, "rounding the drift could have moved the result", false}
			}
		}
	}
	return nil
}
