package command

import (
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/estimates"
)

// resume filters each series of d from the checkpoint.
func (e *estimation) resume(ctx context.Context, dst *core.BatchEstimate, d *dataset, from *checkpoint) error {
	if d.early && e.asked.resume != "" {
		return usageErrorf("with --resume, the times of --at must not come before the first row of data")
	}
	if !d.grouped() {
		dst.Errors = []error{nil}
		return locate(from.advance(ctx, e.smoother, &dst.Estimate, d, d.spans[0]), d.table, 0)
	}
	dst.Estimate = core.Estimate{States: len(e.model.States()), HasLikelihood: true}
	var part core.Estimate
	for _, s := range d.spans {
		err := from.advance(ctx, e.smoother, &part, d, s)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		dst.Errors = append(dst.Errors, err)
		if err != nil {
			dst.LogLikelihoods = append(dst.LogLikelihoods, math.NaN())
			continue
		}
		dst.LogLikelihoods = append(dst.LogLikelihoods, part.LogLikelihood)
		insert(&dst.Estimate, &part, s.first, d.table.Rows())
	}
	return nil
}

// insert copies the estimate of a series, at row first, into that of its batch of so many rows.
func insert(whole, part *core.Estimate, first, rows int) {
	for k, from := range estimates.Tables(part) {
		to, width := estimates.Tables(whole)[k], len(*from)/part.Rows()
		if *to == nil {
			*to = slices.Repeat([]float64{math.NaN()}, rows*width)
		}
		copy((*to)[first*width:], *from)
	}
	whole.LogLikelihood += part.LogLikelihood
	whole.HasLikelihood = whole.HasLikelihood && part.HasLikelihood

	earlier := whole.Summary
	whole.Summary = part.Summary
	whole.Summary.Nodes += earlier.Nodes
	whole.Summary.Build += earlier.Build
	whole.Summary.Solve += earlier.Solve
	whole.Summary.Retries = append(earlier.Retries, part.Summary.Retries...)
	whole.Summary.Warnings = earlier.Warnings
	for _, warning := range part.Summary.Warnings {
		if warning.Row >= 0 {
			warning.Row += first
		}
		whole.Summary.Warnings = append(whole.Summary.Warnings, warning)
	}
}
