package command

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func newSmoothCommand(a *app) *cobra.Command {
	var f estimateFlags
	cmd := &cobra.Command{
		Use:   "smooth MODEL DATA",
		Short: "Estimate each row from all rows",
		Long: `Estimate the state at each row from all rows, earlier and later.

` + operandHelp(),
		Example: `  bucy smooth nile.toml nile.csv -o level.csv --plot level.png
  bucy smooth random-walk nile.csv --column z=volume --set q=1469 --set r=15099
  bucy smooth car.toml fleet.csv --by vehicle --every 10s --robust
  bucy smooth car.toml huge.csv.gz --memory 512MB -o huge.parquet`,
		Args: operands("MODEL", "DATA"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.estimate(cmd.Context(), &f, args[0], args[1])
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.register(flags)
	f.job.registerSmoothing(flags)
	flags.Var(count{&f.samples}, "samples", "add `N` whole paths drawn from the posterior")
	flags.Uint64Var(&f.seed, "seed", 1, "the `SEED` of the random numbers for --samples")
	return cmd
}

func newFilterCommand(a *app) *cobra.Command {
	f := estimateFlags{filter: true}
	cmd := &cobra.Command{
		Use:   "filter MODEL DATA",
		Short: "Estimate each row from the rows up to it",
		Long: `Estimate the state at each row from that row and those before it. A nonlinear
model gets the extended filter, which is sequential.

` + operandHelp(),
		Example: `  bucy filter nile.toml nile.csv -o level.csv
  bucy filter car.toml monday.csv --save-state car.state
  bucy filter car.toml tuesday.csv --resume car.state --save-state car.state`,
		Args: operands("MODEL", "DATA"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.estimate(cmd.Context(), &f, args[0], args[1])
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.register(flags)
	flags.StringVar(&f.saveState, "save-state", "", "save the filter's state after the last row in `FILE`")
	flags.StringVar(&f.resume, "resume", "", "carry on from the state in `FILE`")

	// These are accepted, so that one set of flags can serve both commands.
	smoothingOnly := pflag.NewFlagSet("", pflag.ContinueOnError)
	new(engineFlags).registerSmoothing(smoothingOnly)
	smoothingOnly.VisitAll(func(flag *pflag.Flag) { flag.Hidden = true })
	flags.AddFlagSet(smoothingOnly)
	cmd.PreRun = func(*cobra.Command, []string) {
		smoothingOnly.VisitAll(func(flag *pflag.Flag) {
			if flag.Changed {
				a.warnf("--%s has no effect on a filter", flag.Name)
			}
		})
	}
	return cmd
}
