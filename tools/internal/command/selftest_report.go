package command

import (
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/bucy-go/bucy/internal/conformance"
)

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
	Driver        string   `json:"driver"`
	// Seconds is the time for that many Rows, and GoSeconds the Go engine's.
	Rows      int     `json:"rows"`
	Seconds   float64 `json:"seconds"`
	GoSeconds float64 `json:"go_seconds"`
	// The rest is for an OpenCL device. Its transfers and kernels may overlap.
	TransferSeconds float64      `json:"transfer_seconds,omitempty"`
	KernelSeconds   float64      `json:"kernel_seconds,omitempty"`
	Probe           *probeReport `json:"probe,omitempty"`
}

func newGrade(d device, precision int, results []conformance.Result, err error) grade {
	g := grade{Device: d.label(), Driver: d.Driver, Precision: precision, Cases: len(results), Failures: []string{}, Retries: []string{}}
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
			g.Rows, g.Seconds, g.GoSeconds = r.Rows, r.Solve.Seconds(), r.InGo.Seconds()
			g.TransferSeconds, g.KernelSeconds = r.Transfers.Seconds(), r.Kernels.Seconds()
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
	} else if err = writeAligned(a.stdout, rows); err == nil {
		_, err = io.WriteString(a.stdout, details(grades))
	}
	if err == nil && slices.ContainsFunc(grades, func(g grade) bool { return !g.Passed }) {
		return &statusError{status: exitFailed, message: "the self-test failed"}
	}
	return err
}

// details is all that a maintainer needs to know of a machine that they do not have.
func details(grades []grade) string {
	var text strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&text, "  %-12s %s\n", label, fmt.Sprintf(format, args...))
	}
	fmt.Fprintf(&text, "\nbucy %s, %s, %s/%s, %d cores\n", Version(), runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0))
	for _, g := range grades {
		if g.Probe == nil && g.Passed {
			continue
		}
		fmt.Fprintf(&text, "\n%s, %d bits\n", g.Device, g.Precision)
		if line("driver", "%s", g.Driver); g.Probe != nil {
			line("device", "%s", g.Probe.hardware())
			line("arithmetic", "%s", g.Probe.arithmetic())
			line("functions", "%s", g.Probe.functions())
		}
		line("worst error", "%.1e standard deviations in %d cases", g.WorstError, g.Cases)
		if g.Rows > 0 {
			line("time", "%.1f ms for %d rows: %.1f in transfers, %.1f in kernels; the Go engine takes %.1f",
				1000*g.Seconds, g.Rows, 1000*g.TransferSeconds, 1000*g.KernelSeconds, 1000*g.GoSeconds)
		}
		for _, retry := range g.Retries {
			if strings.Contains(retry, "ran in Go") {
				line("left to Go", "%s", retry)
			}
		}
		for _, failure := range g.Failures {
			line("FAILED", "%s", failure)
		}
	}
	return text.String()
}
