package main

import (
	"context"
	"fmt"
	"slices"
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

// grade is how one device did in one precision.
type grade struct {
	Device    string `json:"device"`
	Precision int    `json:"precision"`
	Passed    bool   `json:"passed"`
	Cases     int    `json:"cases"`
	// WorstError is in posterior standard deviations.
	WorstError    float64  `json:"worst_error"`
	RowsPerSecond float64  `json:"rows_per_second"`
	Failures      []string `json:"failures"`
	Retries       []string `json:"retries"`
}

func newSelftestCommand(a *app) *cobra.Command {
	var f selftestFlags
	cmd := &cobra.Command{
		Use:   "selftest",
		Short: "Check every device against known answers",
		Long: `Run the conformance suite on every device, in each precision that it has. The
worst error is in posterior standard deviations. Any failure gives exit status 1.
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
			if ctx.Err() != nil {
				return ctx.Err()
			}
			grades = append(grades, newGrade(d.label(), precision, results, err))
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

func newGrade(label string, precision int, results []conformance.Result, err error) grade {
	g := grade{Device: label, Precision: precision, Cases: len(results), Failures: []string{}, Retries: []string{}}
	if err != nil {
		g.Failures = append(g.Failures, err.Error())
	}
	for _, r := range results {
		g.WorstError = max(g.WorstError, r.Error)
		if !r.Passed {
			g.Failures = append(g.Failures, r.Case+": "+r.Failure)
		}
		for _, retry := range r.Retries {
			g.Retries = append(g.Retries, r.Case+": "+retry)
		}
		if r.Case == conformance.SpeedCase && r.Solve > 0 {
			g.RowsPerSecond = float64(r.Rows) / r.Solve.Seconds()
		}
	}
	g.Passed = len(g.Failures) == 0 && len(results) > 0
	return g
}

func passOrFail(passed bool) string {
	if passed {
		return "ok"
	}
	return "FAIL"
}

func (a *app) reportGrades(grades []grade, asJSON bool) error {
	rows := [][]string{{"RESULT", "PRECISION", "CASES", "WORST ERROR", "ROWS/S", "DEVICE"}}
	for _, g := range grades {
		rows = append(rows, []string{
			passOrFail(g.Passed), strconv.Itoa(g.Precision), strconv.Itoa(g.Cases),
			fmt.Sprintf("%.1e", g.WorstError), fmt.Sprintf("%.1e", g.RowsPerSecond), g.Device,
		})
		for _, failure := range g.Failures {
			a.notef("%s, %d bits: %s", g.Device, g.Precision, failure)
		}
	}
	var err error
	if asJSON {
		err = writeJSON(a.stdout, grades)
	} else {
		err = writeAligned(a.stdout, rows)
	}
	if err == nil && slices.ContainsFunc(grades, func(g grade) bool { return !g.Passed }) {
		return &statusError{exitFailed, "the self-test failed"}
	}
	return err
}
