package solve

import (
	"fmt"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// verdict returns what is wrong with a series' result: a *Doubt if another arithmetic may do better.
func verdict(r *engine.Report, timeline *nodes.Timeline, series int, a Arithmetic, goal Goal) error {
	row := func(node int) int { return timeline.Row(node) - timeline.RowStarts[series] }
	open := len(r.Open) > 0 && goal == Smooth
	switch {
	case r.Err != nil:
		return r.Err
	case r.Singular >= 0 && !a.Sequential:
		return &Doubt{badElement, row(r.Singular), "a noise-free sample gave its block infinite information"}
	case open && (a.Bits == 64 && r.Doubt < 0 || a.decidesRank() && a.Sequential && !math.IsNaN(r.LogDet)):
		return &core.DataError{Row: -1, Column: timeline.System.States[r.Open[len(r.Open)-1]],
			Reason: "the data do not determine this state: give it a prior, or measure more"}
	case r.Seam >= 0 && !open:
		return &Doubt{badElement, row(r.Seam), "a block's own result differed from the scan's"}
	case r.Contradiction >= 0 && a.decidesRank() && (r.Doubt < 0 || a.Sequential):
		return &core.DataError{Row: row(r.Contradiction), Column: exactColumn(timeline, r.Contradiction),
			Reason: "this noise-free sample contradicts what the model and the earlier ones fix exactly"}
	case r.Doubt >= 0 && math.IsNaN(r.LogDet+r.Squares):
		return &Doubt{badElement, row(r.Doubt), "rounding cost too many digits"}
	case r.Doubt >= 0:
		return &Doubt{lostDigits, row(r.Doubt), "rounding cost too many digits"}
	case open || r.Contradiction >= 0 || math.IsNaN(r.LogDet+r.Squares+r.Step):
		return &Doubt{lostDigits, -1, "rounding hid whether a variance is zero"}
	}
	// A variance may be lost in rounding only if it is nothing beside the state's largest,
	// as on a growing mode with no noise. Pairs keep 32 digits, of which a result needs ten.
	// If the largest is itself no more than the kernels allow rounding to make of zero, all are zero.
	const negligible, residue = 1e-22, 1e4
	for i, blur := range r.Blur {
		if blur > negligible*r.Peak[i] && r.Peak[i] > residue*blur {
			return &Doubt{lostDigits, -1, "rounding swamped a variance of " + timeline.System.States[i]}
		}
	}
	return nil
}

// exactColumn names the cell of a node that has no noise, if just one has none.
func exactColumn(timeline *nodes.Timeline, node int) (name string) {
	reader, names := timeline.NewReader(), timeline.System.Measurements
	reader.Stateless = true
	_ = reader.Node(node) // the kernels have used this noise already
	for j, y := range timeline.Values[node*len(names):][:len(names)] {
		if !math.IsNaN(y) && reader.Numbers[plan.R][j*len(names)+j] == 0 {
			if name != "" {
				return ""
			}
			name = names[j]
		}
	}
	return name
}

// warnOfBlur gives the bound on variances that rounding hid, unless noise-free samples make them zero.
func (p *Posterior) warnOfBlur(r *engine.Report, system *sde.System, sizes chain.Sizes) {
	for i, blur := range r.Blur {
		if blur > 0 && !sizes.Exact {
			p.Warn(core.Warning{Row: -1, Text: fmt.Sprintf("where the standard deviation of %s is below %.0e it is only known to be that small",
				system.States[i], 1e4*math.Sqrt(blur))})
		}
	}
}

// accept records what goes with a series' trusted result, and returns the belief's Peak after it.
func (p *Posterior) accept(r *engine.Report, timeline *nodes.Timeline, series int, start *chain.Belief, goal Goal) (peak float64) {
	peak, p.LogLikelihoods[series], p.Innovations[series] = account(r, timeline, series, start)
	if len(r.Open) > 0 && goal == Filter {
		p.Estimate.HasLikelihood = false
	}
	return peak
}

// account sums up a report whose rows followed a belief.
func account(r *engine.Report, timeline *nodes.Timeline, series int, b *chain.Belief) (peak, logLikelihood float64, v Innovations) {
	v = Innovations{Count: r.Count, Squares: r.Squares, worst: r.Worst, beyond: r.Beyond, Open: r.Open, Energy: r.Squares / 2}
	if r.WorstNode >= 0 {
		v.worstRow = timeline.Row(r.WorstNode) - timeline.RowStarts[series]
	}
	if r.Unsettled >= 0 {
		v.unsettledRows = timeline.Row(r.Unsettled) - timeline.RowStarts[series] + 1
	}
	constants := -(r.LogDet + r.Count*math.Log(2*math.Pi)) / 2
	if b.Interior {
		return 0, constants - v.Energy, v
	}
	for i, di := range r.Shift {
		for k, dk := range r.Shift {
			v.Energy += (di - b.Best[i]) * b.J[i*len(b.B)+k] * (dk - b.Best[k]) / 2
		}
	}
	peak = b.Peak + constants - v.Energy
	// The belief has a constant for each diffuse state, which an open one does not earn.
	return peak, peak - (r.DiffuseLogDet+float64(len(r.Open))*math.Log(2*math.Pi))/2 - b.Reported, v
}

// keepLast takes the belief after the only series from a session that has filtered it.
func (p *Posterior) keepLast(session engine.Session, r *engine.Report, start *chain.Belief, peak float64) (err error) {
	p.Last = &chain.Belief{Wide: start.Wide, Best: make([]float64, len(start.Best)), Peak: peak, Reported: start.Reported}
	if copy(p.Last.Best, r.Shift); len(r.Open) == 0 {
		p.Last.Reported += p.LogLikelihoods[0]
	}
	p.Last.Element, err = session.Last()
	return err
}
