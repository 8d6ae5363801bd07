package smoothers

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// linear estimates every series of a linear model.
func (j *job) linear(ctx context.Context) error {
	if j.options.Device == reference && j.start == nil && j.last == nil {
		return j.eachSeries(ctx, (*job).linearReference)
	}
	if j.trustsKernels() {
		return j.climb(ctx, nil)
	}
	return j.subset(j.validate(ctx), func(valid *job) error { return valid.climb(ctx, nil) })
}

// trustsKernels reports whether the data can go straight to the kernels. Any bad
// cell fails their checks, and is only then looked for, which spares good data a pass.
func (j *job) trustsKernels() bool {
	s, o := j.system, j.options
	if len(j.rows.Weights)+len(j.rows.Inputs) > 0 || o.Precision == 32 || o.Integration.MaxStep > 0 ||
		s.Drift.Time || s.Diffusion.Time || s.Measure.Time || s.Noise.Time {
		return false
	}
	m := len(s.Measurements)
	for i, origin := range j.origins { // no step or measurement need use a last row
		last := j.starts[i+1] - 1
		if origin-origin != 0 || !nodes.Finite(j.rows.Times[last:last+1]) ||
			slices.ContainsFunc(j.rows.Values[last*m:][:m], func(y float64) bool { return math.IsInf(y, 0) }) {
			return false
		}
	}
	return true
}

// linearGrid returns the nodes, or nil once it has recorded the faults of some series.
func (j *job) linearGrid(ctx context.Context) (*nodes.Timeline, error) {
	grid, integration := j.grid(), j.options.Integration
	switch {
	case integration.Euler && integration.MaxStep > 0:
		return grid.Refine(grid.Steps(integration.MaxStep), nodes.AtStart, false)
	case integration.Euler || !grid.VariesInTime():
		return grid, nil
	}
	steps, faults, err := grid.MagnusSteps(ctx, integration.MaxStep)
	if copy(j.out.Errors, faults); err != nil || errors.Join(faults...) != nil {
		return nil, err
	}
	return grid.Refine(steps, nodes.Magnus, false)
}

func (j *job) sound() (sound []int) {
	for i, err := range j.out.Errors {
		if err == nil {
			sound = append(sound, i)
		}
	}
	return sound
}

// climb tries the first of the forms (nil: of all), and the rest on the series that need them.
func (j *job) climb(ctx context.Context, forms []form) error {
	grid, err := j.linearGrid(ctx)
	if err != nil {
		return err
	} else if grid == nil {
		return j.subset(j.sound(), func(rest *job) error { return rest.climb(ctx, forms) })
	}
	sizes := measure(grid, nil)
	if forms == nil {
		forms = j.forms(sizes)
	} else {
		sizes.exact = j.noiseless()
	}
	f := forms[0]
	if sizes.exact && f.bits == 32 {
		return j.climb(ctx, forms[1:])
	}
	if err := j.onEngine(ctx, f, grid.Len(), func(e *engine.Engine) error { return j.attempt(ctx, e, grid, f, sizes) }); err != nil {
		return err
	}
	// A prior too vague even for pairs is no trouble to the reference, which carries square roots.
	lastResort := f.final() && sizes.vagueness(j.system) > 1e18 && j.start == nil && j.last == nil
	var again []int
	var first *distrust
	for i, err := range j.out.Errors {
		if doubt, ok := errors.AsType[*distrust](err); ok {
			if j.out.Errors[i] = j.checkRows(i, 0, j.starts[i+1]-j.starts[i]); j.out.Errors[i] != nil {
				continue
			} else if len(forms) == 1 && !lastResort {
				j.out.Errors[i] = j.refusal(doubt, sizes)
			} else if again = append(again, i); first == nil {
				first = doubt
			}
		}
	}
	if first == nil {
		return nil
	}
	j.noteRetry(fmt.Sprintf("%s: %s", f, first.reason))
	return j.subset(again, func(rest *job) error {
		if len(forms) == 1 {
			return rest.eachSeries(ctx, (*job).linearReference)
		}
		return rest.climb(ctx, skip(forms[1:], f, first.scan))
	})
}

// attempt runs one form, and records each series' verdict.
func (j *job) attempt(ctx context.Context, e *engine.Engine, grid *nodes.Timeline, f form, sizes sizes) (err error) {
	start := j.start
	if start == nil {
		start = prior(j.system, sizes, f.wide, sizes.exact || f.sequential || j.last != nil)
	}
	task := j.linearTask(ctx, grid, f, sizes)
	task.Start = start.Element
	tables := j.nodeTables(&task)
	session, err := e.Open(ctx, task)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, session.Close()) }()
	expand := session.Smooth
	if j.filter {
		expand = session.Filter
	}
	if _, err := session.Reduce(ctx); err != nil {
		return err
	}
	reports, err := expand(ctx)
	if err != nil {
		return err
	}
	for i := range reports {
		if j.out.Errors[i] = j.judge(&reports[i], grid, i, f); j.out.Errors[i] == nil {
			j.accept(&reports[i], grid, i, start)
		}
	}
	if j.last != nil && j.out.Errors[0] == nil {
		if err := j.keepLast(session, &reports[0], start); err != nil {
			return err
		}
	}
	j.describe(session, task)
	if err := session.Collect(ctx); err != nil {
		return err
	}
	j.toRows(grid, tables)
	for i := 0; i < j.series() && f.bits == 32 && !f.extended; i++ {
		if j.out.Errors[i] == nil {
			j.out.Errors[i] = j.judgeRates(i, sizes)
		}
	}
	return nil
}

func (j *job) linearTask(ctx context.Context, grid *nodes.Timeline, f form, sizes sizes) engine.Task {
	task := j.task(grid, f, sizes)
	if f.bits == 32 {
		task.Units = sizes.units(j.system)
	}
	if j.system.Continuous {
		task.Settings.Gaps = task.Settings.Weighted || hasGaps(ctx, grid)
		task.Settings.Backward = task.Settings.Euler && task.TwoFilter
	}
	return task
}

// hasGaps reports whether a cell that continuous observation uses is missing.
func hasGaps(ctx context.Context, grid *nodes.Timeline) bool {
	var found atomic.Bool
	m := len(grid.System.Measurements)
	_ = parallel.Rows(ctx, grid.Len(), func(first, end int) { // the engine sees to ctx
		if found.Load() || nodes.Finite(grid.Values[first*m:end*m]) {
			return
		}
		for node := first; node < end; node++ {
			if !nodes.Finite(grid.Values[node*m:][:m]) && grid.Starts[grid.SeriesOf(node)+1] != node+1 {
				found.Store(true)
				return
			}
		}
	})
	return found.Load()
}

// nodeTables gives a task tables with a row per node: the result's own if the nodes are the rows.
func (j *job) nodeTables(task *engine.Task) [3][]float64 {
	tables := j.tables(0, j.rows.Rows())
	if task.Timeline.Refined() {
		for i, table := range tables {
			tables[i] = engine.Aligned[float64](nil, len(table)/j.rows.Rows()*task.Timeline.Len())
		}
	}
	task.Means, task.SDs, task.Covariances = tables[0], tables[1], tables[2]
	return tables
}

func (j *job) toRows(grid *nodes.Timeline, tables [3][]float64) {
	for i, table := range j.tables(0, j.rows.Rows()) {
		if len(table) > 0 && &table[0] != &tables[i][0] {
			grid.AtRows(table, tables[i])
		}
	}
}

// accept records what goes with a series' trusted result.
func (j *job) accept(r *engine.Report, grid *nodes.Timeline, series int, start *belief) {
	_, j.out.LogLikelihoods[series] = start.after(r)
	if r.Undetermined >= 0 {
		j.out.Estimate.HasLikelihood = false
	}
	j.warnOfInnovations(r, grid, series)
}

func (j *job) keepLast(session engine.Session, r *engine.Report, start *belief) (err error) {
	last := belief{Wide: start.Wide, Best: make([]float64, len(start.Best)), Reported: start.Reported}
	copy(last.Best, r.Shift)
	peak, logLikelihood := start.after(r)
	if last.Peak = peak; r.Undetermined < 0 {
		last.Reported += logLikelihood
	}
	last.Element, err = session.Last()
	*j.last = last
	return err
}

// refusal explains a series that no form could answer.
func (j *job) refusal(doubt *distrust, sizes sizes) error {
	if !j.options.Integration.Euler {
		return doubt.refusal()
	}
	return &core.NumericalError{Row: doubt.row, Reason: fmt.Sprintf(
		"Euler's method diverges: try a step of at most %s (--max-step), or the default integrator", j.stableStep(sizes))}
}

// stableStep returns a step well within the fastest rate of the model and of its first measurements.
func (j *job) stableStep(sizes sizes) string {
	reader, n := j.grid().NewReader(), len(j.system.States)
	reader.Constants()
	rate := 0.0
	for _, part := range plan.Split(j.system) {
		rate = max(rate, reader.Rate(part.States))
	}
	shrinking := 0.0
	for i := range n {
		if variance := j.system.PriorCovariance[i*n+i]; !math.IsInf(variance, 1) {
			shrinking += variance * reader.Numbers[plan.G][i*n+i]
		}
	}
	return strconv.FormatFloat(min(0.1/max(rate, shrinking), sizes.step/4), 'g', 1, 64)
}
