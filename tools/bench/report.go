package main

import (
	"fmt"
	"math"

	"github.com/bucy-go/bucy/core"
)

// exactAgreement is how far, in standard deviations, two exact smoothers may differ.
const exactAgreement = 1e-6

func show(label, value string) { fmt.Printf("  %-50s %s\n", label, value) }

func showTime(label string, seconds float64) { show(label, fmt.Sprintf("%9.2f ms", 1000*seconds)) }

func showAtLeast(label string, value, target float64) {
	showTarget(label, value, ">=", target, value >= target)
}

func showAtMost(label string, value, target float64) {
	showTarget(label, value, "<=", target, value <= target)
}

func showTarget(label string, value float64, relation string, target float64, met bool) {
	verdict := "MISSED"
	if met {
		verdict = "met"
	}
	show(label, fmt.Sprintf("%9.3g     target %s %-6g %s", value, relation, target, verdict))
}

// distance returns the worst difference in a mean or a standard deviation, in
// units of the latter. It is NaN if any value is, or if the sizes differ.
func distance(got, want *core.Estimate) float64 {
	if len(want.Means) == 0 || len(got.Means) != len(want.Means) || len(got.SDs) != len(want.SDs) {
		return math.NaN()
	}
	worst := 0.0
	for i, sd := range want.SDs {
		worst = max(worst, math.Abs(got.Means[i]-want.Means[i])/sd, math.Abs(got.SDs[i]-sd)/sd)
	}
	return worst
}

// agree shows the distance from a peer's answer, which must be within tolerance.
func agree(peer string, got, want *core.Estimate, tolerance float64) error {
	d := distance(got, want)
	show("difference from "+peer, fmt.Sprintf("%9.1e sd", d))
	if d <= tolerance {
		return nil
	}
	return fmt.Errorf("differs from %s by %g standard deviations, over %g", peer, d, tolerance)
}

// rowsOf returns the means and standard deviations of some rows.
func rowsOf(e *core.Estimate, first, end int) *core.Estimate {
	return &core.Estimate{States: e.States, Means: e.Means[first*e.States : end*e.States], SDs: e.SDs[first*e.States : end*e.States]}
}
