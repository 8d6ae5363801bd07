package conformance

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"time"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/profile"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

// SpeedCase names the result whose Solve is that of a warm run on a long series.
const SpeedCase = "long/smooth"

// Speed is what only that result has: where the time went on a device, and the Go engine's for the same job.
type Speed struct {
	cl.Profile
	InGo time.Duration
}

// runLong holds a scan of many levels against the Go engine's plain recursion.
func (s *suite) runLong(ctx context.Context) error {
	rows := 1<<18 + 1
	if s.Quick || s.Device == "reference" {
		rows = 1<<10 + 1
	}
	model, err := models.WienerVelocity(4, 0.01)
	if err != nil {
		return err
	}
	c := &Case{Name: "long", Model: model, Series: circling(rows), Area: "linear", Tolerance: 1e-6, Float32: 0.01}
	want, err := smoothRepeatedly(ctx, c, smoothers.Options{Device: "go", Sequential: true}, 1)
	if err != nil {
		return err
	}
	c.LogLikelihood = &want.LogLikelihood
	inGo, err := smoothRepeatedly(ctx, c, smoothers.Options{Device: "go", Precision: s.Precision}, 2)
	if err != nil {
		return err
	}
	s.speed.InGo = inGo.Summary.Solve
	got, err := smoothRepeatedly(profile.Into(ctx, &s.speed.Profile), c, smoothers.Options{Device: s.Device, Precision: s.Precision}, 2)
	s.judge(ctx, c, "smooth", func(got *core.Estimate) float64 { return Distance(got, want) }, got, err)
	return ctx.Err()
}

func smoothRepeatedly(ctx context.Context, c *Case, options smoothers.Options, runs int) (*core.Estimate, error) {
	smoother, err := smoothers.New(c.Model, &options)
	if err != nil {
		return nil, err
	}
	var estimate core.Estimate
	for run := 0; run < runs && err == nil; run++ {
		err = smoother.SmoothTo(ctx, &estimate, c.Series)
	}
	return &estimate, errors.Join(err, smoother.Close())
}

// circling returns irregular, noisy samples of a point that circles from (5, 5).
func circling(rows int) core.Series {
	random := rand.New(rand.NewPCG(1, 2))
	var series core.Series
	for t := 0.0; series.Rows() < rows; t += 0.01 + 0.1*random.Float64() {
		sin, cos := math.Sincos(t / 10)
		series.Times = append(series.Times, t)
		series.Values = append(series.Values, 5*cos+0.1*random.NormFloat64(), 5+5*sin+0.1*random.NormFloat64())
	}
	return series
}
