package conformance

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
)

// Distance returns the worst error of got in the standard deviations of want:
// that of a mean, or a fifth of the relative error of a variance. It is +Inf if
// the shapes differ or got has a value that is wrongly not finite.
//
// A standard deviation counts as at least a thousandth of its state's usual
// one, and the last bits of a mean, which float64 cannot hold, are let off.
func Distance(got, want *core.Estimate) float64 {
	if got.States != want.States || len(got.Means) != len(want.Means) || len(got.SDs) != len(want.SDs) {
		return math.Inf(1)
	}
	worst := 0.0
	for i := range want.States {
		floor := 1e-3 * usualSD(want, i)
		for at := i; at < len(want.Means); at += want.States {
			worst = max(worst, cellDistance(got.Means[at], got.SDs[at], want.Means[at], want.SDs[at], floor))
		}
	}
	return worst
}

func cellDistance(mean, sd, wantMean, wantSD, floor float64) float64 {
	const rounding = 0x1p-51
	switch {
	case math.IsNaN(mean) || math.IsInf(mean, 0) || !(sd >= 0) || math.IsInf(sd, 1) != math.IsInf(wantSD, 1):
		return math.Inf(1)
	case math.IsInf(wantSD, 1):
		return 0
	}
	scale := max(wantSD, floor)
	return max((math.Abs(mean-wantMean)-rounding*math.Abs(wantMean))/scale, math.Abs(sd-wantSD)/scale*(sd+wantSD)/scale/5)
}

// usualSD returns the upper quartile of a state's standard deviations, or for
// a state that is known on most rows, the best scale that there is.
func usualSD(e *core.Estimate, state int) float64 {
	const nothing = 1e-30
	var sds []float64
	size := nothing
	for k := range e.Rows() {
		if sd := e.SD(k)[state]; !math.IsInf(sd, 1) {
			sds, size = append(sds, sd), max(size, math.Abs(e.Mean(k)[state]))
		}
	}
	slices.Sort(sds)
	if len(sds) == 0 || sds[len(sds)-1] <= nothing {
		return size
	}
	usual, scale := sds[len(sds)*3/4], min(sds[len(sds)-1], size)
	if usual < 1e-9*scale || usual <= nothing {
		return scale
	}
	return usual
}
