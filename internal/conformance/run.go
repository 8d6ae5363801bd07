// Package conformance holds a device against results that were found by other
// means. It uses only the public API, and serves both the tests and
// "bucy selftest".
package conformance

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// Config says what to test.
type Config struct {
	// Device and Precision are as in smoothers.Options.
	Device    string
	Precision int
	// Quick takes a few short cases in small blocks. They reach every kind of
	// kernel and suit a simulator.
	Quick bool
	// Report, if set, is called with each result as it comes.
	Report func(Result)
}

// Result is the outcome of one run.
type Result struct {
	// Case names the problem and the method, as in "nile/rts".
	Case string
	// Device and Precision are those that ran.
	Device    string
	Precision int
	// Error is the Distance from the known result. It is 0 if there was no
	// finite result to measure, and then Passed is false.
	Error, Tolerance float64
	Passed           bool
	// Failure says why it did not pass.
	Failure      string
	Retries      []string
	Rows         int
	Build, Solve time.Duration
	Speed
}

// quickBlocks has the block size for each case of the quick suite. With a block
// per row, partly-missing needs more than one work-group.
var quickBlocks = map[string]int{"partly-missing": 1, "wiener-coarse": 3, "nile": 7, "needs-damping": 4}

// Run runs the suite. A case that fails is a Result; the error is for a device
// that cannot be used at all, or a context that has ended.
func Run(ctx context.Context, config Config) ([]Result, error) {
	entries, err := files.ReadDir("cases")
	if err != nil {
		return nil, err
	}
	s := suite{Config: config}
	for _, entry := range entries {
		if config.Quick && quickBlocks[entry.Name()] == 0 {
			continue
		}
		c, err := Load(entry.Name())
		if err != nil {
			return s.results, err
		}
		for _, method := range []smoothers.Method{smoothers.RTS, smoothers.TwoFilter} {
			if err := s.runCase(ctx, c, method); err != nil {
				return s.results, err
			}
		}
	}
	if err = s.runDense(ctx); err == nil {
		err = s.runLong(ctx)
	}
	return s.results, err
}

type suite struct {
	Config
	results []Result
	speed   Speed
}

func (s *suite) runCase(ctx context.Context, c *Case, method smoothers.Method) error {
	options := smoothers.Options{Device: s.Device, Precision: s.Precision, Method: method}
	options.Iteration.Energy = c.Energy
	if s.Quick {
		options.BlockSize = quickBlocks[c.Name]
	}
	smoother, err := smoothers.New(c.Model, &options)
	if err != nil {
		return err
	}
	got, err := smoother.Smooth(ctx, c.Series)
	s.judge(ctx, c, string(method), c.Smooth.Distance, got, err)
	if method == smoothers.RTS && c.Filter != nil {
		got, err = smoother.Filter(ctx, c.Series)
		s.judge(ctx, c, "filter", c.Filter.Distance, got, err)
	}
	if method == smoothers.RTS && quickBlocks[c.Name] > 0 {
		got, err = smoothInBatch(ctx, smoother, c.Series)
		s.judge(ctx, c, "batch", c.Smooth.Distance, got, err)
	}
	if err := smoother.Close(); err != nil {
		return err
	}
	return ctx.Err()
}

// smoothInBatch smooths the series between two pieces of itself.
func smoothInBatch(ctx context.Context, smoother *smoothers.Smoother, series core.Series) (*core.Estimate, error) {
	rows := series.Rows()
	before, after := series.Slice(0, 11), series.Slice(0, 5)
	var all core.BatchEstimate
	err := smoother.SmoothBatch(ctx, &all, core.Batch{
		Lengths: []int{before.Rows(), rows, after.Rows()},
		Series: core.Series{
			Times:  slices.Concat(before.Times, series.Times, after.Times),
			Values: slices.Concat(before.Values, series.Values, after.Values),
			Inputs: slices.Concat(before.Inputs, series.Inputs, after.Inputs),
		},
	})
	if err != nil {
		return nil, err
	}
	middle := all.Estimate
	first, end := before.Rows()*middle.States, (before.Rows()+rows)*middle.States
	middle.Means, middle.SDs, middle.LogLikelihood = middle.Means[first:end], middle.SDs[first:end], all.LogLikelihoods[1]
	return &middle, nil
}

func (s *suite) tolerance(c *Case) float64 {
	switch {
	case s.Precision != 32:
		return c.Tolerance
	case c.Float32 > 0:
		return c.Float32
	case c.Area == "nonlinear":
		return 0.1
	}
	return 0.05
}

// likelihoodTolerance is finer in float64 for a case whose steps are exact.
func (s *suite) likelihoodTolerance(c *Case) float64 {
	if s.Precision == 32 {
		return LikelihoodTolerance(32)
	}
	return min(LikelihoodTolerance(64), c.Tolerance)
}

func (s *suite) judge(ctx context.Context, c *Case, verb string, distance func(*core.Estimate) float64, got *core.Estimate, err error) {
	if ctx.Err() != nil {
		return
	}
	r := Result{Case: c.Name + "/" + verb, Device: s.Device, Precision: s.Precision, Tolerance: s.tolerance(c), Rows: c.Series.Rows(), Speed: s.speed}
	if err != nil {
		r.Failure = err.Error()
	} else {
		r.Device, r.Precision, r.Retries = got.Summary.Device, got.Summary.Precision, got.Summary.Retries
		r.Build, r.Solve = got.Summary.Build, got.Summary.Solve
		r.Error = distance(got)
		r.Failure = s.fault(c, got, r)
		if math.IsInf(r.Error, 1) {
			r.Error = 0
		}
	}
	r.Passed = r.Failure == ""
	s.results = append(s.results, r)
	if s.Report != nil {
		s.Report(r)
	}
}

func (s *suite) fault(c *Case, got *core.Estimate, r Result) string {
	switch want := c.LogLikelihood; {
	case math.IsInf(r.Error, 1):
		return "the result has the wrong shape or is not finite"
	case !(r.Error <= r.Tolerance):
		return fmt.Sprintf("off by %.2g standard deviations, and %g are allowed", r.Error, r.Tolerance)
	case want != nil && !(got.HasLikelihood && math.Abs(got.LogLikelihood-*want) <= s.likelihoodTolerance(c)):
		return fmt.Sprintf("the log-likelihood is %v, and should be %v", got.LogLikelihood, *want)
	case s.Precision == 32 && c.Float32 > 0 && r.Precision != 32:
		return fmt.Sprintf("float32 was given up: %q", r.Retries)
	case len(r.Retries) > 0 && (r.Case == SpeedCase || c.Name == denseCase || quickBlocks[c.Name] > 0 && r.Precision != 32):
		// Otherwise a retry elsewhere would hide a device that gets everything wrong.
		// Pairs of float32 still run on the device, and partly-missing is close to needing them.
		return fmt.Sprintf("an easy case needed a retry: %q", r.Retries)
	}
	return ""
}
