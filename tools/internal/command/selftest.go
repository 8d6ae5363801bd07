package command

import (
	"context"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/internal/conformance"
)

type selftestFlags struct {
	device, precision string
	quick, asJSON     bool
}

func newSelftestCommand(a *app) *cobra.Command {
	var f selftestFlags
	cmd := &cobra.Command{
		Use:   "selftest",
		Short: "Check every device against known answers",
		Long: `Run the conformance suite on every device, in each precision that it has. The
worst error is in posterior standard deviations. Any failure gives exit status 1.
Paste the report into any issue about a device: it has the driver, a probe of the
arithmetic, and the time in transfers and kernels beside the Go engine's.
The first run on an OpenCL device compiles many kernels, which can take minutes.`,
		Example: "  bucy selftest\n  bucy selftest --device go --quick --json",
		Args:    operands(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.selftest(cmd.Context(), &f)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.device, "device", "", "test only this `DEVICE`")
	flags.Var(choice{&f.precision, []string{"64", "32"}}, "precision", "test only this precision")
	flags.BoolVar(&f.quick, "quick", false, "use short series, for a slow device or a simulator")
	flags.BoolVar(&f.asJSON, "json", false, "print JSON")
	return cmd
}

func (a *app) selftest(ctx context.Context, f *selftestFlags) error {
	devices, err := a.devicesToTest(f.device)
	if err != nil {
		return err
	}
	var grades []grade
	for _, d := range devices {
		for _, precision := range d.Precisions {
			if f.precision != "" && f.precision != strconv.Itoa(precision) {
				continue
			}
			a.notef("testing %s in %d bits", d.label(), precision)
			config := conformance.Config{Device: d.Flag, Precision: precision, Quick: f.quick}
			if isTerminal(a.stderr) { // compiling every kernel can take minutes
				config.Report = func(r conformance.Result) { a.notef("  %s: %s", r.Case, passOrFail(r.Passed)) }
			}
			results, err := conformance.Run(ctx, config)
			var probe *probeReport
			if d.openCL != nil && err == nil {
				probe, err = probeDevice(ctx, d.openCL, precision)
			}
			if ctx.Err() != nil {
				return ctx.Err()
			}
			g := newGrade(d, precision, results, err)
			g.Probe = probe
			grades = append(grades, g)
		}
	}
	if len(grades) == 0 {
		return usageErrorf("--precision: %s has no %s-bit numbers", f.device, f.precision)
	}
	return a.reportGrades(grades, f.asJSON)
}

func (a *app) devicesToTest(name string) ([]device, error) {
	switch strings.ToLower(name) {
	case "", "auto":
		return a.allDevices()
	case "go":
		return []device{goDevice()}, nil
	case "reference":
		return []device{referenceDevice()}, nil
	}
	found, err := cl.Find(name)
	if err != nil {
		return nil, usageErrorf("--device: %v", err)
	}
	return []device{openCLDevice(found)}, nil
}

// label is the name by which a summary calls the device.
func (d device) label() string {
	if _, err := strconv.Atoi(d.Flag); err == nil {
		return d.Name
	}
	return d.Flag
}
