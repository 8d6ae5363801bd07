package main

import (
	"fmt"
	"math"

	"github.com/bucy-go/bucy/core"
)

// How far two answers may differ, in standard deviations.
const (
	exactAgreement = 1e-6
	// float32Agreement is what docs/accuracy.md allows a linear model.
	float32Agreement = 0.01
	// iteratedAgreement allows each of two iterations to stop a thousandth from its end.
	iteratedAgreement = 2e-3
)

func show(label, value string) { fmt.Printf("  %-50s %s\n", label, value) }

func showTime(label string, seconds float64) { show(label, fmt.Sprintf("%9.2f ms", 1000*seconds)) }

func showAtLeast(label string, value, target float64) {
	showTarget(label, value, ">=", target, value >= target)
}

func showAtMost(label string, value, target float64) {
	showTarget(label, value, "<=", target, value <= target)
}

// showShareOfE shows a time in units of E, or its inverse where the target is below 1. A target of 0 is none.
func showShareOfE(share, target float64) {
	switch {
	case target == 0:
		show("bucy / E", fmt.Sprintf("%9.3g", share))
	case target < 1:
		showAtLeast("E / bucy", 1/share, 1/target)
	default:
		showAtMost("bucy / E", share, target)
	}
}

func showRetries(summary core.Summary) {
	for _, retry := range summary.Retries {
		show("retried", retry)
	}
}

func showTarget(label string, value float64, relation string, target float64, met bool) {
	verdict := "MISSED"
	if met {
		verdict = "met"
	}
	show(label, fmt.Sprintf("%9.3g     target %s %-6g %s", value, relation, target, verdict))
}

// distance returns the worst difference in a mean or a standard deviation, in
// units of the latter, or in a covariance, in units of two of them. It is NaN if
// any value is, or if the sizes differ.
func distance(got, want *core.Estimate) float64 {
	if len(want.Means) == 0 || len(got.Means) != len(want.Means) || len(got.SDs) != len(want.SDs) || len(got.Covariances) != len(want.Covariances) {
		return math.NaN()
	}
	worst := 0.0
	for i, sd := range want.SDs {
		worst = max(worst, math.Abs(got.Means[i]-want.Means[i])/sd, math.Abs(got.SDs[i]-sd)/sd)
	}
	for k, covariance := range want.Covariances {
		n := want.States
		sds := want.SD(k / (n * n))
		worst = max(worst, math.Abs(got.Covariances[k]-covariance)/(sds[k/n%n]*sds[k%n]))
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

// within shows a figure, which must be within limit of want.
func within(label string, got, want, limit float64) error {
	show(label, fmt.Sprintf("%9.3g", got))
	if math.Abs(got-want) <= limit {
		return nil
	}
	return fmt.Errorf("%s is %g, not within %.2g of %g", label, got, limit, want)
}

// rowsOf returns the tables of some rows.
func rowsOf(e *core.Estimate, first, end int) *core.Estimate {
	rows := func(table []float64) []float64 {
		width := len(table) / e.Rows()
		return table[first*width : end*width]
	}
	return &core.Estimate{States: e.States, Means: rows(e.Means), SDs: rows(e.SDs), Covariances: rows(e.Covariances)}
}
