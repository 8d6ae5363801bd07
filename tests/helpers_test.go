package tests

import (
	"context"
	"errors"
	"flag"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/conformance"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tests/internal/oracle"
)

var (
	onlyDevice = flag.String("device", "", "run every test on this device alone")
	full       = flag.Bool("full", false, "run the long tests in full")
	// The jobs take about a second at most, so only a hang meets the default.
	deadline = flag.Duration("deadline", time.Minute, "how long a nonlinear job may take before it counts as hung")
)

var methods = []smoothers.Method{smoothers.RTS, smoothers.TwoFilter}

// engine is a value for Options.Device, with what it can do.
type engine struct {
	name, device    string
	openCL, float64 bool
}

var (
	goEngine        = engine{name: "go", device: "go", float64: true}
	referenceEngine = engine{name: "reference", device: "reference", float64: true}
)

func openCLEngine(d *cl.Device) engine {
	return engine{name: d.Platform, device: strconv.Itoa(d.Index), openCL: true, float64: d.Float64}
}

// hostEngines returns the engines that cost nothing to compile for.
func hostEngines(t *testing.T) []engine {
	switch *onlyDevice {
	case "":
		return []engine{goEngine, referenceEngine}
	case "go":
		return []engine{goEngine}
	case "reference":
		return []engine{referenceEngine}
	}
	d, err := cl.Find(*onlyDevice)
	if err != nil {
		t.Fatal(err)
	}
	return []engine{openCLEngine(d)}
}

func allEngines(t *testing.T) []engine {
	engines := hostEngines(t)
	if *onlyDevice != "" {
		return engines
	}
	devices, err := cl.Devices()
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatal(err)
	} else if err != nil {
		t.Logf("OpenCL is not tested: %v", err)
	}
	for _, d := range devices {
		engines = append(engines, openCLEngine(d))
	}
	return engines
}

// on runs a subtest on each engine that has float64.
func on(t *testing.T, engines []engine, test func(t *testing.T, device string)) {
	for _, e := range engines {
		if e.float64 {
			t.Run(e.name, func(t *testing.T) { test(t, e.device) })
		}
	}
}

// layouts returns each method with each way to split the rows.
func layouts(device string) (all []smoothers.Options) {
	for _, method := range methods {
		all = append(all, smoothers.Options{Device: device, Method: method})
		if device != "reference" {
			all = append(all,
				smoothers.Options{Device: device, Method: method, BlockSize: 1},
				smoothers.Options{Device: device, Method: method, BlockSize: 10},
				smoothers.Options{Device: device, Method: method, Sequential: true})
		}
	}
	return all
}

func describe(o smoothers.Options) string {
	if o.Sequential {
		return string(o.Method) + ", sequential"
	}
	return string(o.Method) + ", block size " + strconv.Itoa(o.BlockSize)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// withDeadline returns a context for one call that might hang.
func withDeadline(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), *deadline)
	t.Cleanup(cancel)
	return ctx
}

func load(t *testing.T, name string) *conformance.Case {
	t.Helper()
	c, err := conformance.Load(name)
	check(t, err)
	return c
}

func parse(t *testing.T, text string) *models.Model {
	t.Helper()
	model, err := models.Parse("test.toml", []byte(text))
	check(t, err)
	return model
}

func compile(t *testing.T, model oracle.Linear) *models.Model {
	t.Helper()
	return parse(t, model.TOML())
}

func open(t *testing.T, model *models.Model, options smoothers.Options) *smoothers.Smoother {
	t.Helper()
	s, err := smoothers.New(model, &options)
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func smooth(t *testing.T, s *smoothers.Smoother, series core.Series) *core.Estimate {
	t.Helper()
	estimate, err := s.Smooth(t.Context(), series)
	check(t, err)
	return estimate
}

func filter(t *testing.T, s *smoothers.Smoother, series core.Series) *core.Estimate {
	t.Helper()
	estimate, err := s.Filter(t.Context(), series)
	check(t, err)
	return estimate
}

// agree holds got to a tolerance in the standard deviations of want. The
// log-likelihood gets the same one: moving a prediction by a small share of a
// standard deviation changes its row's log density by about that much.
func agree(t *testing.T, what string, got, want *core.Estimate, tolerance float64) {
	t.Helper()
	if d := conformance.Distance(got, want); !(d <= tolerance) {
		t.Errorf("%s: off by %.2g standard deviations, and %g are allowed; retries %q", what, d, tolerance, got.Summary.Retries)
	}
	if !sameLikelihood(got, want, tolerance) {
		t.Errorf("%s: log-likelihood %v (%v), want %v (%v)", what, got.LogLikelihood, got.HasLikelihood, want.LogLikelihood, want.HasLikelihood)
	}
}

func sameLikelihood(got, want *core.Estimate, tolerance float64) bool {
	if !want.HasLikelihood {
		return !got.HasLikelihood
	}
	return got.HasLikelihood && math.Abs(got.LogLikelihood-want.LogLikelihood) <= tolerance
}

func grid(rows int, step float64) []float64 {
	times := make([]float64, rows)
	for k := range times {
		times[k] = float64(k) * step
	}
	return times
}

// simulate draws a series and its true path from a model with a finite prior.
func simulate(t *testing.T, model *models.Model, times []float64, seed uint64) (core.Series, []float64) {
	t.Helper()
	series, truth, err := model.Simulate(t.Context(), core.Series{Times: times}, seed)
	check(t, err)
	return series, truth
}

// warnings returns all that a summary warns of, as one text.
func warnings(summary core.Summary) string {
	var texts []string
	for _, warning := range summary.Warnings {
		texts = append(texts, warning.Text)
	}
	return strings.Join(texts, "\n")
}

// firstRows returns the estimate of some rows, with the likelihood of all.
func firstRows(e *core.Estimate, rows int) *core.Estimate {
	cut := *e
	cut.Means, cut.SDs = e.Means[:rows*e.States], e.SDs[:rows*e.States]
	return &cut
}
