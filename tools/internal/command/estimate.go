package command

import (
	"cmp"
	"context"
	"io"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tools/internal/plot"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// estimateFlags are the flags of smooth and filter.
type estimateFlags struct {
	filter                bool
	job                   jobFlags
	output, summary, plot string
	memory                byteSize
	samples               int
	seed                  uint64
	saveState, resume     string
}

func (f *estimateFlags) register(flags *pflag.FlagSet) {
	flags.StringVarP(&f.output, "output", "o", "", "write to `FILE`: CSV, or by its name .csv.gz or .parquet (default: standard output)")
	flags.StringVar(&f.plot, "plot", "", "draw the data, the estimate and its 95% band in `FILE` (.png or .svg)")
	flags.StringVar(&f.summary, "summary", "", "write what ran to `FILE`, as JSON")
	f.job.register(flags)
	flags.Var(&f.memory, "memory", "work in chunks, to stay within this much memory, such as 512MB")
}

func (f *estimateFlags) check(j *job, keepsState bool) error {
	if (f.saveState != "" || keepsState) && f.job.times.given() {
		return usageErrorf("--save-state saves the state at the last row of data, so it cannot be used with --every or --at")
	}
	if table.IsGPX(f.output) {
		return usageErrorf("-o %s: only 'bucy track' writes GPX", f.output)
	}
	if f.plot != "" {
		if err := plot.Check(f.plot); err != nil {
			return usageErrorf("--plot: %v", err)
		}
	}
	results := []target{{"-o", cmp.Or(f.output, "-")}, {"--summary", f.summary}, {"--plot", f.plot}}
	// Only the new state may replace the old one.
	if err := checkTargets([]string{f.resume}, results...); err != nil {
		return err
	}
	return checkTargets(j.inputs(), append(results, target{"--save-state", f.saveState})...)
}

// estimation is one run of smooth or filter.
type estimation struct {
	*job
	app      *app
	asked    *estimateFlags
	smoother *smoothers.Smoother
	report   *summary
	// checkpoint is nil unless the filter's state is read or saved.
	checkpoint *checkpoint
	// rows is nil if a call keeps them in memory only.
	rows *table.Writer
	// picture is nil without --plot.
	picture io.Writer
	status  *status
}

func (a *app) estimate(ctx context.Context, f *estimateFlags, modelName, dataPath string) (err error) {
	e := &estimation{app: a, asked: f, report: newSummary()}
	if e.job, err = a.newJob(&f.job, modelName, dataPath); err != nil {
		return err
	}
	if err := f.check(e.job, a.call != nil && a.call.keepsState); err != nil {
		return err
	}
	if err := e.openCheckpoint(); err != nil {
		return err
	}
	solve := e.inMemory
	if f.memory > 0 {
		if a.call != nil && f.output == "" {
			return usageErrorf("--memory needs --output, since the result would not fit in it")
		}
		if solve, err = e.planChunks(); err != nil {
			return err
		}
	}
	// Chunks have a bar of their own, and a report on each iteration would keep many series to one core.
	if a.showsProgress() && f.memory == 0 && f.job.data.by == "" {
		e.options.Iteration.Progress = func(p smoothers.Progress) { e.status.showIteration(p) }
	}
	e.request.Spelled = e.request.Spelled || f.output != "" || a.draws(f.plot)
	e.options.Fitted = e.options.Fitted || a.draws(f.plot) && drawsFitted(e.model)
	var release func(*error)
	if e.smoother, release, err = a.newSmoother(e.job); err != nil {
		return err
	}
	defer release(&err)

	v, err := e.produce(ctx, solve)
	e.report.warnOfFallback(e.options.Device)
	a.printWarnings(e.report)
	if err != nil {
		return err
	}
	return a.pronounce(v)
}

// produce opens the outputs first, so that a bad name fails before the work,
// and lets them replace their targets only when all are complete.
func (e *estimation) produce(ctx context.Context, solve func(context.Context) (verdict, error)) (v verdict, err error) {
	out := outputs{stdout: e.app.stdout}
	defer out.abort()
	var rows, report, state io.Writer
	if rows, err = out.create(cmp.Or(e.asked.output, "-")); err != nil {
		return v, err
	}
	if report, err = out.create(e.asked.summary); err != nil {
		return v, err
	}
	if state, err = out.create(e.asked.saveState); err != nil {
		return v, err
	}
	if e.picture, err = out.create(e.asked.plot); err != nil {
		return v, err
	}
	e.rows = e.app.newWriter(rows, e.asked.output)
	if v, err = solve(ctx); err != nil || e.report.RowsWritten == 0 {
		return v, err
	}
	if err := timed(&e.report.Seconds.Write, e.rows.Close); err != nil {
		return v, err
	}
	if err := writeJSON(report, e.report); err != nil {
		return v, err
	}
	if err := cmp.Or(keepSummary(e.app, e.report), e.app.keepState(e.checkpoint), writeJSON(state, e.checkpoint)); err != nil {
		return v, err
	}
	return v, out.commit(ctx)
}

// inMemory reads, solves and writes all rows at once.
func (e *estimation) inMemory(ctx context.Context) (verdict, error) {
	d, err := e.read(e.report)
	if err != nil {
		return verdict{}, err
	}
	result := e.app.newEstimate(d.table.Rows() * len(e.model.States()))
	e.status = e.app.newStatus("solving")
	start := e.checkpoint.clone()
	err = e.solve(ctx, result, d, e.checkpoint)
	if e.status.stop(); err != nil {
		return verdict{}, err
	}
	v := judge(result, d, e.report)
	if e.report.RowsWritten == 0 {
		return v, nil
	}
	e.report.Residuals = summariseResiduals(e.model.Measurements(), result.Estimate.Residuals, d.spans)
	paths, err := e.drawSamples(ctx, result, d)
	if err != nil {
		return v, err
	}
	return v, timed(&e.report.Seconds.Write, func() error {
		if err := e.write(d, &result.Estimate, paths); err != nil || !e.app.draws(e.asked.plot) {
			return err
		}
		return e.draw(ctx, result, d, start)
	})
}

func (e *estimation) solve(ctx context.Context, dst *core.BatchEstimate, d *dataset, from *checkpoint) error {
	switch {
	case from != nil:
		return e.resume(ctx, dst, d, from)
	case e.asked.filter:
		return filtering(e.smoother).solve(ctx, dst, d)
	}
	return smoothing(e.smoother).solve(ctx, dst, d)
}

// draw solves again if there are gaps to fill, so that asking for a picture cannot change the output.
func (e *estimation) draw(ctx context.Context, result *core.BatchEstimate, d *dataset, from *checkpoint) error {
	if filled := d.withGapsFilled(); filled != nil {
		var fuller core.BatchEstimate
		err := e.solve(ctx, &fuller, filled, from)
		if err == nil && slices.EqualFunc(fuller.Errors, result.Errors, func(a, b error) bool { return hasResult(a) == hasResult(b) }) {
			result, d = &fuller, filled
		} else {
			e.report.warn("--plot: there is no estimate between the rows, so the picture joins them with straight lines")
		}
	}
	return e.app.draw(e.picture, e.asked.plot, figure(e.model, d, &result.Estimate))
}

func (e *estimation) write(d *dataset, estimate *core.Estimate, paths [][]float64) error {
	if e.rows != nil {
		if err := checkNumbers(d, estimate); err != nil {
			return err
		}
	}
	weights, residuals := estimate.Weights, estimate.Residuals
	if e.flags.times.given() { // those rows have no cells
		weights, residuals = nil, nil
	}
	fields := slices.Concat(keyFields(d.table), stateFields(e.model.States(), e.model.Outputs(), estimate),
		measurementFields(e.model, "_weight", weights), sampleFields(e.model.States(), paths))
	if e.flags.fitted { // and not only for the plot
		fields = slices.Concat(fields, measurementFields(e.model, "_fit", estimate.Fitted),
			measurementFields(e.model, "_fit_sd", estimate.FittedSDs), measurementFields(e.model, "_new_sd", estimate.NewSDs))
	}
	fields = append(fields, measurementFields(e.model, "_residual", residuals)...)
	e.report.warn(separateNames(fields)...)
	if e.asked.memory == 0 {
		if err := e.app.keepRows(d, fields); err != nil {
			return err
		}
	}
	showRows(fields, d.shown)
	return e.rows.Write(d.rowsShown(), fields)
}

// timed adds the time that work takes to seconds.
func timed(seconds *float64, work func() error) error {
	began := time.Now()
	err := work()
	*seconds += time.Since(began).Seconds()
	return err
}
