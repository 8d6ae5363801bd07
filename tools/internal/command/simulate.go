package command

import (
	"context"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// maxSimulatedNumbers bounds a simulation, which is held in memory.
const maxSimulatedNumbers = 1 << 30

type simulateFlags struct {
	model                  modelFlags
	output, at, timeFormat string
	rows                   int
	step                   float64
	seed                   uint64
}

func newSimulateCommand(a *app) *cobra.Command {
	var f simulateFlags
	cmd := &cobra.Command{
		Use:   "simulate MODEL",
		Short: "Draw a path and its measurements from a model",
		Long: `Draw a path and its measurements from a model. The output is ready for smooth:
the time, the inputs, the measurements, and the path as STATE_true.

` + modelHelp(),
		Example: `  bucy simulate pendulum --rows 200 --step 0.04 --seed 7 -o swing.csv
  bucy simulate car.toml --at controls.csv`,
		Args: operands("MODEL"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if f.at != "" && (cmd.Flags().Changed("rows") || cmd.Flags().Changed("step")) {
				return usageErrorf("--at gives the times, so it cannot be used with --rows or --step")
			}
			return a.simulate(cmd.Context(), &f, args[0])
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.output, "output", "o", "-", "write to `FILE`: CSV, or by its name .csv.gz or .parquet")
	flags.IntVar(&f.rows, "rows", 500, "write `N` rows")
	flags.Float64Var(&f.step, "step", 0.01, "the `TIME` between rows")
	flags.StringVar(&f.at, "at", "", "take the times and the model's inputs from the table in `FILE`")
	flags.StringVar(&f.timeFormat, "time-format", "", table.TimeFormatHelp)
	flags.Uint64Var(&f.seed, "seed", 1, "the `SEED` of the random numbers")
	f.model.register(flags)
	return cmd
}

func (a *app) simulate(ctx context.Context, f *simulateFlags, modelName string) error {
	m, err := a.loadModel(&f.model, modelName)
	if err != nil {
		return err
	}
	if err := checkTargets([]string{m.path, f.at}, target{"-o", f.output}); err != nil {
		return err
	}
	if f.at != "" {
		return a.simulateAt(ctx, f, m)
	}
	most := maxSimulatedNumbers / (1 + len(m.States()) + len(m.Measurements()))
	switch {
	case len(m.Inputs()) > 0:
		return usageErrorf("%s has inputs: give a table of times and inputs with --at FILE", m.name)
	case f.rows < 1 || f.rows > most:
		return usageErrorf("--rows must be from 1 to %d", most)
	case !(f.step > 0) || math.IsInf(f.step*float64(f.rows), 0):
		return usageErrorf("--step must be a positive number")
	}
	times := regularTimes(f.rows, f.step)
	series, truth, err := m.Simulate(ctx, core.Series{Times: times}, f.seed)
	if err != nil {
		return err
	}
	return a.writeSimulation(f.output, m, table.Field{Name: "t", Numbers: times, Stride: 1}, series, truth)
}

func (a *app) simulateAt(ctx context.Context, f *simulateFlags, m *model) error {
	t, err := table.Read(f.at, table.Request{
		Inputs: table.Named(m.Inputs()...), TimeFormat: f.timeFormat, TimeUnit: m.TimeUnit().Seconds(), Stdin: a.stdin, Frames: a.frames(), Spelled: true,
	})
	if err != nil {
		return err
	}
	for _, note := range t.Notes {
		a.warnf("%s", note)
	}
	series, truth, err := m.Simulate(ctx, core.Series{Times: t.Times, Origin: t.Clock.Origin, Inputs: t.Inputs}, f.seed)
	if err != nil {
		return locate(err, t, 0)
	}
	return a.writeSimulation(f.output, m, t.TimeField(), series, truth)
}

func (a *app) writeSimulation(path string, m *model, times table.Field, series core.Series, truth []float64) error {
	fields := slices.Concat(
		[]table.Field{times},
		table.NumberFields(m.Inputs(), series.Inputs),
		table.NumberFields(m.Measurements(), series.Values),
		table.NumberFields(suffixed(m.States(), "_true"), truth),
	)
	for _, note := range separateNames(fields) {
		a.warnf("%s", note)
	}
	if a.call != nil {
		var err error
		a.call.report.Keys = 1
		if a.call.tables[resultTable], err = table.ArraysOf(series.Rows(), fields); err != nil || path == "-" {
			return err
		}
	}
	return table.WriteFile(path, a.stdout, series.Rows(), fields)
}

// regularTimes divides where it can, since 3/10 prints as 0.3 and 3*0.1 does not.
func regularTimes(rows int, step float64) []float64 {
	numerator, denominator := step, 1.0
	for scale := 1.0; scale <= 1e9; scale *= 10 {
		if whole := math.Round(step * scale); whole/scale == step {
			numerator, denominator = whole, scale
			break
		}
	}
	times := make([]float64, rows)
	for k := range times {
		times[k] = float64(k) * numerator / denominator
	}
	return times
}
