package command

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tools/internal/table"
)

type fitFlags struct {
	job             jobFlags
	free            []string
	output, summary string
	// across says that the series are elsewhere, and the call is asked for their likelihood.
	across bool
}

// fitSummary is what fit's --summary writes.
type fitSummary struct {
	*summary
	Evaluations int                  `json:"evaluations"`
	AIC         *float64             `json:"aic"`
	Parameters  map[string]parameter `json:"parameters"`
}

type parameter struct {
	Value float64 `json:"value"`
	// StandardError is nil if the data do not determine the parameter.
	StandardError *float64 `json:"standard_error"`
	// Interval is the 95% one, with nil for an end that is infinite.
	Interval     [2]*float64         `json:"interval"`
	Correlations map[string]*float64 `json:"correlations"`
}

func newFitCommand(a *app) *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:   "fit MODEL DATA",
		Short: "Estimate parameters by maximum likelihood",
		Long: `Estimate parameters by maximum likelihood, starting from their values in the model.
The output is the model file with the new values. A table of them, with standard errors
and intervals, goes to standard output if the model does not, else to standard error.

` + operandHelp(),
		Example: `  bucy fit nile.toml nile.csv --free q,r -o fitted.toml
  bucy fit car.toml fleet.csv --by vehicle --free q --set q=0.1`,
		Args: operands("MODEL", "DATA"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.fit(cmd.Context(), &f, args[0], args[1])
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&f.free, "free", nil, "the `NAMES` of the parameters to estimate, as in q,r (default: the noise levels)")
	flags.StringVarP(&f.output, "output", "o", "", "write the fitted model to `FILE` (default: standard output)")
	flags.StringVar(&f.summary, "summary", "", "write the estimates and what ran to `FILE`, as JSON")
	f.job.model.register(flags)
	f.job.data.register(flags)
	f.job.engine.register(flags)
	f.job.engine.registerSmoothing(flags)
	if a.call != nil {
		flags.BoolVar(&f.across, "across", false, "")
	}
	return cmd
}

func (a *app) fit(ctx context.Context, f *fitFlags, modelName, dataPath string) (err error) {
	j, err := a.newJob(&f.job, modelName, dataPath)
	if err != nil {
		return err
	}
	free, err := freeParameters(j.model, f.free)
	if err != nil {
		return err
	}
	f.output = cmp.Or(f.output, "-")
	if err := checkTargets(j.inputs(), target{"-o", f.output}, target{"--summary", f.summary}); err != nil {
		return err
	}
	watch := &fitWatch{names: free}
	j.options.FitProgress = watch.note
	s, release, err := a.newSmoother(j)
	if err != nil {
		return err
	}
	defer release(&err)

	out := outputs{stdout: a.stdout}
	defer out.abort()
	modelFile, err := out.create(f.output)
	if err != nil {
		return err
	}
	summaryFile, err := out.create(f.summary)
	if err != nil {
		return err
	}
	report := newSummary()
	d := &dataset{table: &table.Table{Name: dataPath}}
	search := func() (*smoothers.Fit, error) { return s.FitAcross(ctx, free, a.call.asker(ctx, free)) }
	if !f.across {
		if d, err = j.read(report); err != nil {
			return err
		}
		search = func() (*smoothers.Fit, error) { return s.Fit(ctx, d.batch(), free) }
	}
	done := watch.begin(ctx, a)
	fit, unfinished := search()
	done()
	if fit == nil || !hasResult(unfinished) {
		return locate(unfinished, d.table, 0)
	}
	full := summariseFit(fit, d, report)
	report.warnOfFallback(j.options.Device)
	a.printWarnings(report)
	if err := a.writeFit(fit, modelFile, summaryFile, full); err != nil {
		return err
	}
	if err := out.commit(ctx); err != nil {
		return err
	}
	if err := a.printFit(fit, f.output == "-" || f.summary == "-"); err != nil {
		return err
	}
	return cmp.Or(a.pronounce(verdict{d.rejected, len(d.spans) + len(d.rejected), true}), unfinished)
}

func freeParameters(m *model, named []string) ([]string, error) {
	if len(named) == 0 {
		named = m.NoiseParameters()
	}
	if len(named) == 0 {
		return nil, usageErrorf("%s has no noise level under [parameters]: name the parameters to estimate there and with --free", m.name)
	}
	for i := range named {
		named[i] = strings.TrimSpace(named[i])
	}
	return named, nil
}

func summariseFit(fit *smoothers.Fit, d *dataset, report *summary) fitSummary {
	report.addRun(fit.Summary, d.table, 0)
	report.LogLikelihood, report.Converged = finite(fit.LogLikelihood), fit.Converged
	report.warn(fit.Warnings...)
	full := fitSummary{report, fit.Evaluations, finite(fit.AIC), map[string]parameter{}}
	for i, name := range fit.Names {
		correlations := map[string]*float64{}
		for k, other := range fit.Names {
			correlations[other] = finite(fit.Correlations[i*len(fit.Names)+k])
		}
		interval := [2]*float64{finite(fit.Intervals[i][0]), finite(fit.Intervals[i][1])}
		full.Parameters[name] = parameter{fit.Values[i], finite(fit.StandardErrors[i]), interval, correlations}
	}
	return full
}

func (a *app) writeFit(fit *smoothers.Fit, modelFile, summaryFile io.Writer, full fitSummary) error {
	text, err := fit.Model.Text()
	if err != nil {
		return err
	}
	if _, err := modelFile.Write(text); err != nil {
		return err
	}
	if a.call != nil {
		a.call.report.Model = string(text)
	}
	return cmp.Or(keepSummary(a, full), writeJSON(summaryFile, full))
}

func (a *app) printFit(fit *smoothers.Fit, stdoutTaken bool) error {
	w := a.stdout
	if stdoutTaken {
		w = a.stderr
	}
	rows := [][]string{{"PARAMETER", "VALUE", "STANDARD ERROR", "95% INTERVAL"}}
	for i, name := range fit.Names {
		spread := "not determined"
		if finite(fit.StandardErrors[i]) != nil {
			spread = strconv.FormatFloat(fit.StandardErrors[i], 'g', 4, 64)
		}
		rows = append(rows, []string{name, strconv.FormatFloat(fit.Values[i], 'g', 7, 64), spread, fmt.Sprintf("%.6g to %.6g", fit.Intervals[i][0], fit.Intervals[i][1])})
	}
	if err := writeAligned(w, rows); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "log-likelihood %.10g after %d evaluations; AIC %.10g\n", fit.LogLikelihood, fit.Evaluations, fit.AIC)
	return err
}
