package command

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// app is the command's view of its process.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	// call is nil unless another program has asked for the job.
	call *Call
}

// run carries out a command line and returns the exit status.
func (a *app) run(ctx context.Context, args []string) int {
	started := false
	root := newRootCommand(a)
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	root.SetArgs(append([]string{}, args...)) // cobra reads os.Args if given nil
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	if !started {
		err = usageErrorf("%s\nRun '%s --help' for usage.", strings.TrimSpace(err.Error()), cmd.CommandPath())
	}
	return a.fail(err)
}

// notef prints a line on standard error, where a failure has no remedy.
func (a *app) notef(format string, args ...any) {
	if a.call != nil {
		a.call.report.Warnings = append(a.call.report.Warnings, strings.TrimPrefix(fmt.Sprintf(format, args...), "warning: "))
		return
	}
	_, _ = fmt.Fprintf(a.stderr, "bucy: "+format+"\n", args...)
}

func (a *app) warnf(format string, args ...any) { a.notef("warning: "+format, args...) }

func newRootCommand(a *app) *cobra.Command {
	root := &cobra.Command{
		Use:   "bucy",
		Short: "Estimate a trajectory from noisy measurements",
		Long: `bucy finds the most probable trajectory of a stochastic differential equation,
and its uncertainty, from noisy measurements.

Exit status: 0 done, 1 failed, 2 wrong usage or bad input, 3 written but not converged.`,
		Example: `  bucy track walk.gpx -o walk.csv --plot walk.png
  bucy smooth nile.toml nile.csv -o level.csv
  bucy fit nile.toml nile.csv --free q,r
  bucy simulate pendulum | bucy smooth pendulum -`,
		Version:       Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetUsageTemplate(strings.ReplaceAll(root.UsageTemplate(), ".FlagUsages ", ".FlagUsagesWrapped 100 "))
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.AddCommand(
		newTrackCommand(a),
		newSmoothCommand(a),
		newFilterCommand(a),
		newFitCommand(a),
		newSimulateCommand(a),
		newModelCommand(a),
		newBenchCommand(a),
		newGenerateCommand(a),
		newDevicesCommand(a),
		newSelftestCommand(a),
	)
	return root
}

// Version is that of the module.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "unknown"
}

// operands accepts one argument for each of names.
func operands(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("%s needs %s", cmd.Name(), strings.Join(names, " and "))
		case len(args) > len(names) && cmd.Flags().Changed("robust"):
			return errors.New("too many arguments; a number for --robust needs an equals sign, as in --robust=4")
		case len(args) > len(names):
			return fmt.Errorf("unexpected argument %q", args[len(names)])
		}
		return nil
	}
}
