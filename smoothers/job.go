package smoothers

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// job is one call's series and the place for their results.
type job struct {
	*Smoother
	request
	rows core.Series
	// Series i has the rows from starts[i] up to starts[i+1].
	starts  []int
	origins []float64
	out     *core.BatchEstimate
}

// mostRows keeps row numbers, substeps included, within 32 bits.
const mostRows = math.MaxInt32/2 - nodes.MostSubsteps

func (s *Smoother) newJob(dst *core.BatchEstimate, batch core.Batch, r request) (*job, error) {
	if err := s.checkShape(batch); err != nil {
		return nil, err
	}
	if r.filter && s.options.Robust > 0 {
		return nil, &core.OptionError{Option: "Robust", Reason: "outliers are judged from the whole series, so only smoothing can be robust"}
	}
	j := &job{Smoother: s, request: r, rows: batch.Series, starts: make([]int, 1, 2+len(batch.Lengths)), origins: batch.Origins, out: dst}
	for i, length := range batch.Lengths {
		j.starts = append(j.starts, j.starts[i]+length)
	}
	if len(batch.Lengths) == 0 {
		j.starts = append(j.starts, batch.Series.Rows())
	}
	if len(j.origins) == 0 {
		j.origins = slices.Repeat([]float64{batch.Series.Origin}, j.series())
	}
	j.prepare()
	return j, nil
}

func (j *job) series() int { return len(j.starts) - 1 }

func (j *job) summary() *core.Summary { return &j.out.Estimate.Summary }

func (j *job) grid() *nodes.Timeline { return nodes.New(j.system, j.rows, j.starts, j.origins) }

// slice returns one series.
func (j *job) slice(i int) core.Series {
	series := j.rows.Slice(j.starts[i], j.starts[i+1])
	series.Origin = j.origins[i]
	return series
}

// prepare sizes the result, and resets all but its tables.
func (j *job) prepare() {
	n, rows, old := len(j.system.States), j.rows.Rows(), j.out.Estimate
	j.out.Estimate = core.Estimate{
		States: n, Means: engine.Aligned(old.Means, rows*n), SDs: engine.Aligned(old.SDs, rows*n),
		Covariances: old.Covariances[:0], Weights: old.Weights[:0], HasLikelihood: !j.system.Continuous,
		Summary: core.Summary{Method: string(j.options.Method), Precision: j.options.Precision, Iterations: 1, Converged: true},
	}
	if j.filter {
		j.summary().Method = "filter"
	}
	if j.options.Covariances {
		j.out.Estimate.Covariances = engine.Aligned(old.Covariances, rows*n*n)
	}
	j.out.LogLikelihoods = slices.Grow(j.out.LogLikelihoods[:0], j.series())[:j.series()]
	j.out.Errors = slices.Grow(j.out.Errors[:0], j.series())[:j.series()]
	clear(j.out.LogLikelihoods)
	clear(j.out.Errors)
}

// tables returns some rows of the means, the deviations and the covariances.
func (j *job) tables(first, end int) (tables [3][]float64) {
	e := &j.out.Estimate
	for i, table := range [3][]float64{e.Means, e.SDs, e.Covariances} {
		width := len(table) / j.rows.Rows()
		tables[i] = table[first*width : end*width]
	}
	return tables
}

// subset works on a copy of some of the series, and brings their results back.
func (j *job) subset(chosen []int, work func(*job) error) error {
	if len(chosen) == j.series() {
		return work(j)
	}
	if len(chosen) == 0 {
		return nil
	}
	part := &job{Smoother: j.Smoother, request: j.request, starts: []int{0}, out: new(core.BatchEstimate)}
	for _, i := range chosen {
		part.rows = join(part.rows, j.slice(i))
		part.starts, part.origins = append(part.starts, part.rows.Rows()), append(part.origins, j.origins[i])
	}
	part.prepare()
	if err := work(part); err != nil {
		return err
	}
	for k, i := range chosen {
		from := part.tables(part.starts[k], part.starts[k+1])
		for t, table := range j.tables(j.starts[i], j.starts[i+1]) {
			copy(table, from[t])
		}
		j.out.Errors[i], j.out.LogLikelihoods[i] = part.out.Errors[k], part.out.LogLikelihoods[k]
	}
	j.absorb(&part.out.Estimate, func(row int) int {
		k, _ := slices.BinarySearch(part.starts, row+1)
		return row - part.starts[k-1] + j.starts[chosen[k-1]]
	})
	return nil
}

// join appends the rows of more to those of series.
func join(series, more core.Series) core.Series {
	series.Times, series.Values = append(series.Times, more.Times...), append(series.Values, more.Values...)
	series.Inputs, series.Weights = append(series.Inputs, more.Inputs...), append(series.Weights, more.Weights...)
	series.Guess = append(series.Guess, more.Guess...)
	return series
}

// absorb adds to the summary what another says of some of the rows. Of how the
// work was done it keeps the latest word, which after a retry is the safest form.
func (j *job) absorb(other *core.Estimate, rowOf func(int) int) {
	ours, theirs := j.summary(), other.Summary
	j.out.Estimate.HasLikelihood = j.out.Estimate.HasLikelihood && other.HasLikelihood
	if theirs.Device != "" && (ours.Device == "" || theirs.Precision >= ours.Precision) {
		ours.Device, ours.Precision, ours.Extended, ours.Compiled = theirs.Device, theirs.Precision, theirs.Extended, theirs.Compiled
		ours.Method, ours.Sequential, ours.BlockSize = theirs.Method, theirs.Sequential, theirs.BlockSize
	}
	ours.Nodes, ours.Iterations = max(ours.Nodes, theirs.Nodes), max(ours.Iterations, theirs.Iterations)
	ours.Converged, ours.HasCost = ours.Converged && theirs.Converged, ours.HasCost || theirs.HasCost
	ours.Cost, ours.Build = ours.Cost+theirs.Cost, ours.Build+theirs.Build
	for _, retry := range theirs.Retries {
		j.noteRetry(retry)
	}
	for _, warning := range theirs.Warnings {
		if warning.Row >= 0 {
			warning.Row = rowOf(warning.Row)
		}
		j.warn(warning.Row, warning.Text)
	}
}

// mostNotes bounds the warnings and the retries that a summary lists.
const mostNotes = 20

func (j *job) noteRetry(text string) {
	if s := j.summary(); len(s.Retries) < mostNotes && !slices.Contains(s.Retries, text) {
		s.Retries = append(s.Retries, text)
	}
}

func (j *job) warn(row int, text string) {
	s, warning := j.summary(), core.Warning{Row: row, Text: text}
	if len(s.Warnings) == mostNotes {
		warning = core.Warning{Row: -1, Text: fmt.Sprintf("there are more warnings than these %d", mostNotes)}
	}
	if len(s.Warnings) <= mostNotes && !slices.Contains(s.Warnings, warning) {
		s.Warnings = append(s.Warnings, warning)
	}
}

// eachSeries works on the valid series one at a time. What work returns is the
// error of that series, unless it is a fault of the options or of the device.
func (j *job) eachSeries(ctx context.Context, work func(*job, context.Context) error) error {
	valid, total := j.validate(ctx), 0
	for _, i := range valid {
		err := j.subset([]int{i}, func(one *job) error {
			err := work(one, ctx)
			if total += one.summary().Nodes; ofSeries(err) {
				one.out.Errors[0], err = err, nil
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	j.summary().Nodes = total
	return ctx.Err()
}
