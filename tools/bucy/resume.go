package main

import (
	"context"
	"math"

	"github.com/bucy-go/bucy/core"
)

// resume filters each series of d from the checkpoint.
func (e *estimation) resume(ctx context.Context, dst *core.BatchEstimate, d *dataset) error {
	if d.early && e.asked.resume != "" {
		return usageErrorf("with --resume, the times of --at must not come before the first row of data")
	}
	if !d.grouped() {
		dst.Errors = []error{nil}
		return locate(e.checkpoint.advance(ctx, e.smoother, &dst.Estimate, d, d.spans[0]), d.table, 0)
	}
	startBatch(dst, d.table.Rows(), len(e.model.States()), e.options.Covariances)
	var part core.Estimate
	for _, s := range d.spans {
		err := e.checkpoint.advance(ctx, e.smoother, &part, d, s)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		dst.Errors = append(dst.Errors, err)
		if err != nil {
			dst.LogLikelihoods = append(dst.LogLikelihoods, math.NaN())
			continue
		}
		dst.LogLikelihoods = append(dst.LogLikelihoods, part.LogLikelihood)
		insert(&dst.Estimate, &part, s.first)
	}
	return nil
}

// startBatch sizes dst for estimates that are made one series at a time.
func startBatch(dst *core.BatchEstimate, rows, states int, covariances bool) {
	dst.Estimate = core.Estimate{
		States: states, Means: make([]float64, rows*states), SDs: make([]float64, rows*states), HasLikelihood: true,
	}
	if covariances {
		dst.Estimate.Covariances = make([]float64, rows*states*states)
	}
}

// insert copies the estimate of a series into that of its batch, at row first.
func insert(whole, part *core.Estimate, first int) {
	n := whole.States
	copy(whole.Means[first*n:], part.Means)
	copy(whole.SDs[first*n:], part.SDs)
	if len(whole.Covariances) > 0 {
		copy(whole.Covariances[first*n*n:], part.Covariances)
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
