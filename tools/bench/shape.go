package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/conformance"
	"github.com/bucy-go/bucy/internal/profile"
	"github.com/bucy-go/bucy/smoothers"
)

// gpuShape runs the main job as a card would be given it: in copies, with a block for each work-item.
func (b *bench) gpuShape() (err error) {
	const shape = "BUCY_SHAPE"
	base, err := b.wienerBaseline()
	if err != nil {
		return err
	}
	defer func(before string) { err = errors.Join(err, os.Setenv(shape, before)) }(os.Getenv(shape))
	if err := os.Setenv(shape, "gpu"); err != nil {
		return err
	}
	var estimate core.Estimate
	var transfers, kernels, outside []float64
	seconds, err := b.timeCall("bucy", wienerText, smoothers.Options{Device: b.device}, func(s *smoothers.Smoother) error {
		var split cl.Profile
		began := time.Now()
		err := s.SmoothTo(profile.Into(b.ctx, &split), &estimate, base.series)
		outside = append(outside, (time.Since(began) - split.Busy).Seconds())
		transfers, kernels = append(transfers, split.Transfers.Seconds()), append(kernels, split.Kernels.Seconds())
		return err
	})
	if err != nil {
		return err
	}
	showRetries(estimate.Summary)
	showTime("in transfers", median(transfers))
	showTime("in kernels, which overlap them", median(kernels))
	showTime("outside both", median(outside))
	showShareOfE(seconds/base.seconds, 1)
	showAtLeast("E / time outside transfers and kernels", base.seconds/median(outside), 20)
	return agree("Eigen", &estimate, base.estimate, exactAgreement)
}

// softwareRenderer builds a large model with a GPU driver's compiler, which is the slowest that can be run without a GPU.
func (b *bench) softwareRenderer() error {
	const states, rows, limit = 12, 200, 60
	c, want, err := conformance.Dense(b.ctx, states, rows)
	if err != nil {
		return err
	}
	var got core.Estimate
	began := time.Now()
	err = withModel(c.Model, smoothers.Options{Device: renderer, Precision: 32}, func(s *smoothers.Smoother) error { return s.SmoothTo(b.ctx, &got, c.Series) })
	if err != nil {
		return err
	} else if len(got.Summary.Retries) > 0 {
		return fmt.Errorf("it did not stay in float32 on the device: %q", got.Summary.Retries)
	}
	showAtMost("seconds to build and run 12 dense states", time.Since(began).Seconds(), limit)
	return agree("the reference", &got, want, float32Agreement)
}

const renderer = "llvmpipe"
