package solve

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/bucy-go/bucy/core"
)

// mostNotes bounds the warnings and the retries that a summary lists.
const mostNotes = 20

// NoteRetry adds to the summary why an attempt was abandoned.
func (p *Posterior) NoteRetry(text string) {
	if s := p.Summary(); len(s.Retries) < mostNotes && !slices.Contains(s.Retries, text) {
		s.Retries = append(s.Retries, text)
	}
}

// Warn adds a warning to the summary.
func (p *Posterior) Warn(warning core.Warning) {
	s := p.Summary()
	if len(s.Warnings) == mostNotes {
		warning = core.Warning{Row: -1, Text: fmt.Sprintf("there are more warnings than these %d", mostNotes)}
	}
	if len(s.Warnings) <= mostNotes && !slices.Contains(s.Warnings, warning) {
		s.Warnings = append(s.Warnings, warning)
	}
}

// Absorb adds to the summary what another says of some of the rows. Retries come
// last and use the safest arithmetic, so a later description replaces an earlier one.
func (p *Posterior) Absorb(other *core.Estimate, rowOf func(int) int) {
	ours, theirs := p.Summary(), other.Summary
	p.Estimate.HasLikelihood = p.Estimate.HasLikelihood && other.HasLikelihood
	if theirs.Device != "" && (ours.Device == "" || theirs.Precision >= ours.Precision) {
		ours.Device, ours.Precision, ours.Extended, ours.Compiled = theirs.Device, theirs.Precision, theirs.Extended, theirs.Compiled
		ours.Method, ours.Sequential, ours.BlockSize = cmp.Or(theirs.Method, ours.Method), theirs.Sequential, theirs.BlockSize
	}
	if ours.Objective != Marginal { // where series differ, the exception is the news
		ours.Objective = cmp.Or(theirs.Objective, ours.Objective)
	}
	ours.Nodes, ours.Iterations = max(ours.Nodes, theirs.Nodes), max(ours.Iterations, theirs.Iterations)
	ours.Converged, ours.HasCost = ours.Converged && theirs.Converged, ours.HasCost || theirs.HasCost
	ours.Cost, ours.Build = ours.Cost+theirs.Cost, ours.Build+theirs.Build
	for _, retry := range theirs.Retries {
		p.NoteRetry(retry)
	}
	for _, warning := range theirs.Warnings {
		if warning.Row >= 0 {
			warning.Row = rowOf(warning.Row)
		}
		p.Warn(warning)
	}
}

// Objective is what a path minimises, by the name that a summary gives it.
type Objective = string

// The objectives.
const (
	Energy   Objective = "energy"
	MAP      Objective = "map"
	Marginal Objective = "marginal"
)

// Time divides the time since began between building and solving.
func (s Solver) Time(summary *core.Summary, began time.Time) {
	summary.Solve = max(0, time.Since(began)-summary.Build)
	summary.Build += s.Devices.TakeOpeningTime()
}
