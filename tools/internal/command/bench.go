package command

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/bucy-go/bucy/core"
)

// Unless told how often, bench repeats for benchTime, within these counts.
const (
	benchTime        = time.Second
	minRuns, maxRuns = 5, 1000
)

type benchFlags struct {
	job             jobFlags
	output, summary string
	runs            int
}

// timing is what bench prints.
type timing struct {
	Device        string   `json:"device"`
	Precision     int      `json:"precision"`
	Compiled      bool     `json:"compiled"`
	Method        string   `json:"method"`
	Sequential    bool     `json:"sequential"`
	BlockSize     int      `json:"block_size"`
	Rows          int      `json:"rows"`
	Nodes         int      `json:"nodes"`
	Iterations    int      `json:"iterations"`
	LogLikelihood *float64 `json:"log_likelihood"`
	Retries       []string `json:"retries"`
	Runs          int      `json:"runs"`
	MedianSeconds float64  `json:"median_seconds"`
	MinSeconds    float64  `json:"min_seconds"`
	MaxSeconds    float64  `json:"max_seconds"`
}

func newBenchCommand(a *app) *cobra.Command {
	var f benchFlags
	cmd := &cobra.Command{
		Use:   "bench MODEL DATA",
		Short: "Time the smoother",
		Long: `Read the data once, warm up, and time the smoother from host memory to host
memory, transfers and checks included. The result is JSON.

` + operandHelp(),
		Example: `  bucy simulate wiener-velocity --rows 1000000 -o long.csv
  bucy bench wiener-velocity long.csv --device portable --method rts`,
		Args: operands("MODEL", "DATA"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.bench(cmd.Context(), &f, args[0], args[1])
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(count{&f.runs}, "runs", "time `N` runs (default: at least 5, and for a second)")
	flags.StringVarP(&f.output, "output", "o", "-", "write the times to `FILE`")
	flags.StringVar(&f.summary, "summary", "", "write what ran in the warm-up to `FILE`, as JSON")
	f.job.register(flags)
	f.job.registerSmoothing(flags)
	return cmd
}

func (a *app) bench(ctx context.Context, f *benchFlags, modelName, dataPath string) (err error) {
	j, err := a.newJob(&f.job, modelName, dataPath)
	if err != nil {
		return err
	}
	if err := checkTargets(j.inputs(), target{"-o", f.output}, target{"--summary", f.summary}); err != nil {
		return err
	}
	s, release, err := a.newSmoother(j)
	if err != nil {
		return err
	}
	defer release(&err)

	report := newSummary()
	defer a.printWarnings(report)
	d, err := j.read(report)
	if err != nil {
		return err
	}
	var result core.BatchEstimate
	once := func() error { return smoothing(s).solve(ctx, &result, d) }
	if err := once(); err != nil {
		return err
	}
	v := judge(&result, d, report)
	report.RowsWritten = 0
	seconds, err := repeat(once, f.runs)
	if err != nil {
		return err
	}
	last := newSummary()
	last.add(&result.Estimate, d.table, 0)

	out := outputs{stdout: a.stdout}
	defer out.abort()
	if err := addJSON(&out, f.output, newTiming(last, d.read, seconds)); err != nil {
		return err
	}
	if err := addJSON(&out, f.summary, report); err != nil {
		return err
	}
	if err := out.commit(ctx); err != nil {
		return err
	}
	return a.pronounce(v)
}

// repeat returns the seconds that each run of work took, least first.
func repeat(work func() error, runs int) ([]float64, error) {
	var seconds []float64
	began := time.Now()
	enough := func() bool {
		if runs > 0 {
			return len(seconds) == runs
		}
		return len(seconds) == maxRuns || len(seconds) >= minRuns && time.Since(began) >= benchTime
	}
	for !enough() {
		var took float64
		if err := timed(&took, work); err != nil {
			return nil, err
		}
		seconds = append(seconds, took)
	}
	slices.Sort(seconds)
	return seconds, nil
}

func newTiming(ran *summary, rows int, sorted []float64) timing {
	n := len(sorted)
	return timing{
		Device: ran.Device, Precision: ran.Precision, Compiled: ran.Compiled, Method: ran.Method, Sequential: ran.Sequential,
		BlockSize: ran.BlockSize, Rows: rows, Nodes: ran.Nodes, Iterations: ran.Iterations,
		LogLikelihood: ran.LogLikelihood, Retries: ran.Retries, Runs: n,
		MedianSeconds: (sorted[(n-1)/2] + sorted[n/2]) / 2, MinSeconds: sorted[0], MaxSeconds: sorted[n-1],
	}
}
