package command

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// solver is the smoothing or the filtering half of a smoothers.Smoother.
type solver struct {
	one  func(context.Context, *core.Estimate, core.Series) error
	many func(context.Context, *core.BatchEstimate, core.Batch) error
}

func smoothing(s *smoothers.Smoother) solver { return solver{s.SmoothTo, s.SmoothBatch} }
func filtering(s *smoothers.Smoother) solver { return solver{s.FilterTo, s.FilterBatch} }

// solve estimates every series of d. It fails only if there is nothing to
// write; lesser trouble goes to dst.Errors.
func (s solver) solve(ctx context.Context, dst *core.BatchEstimate, d *dataset) error {
	if !d.grouped() {
		err := s.one(ctx, &dst.Estimate, d.series(d.spans[0]))
		if !hasResult(err) {
			return locate(err, d.table, 0)
		}
		dst.Errors = []error{err}
		return nil
	}
	if err := s.many(ctx, dst, d.batch()); !hasResult(err) && !errors.Is(err, smoothers.ErrSomeSeries) {
		return locate(err, d.table, 0)
	}
	return nil
}

// hasResult reports whether an estimate comes with err.
func hasResult(err error) bool { return err == nil || errors.Is(err, core.ErrNotConverged) }

// checkNumbers is the last guard against a NaN, which would pass for an empty cell.
func checkNumbers(d *dataset, estimate *core.Estimate) error {
	for i := range d.rowsShown() {
		row := i
		if d.shown != nil {
			row = d.shown[i]
		}
		if floats.HasNaN(estimate.Mean(row)) || floats.HasNaN(estimate.SD(row)) {
			return &statusError{status: exitFailed, message: place(d.table, 0, row) + ": the estimate is not a number", cause: new(core.NumericalError)}
		}
	}
	return nil
}

// verdict is what is left to say, and to exit with, once the output is written.
type verdict struct {
	failures []failure
	series   int
	grouped  bool
}

// judge enters a result in report and hides the series that have none.
func judge(result *core.BatchEstimate, d *dataset, report *summary) verdict {
	report.add(&result.Estimate, d.table, 0)
	v := verdict{failures: slices.Clone(d.rejected), series: len(d.spans) + len(d.rejected), grouped: d.grouped()}
	var lost []span
	for i, s := range d.spans {
		entry := seriesSummary{Name: s.name, Rows: s.end - s.first}
		if err := result.Errors[i]; err != nil {
			located := locate(err, d.table, s.first)
			v.failures = append(v.failures, failure{s.name, entry.Rows, located})
			entry.Error = located.Error()
		}
		if !hasResult(result.Errors[i]) {
			lost = append(lost, s)
		} else if d.grouped() && result.Estimate.HasLikelihood {
			entry.LogLikelihood = finite(result.LogLikelihoods[i])
		}
		if d.grouped() {
			report.Series = append(report.Series, entry)
		}
	}
	for _, f := range d.rejected {
		report.Series = append(report.Series, seriesSummary{Name: f.name, Rows: f.rows, Error: f.err.Error()})
	}
	d.hide(lost)
	report.RowsWritten = d.rowsShown()
	return v
}

// pronounce names the series that failed, and returns the error to exit with.
func (a *app) pronounce(v verdict) error {
	if len(v.failures) == 0 {
		return nil
	}
	if !v.grouped {
		return &statusError{status: exitNotConverged, message: v.failures[0].err.Error() + "; the last iterate was written"}
	}
	status, lost := exitNotConverged, 0
	for _, f := range v.failures {
		a.notef("series %q: %v", f.name, f.err)
		if own := exitStatus(f.err); own != exitNotConverged {
			status = min(status, own)
			lost++
		}
	}
	switch lost {
	case 0:
		return &statusError{status: status, message: fmt.Sprintf("%d of %d series did not converge; their last iterates were written", len(v.failures), v.series)}
	case v.series:
		return &statusError{status: status, message: "every series failed", cause: v.failures[0].err}
	}
	return &statusError{status: status, message: fmt.Sprintf("%d of %d series failed and were left out", lost, v.series), cause: smoothers.ErrSomeSeries}
}
