package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
)

// Innovations sums up a series' measurements less their predictions, in standard
// deviations. Under a right model they are standard normal.
type Innovations struct {
	Count, Squares float64
	// Energy is the least cost of the linear problem: half of Squares, and the prior's share.
	Energy float64
	// Open lists a state for each direction that the data leave undetermined.
	Open []int
	// worst is the largest square, and beyond counts those past each of plan.MisfitLevels.
	worst                   float64
	beyond                  [len(plan.MisfitLevels)]float64
	worstRow, unsettledRows int
}

// The indices of plan.MisfitLevels.
const (
	fifth = iota
	twice
	tenfold
)

// mostlyBeyond reports whether the median is past a level, by a margin that chance alone does not give.
func (v Innovations) mostlyBeyond(level int) bool {
	// Under a right model 18% are past twice the median, and this is 4.5 deviations above that for ten cells.
	return v.Count >= 10 && v.beyond[level] > v.Count/2+math.Sqrt(v.Count)*0.7 || level == tenfold && v.beyond[level] > max(2, v.Count/2)
}

// Gross reports whether most innovations are over ten times what the model expects.
func (v Innovations) Gross() bool { return v.mostlyBeyond(tenfold) }

// outlier reports whether the worst innovation stands out, from the model's noise
// and from the others. The largest of n normal squares is near 2 log n.
func (v Innovations) outlier() bool {
	usual := 1.0
	if v.mostlyBeyond(twice) {
		usual = (v.Squares - v.worst) / v.Count
	}
	return v.Count > 0 && v.worst > usual*(25+2*math.Log(v.Count))
}

// size says how large the innovations typically are. Their mean square will do unless outliers may have made it.
func (v Innovations) size() string {
	if v.outlier() {
		return map[bool]string{false: "over twice", true: "over ten times"}[v.Gross()]
	}
	return fmt.Sprintf("%.3g times", math.Sqrt(v.Squares/v.Count))
}

// Suspect is what, besides the noise levels and outliers, could have made a result fit badly.
type Suspect int

// The suspects.
const (
	noSuspect Suspect = iota
	// BadStart is a smoother's, which ends in the optimum nearest its starting path.
	BadStart
	lostTrack
)

// WarnOfMisfit compares a series' innovations with those that a right model gives.
func (p *Posterior) WarnOfMisfit(series int, v Innovations, suspect Suspect) {
	p.warnOfOutlier(series, v, suspect)
	p.warnOfLevels(series, v, suspect)
}

func (p *Posterior) warnOfOutlier(series int, v Innovations, suspect Suspect) {
	if !v.outlier() || v.Gross() && suspect != noSuspect {
		return
	}
	text := fmt.Sprintf("a measurement is %.3g standard deviations from its prediction: ", math.Sqrt(v.worst))
	// One outlier spoils a few predictions. Many more are as likely a stretch of the path gone astray.
	if suspect == BadStart && v.beyond[tenfold] > max(10, v.Count/100) {
		text += "the path may have gone astray from a poor start, but "
	}
	p.Warn(core.Warning{Row: p.starts[series] + v.worstRow, Option: "Robust", Text: text + "if it is an outlier, robust smoothing discounts it"})
}

func (p *Posterior) warnOfLevels(series int, v Innovations, suspect Suspect) {
	warning := core.Warning{Row: -1, Option: "Fit"}
	if len(p.Errors) > 1 {
		warning.Row = p.starts[series]
	}
	far := ""
	if v.mostlyBeyond(twice) || v.Gross() {
		far = fmt.Sprintf("the measurements are typically %s as far from their predictions as the model expects: ", v.size())
	}
	switch {
	case v.Gross() && suspect == BadStart:
		warning.Option, warning.Text = "Guess", far+"unless its noise levels are that far off, every start that was tried led to a wrong path. Give a closer prior, or a starting path"
	case v.Gross() && suspect == lostTrack:
		warning.Option, warning.Text = "", far+"unless its noise levels are that far off, the filter has lost track. Give a closer prior, or smooth instead"
	case v.mostlyBeyond(twice) && suspect == BadStart:
		warning.Text = far + "a poor start may have led to a wrong path, or its noise levels may be too low and need fitting"
	case far != "":
		warning.Text = far + "its noise levels may be too low, and then so are the standard deviations, until they are fitted"
	case v.Count >= 30 && v.beyond[fifth] < v.Count/2: // under a right model 89% are past it
		warning.Text = "the measurements are typically under a fifth as far from their predictions as the model expects: its noise levels may be too high, and need fitting"
	default:
		return
	}
	p.Warn(warning)
}

// warnOfLinearMisfit judges the noise levels without the worst rows if they may be to
// blame: a slow filter remembers one huge outlier for longer than half the series.
func (s Solver) warnOfLinearMisfit(ctx context.Context, c *chain.Chain, p *Posterior) error {
	const mostLeftOut = 3
	if s.Quiet || c.System.Continuous {
		return nil
	}
	s.Quiet, s.Bits = true, 64
	for i, v := range p.Innovations {
		if p.Errors[i] != nil {
			continue
		}
		p.warnOfOutlier(i, v, noSuspect)
		var rest *chain.Chain
		for range mostLeftOut {
			if !v.mostlyBeyond(twice) && !v.Gross() || v.worst < v.Squares/10 {
				break
			}
			rest = cmp.Or(rest, c.Select([]int{i}, c.Length)).Without(v.worstRow)
			own := p.For(rest)
			if err := s.Linear(ctx, rest, Likelihood, own); err != nil {
				return err
			} else if own.Errors[0] != nil {
				break
			}
			v = own.Innovations[0]
		}
		p.warnOfLevels(i, v, noSuspect)
	}
	return nil
}

// WarnOfAngles warns where a row's noise is large enough for wrapping to bias the result.
func (p *Posterior) WarnOfAngles(system *sde.System, sizes chain.Sizes) {
	m := len(system.Measurements)
	for k, wraps := range system.Angles {
		variance := sizes.Numbers[plan.R][k*m+k]
		if system.Continuous {
			variance /= sizes.Step
		}
		if wraps && math.Sqrt(variance) > math.Pi/4 { // four deviations reach the wrap
			p.Warn(core.Warning{Row: -1, Text: fmt.Sprintf("one row of %s has noise of %.2g radians, which is too near pi for wrapping to be right: "+
				"take it out of the model's angles", system.Measurements[k], math.Sqrt(variance))})
		}
	}
}

// Worst returns the row of the largest squared innovation, and that square.
func (v Innovations) Worst() (row int, square float64) { return v.worstRow, v.worst }
