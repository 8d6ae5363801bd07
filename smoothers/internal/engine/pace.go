package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/device"
	"github.com/bucy-go/bucy/internal/native"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
)

// Load is the size of a job. Its rows travel once, however many passes it makes. The zero value stays in Go.
type Load struct{ Rows, Passes int }

// demand is a load in the terms of a pace.
type demand struct{ passes, operations, bytes float64 }

func (l Load) on(system *sde.System, settings plan.Settings) demand {
	perRow := work(&plan.Plan{Settings: settings, Parts: plan.Split(system)})
	words := 1 + len(system.Measurements) + 2*len(system.States)
	return demand{float64(l.Passes), float64(l.Passes) * float64(l.Rows) * float64(perRow), float64(l.Rows) * float64(words*settings.Bits/8)}
}

// pace is the seconds that a device was measured to take for a pass over no rows, for an
// operation, and for a byte of input or output, and that the Go engine took for an operation.
type pace struct{ Pass, Operation, Byte, GoOperation float64 }

// against returns the time of a job as a share of Go's.
func (p pace) against(d demand) float64 {
	return (d.passes*p.Pass + d.operations*p.Operation + d.bytes*p.Byte) / (d.operations * p.GoOperation)
}

// paceMemo depends on the host too, since the Go engine is half of the comparison.
func paceMemo(info *cl.Device, bits int) device.Memo[pace] {
	return device.NewMemo[pace](info, "pace", fmt.Sprint(bits, info.Shape(), runtime.GOMAXPROCS(0), native.Best(), trialRows))
}

// The first size shows the cost of launching, and has enough blocks to need every kernel. The last
// takes the Go engine some milliseconds, and gives a card thousands of blocks.
var trialRows = [...]int{1 << 11, 1 << 15, 1 << 19}

// trial is a smoothing of the Wiener velocity model.
type trial struct {
	Task
	demand
}

func newTrial(bits, rows int) (*trial, error) {
	model, err := models.WienerVelocity(1, 1)
	if err != nil {
		return nil, err
	}
	system := (*sde.Handle)(model).System()
	n, m := len(system.States), len(system.Measurements)
	series := core.Series{Times: make([]float64, rows), Values: make([]float64, rows*m)}
	for row := range rows {
		series.Times[row], series.Values[row*m] = float64(row), float64(row%7)
	}
	t := &trial{Task: Task{
		Timeline: chain.Of(system, series).Timeline(), Ahead: gen.Smooth, Settings: plan.Settings{Bits: bits, Lengths: bits == 32},
		Start: chain.Prior(system, chain.Sizes{}, false, false).Element, Means: Aligned[float64](nil, rows*n), SDs: Aligned[float64](nil, rows*n),
	}}
	if t.demand = (Load{rows, 1}).on(system, t.Settings); bits == 32 {
		ones := slices.Repeat([]float64{1}, n)
		t.Units = Units{Origin: make([]float64, n), State: ones, Measurement: ones[:m], Time: 1}
	}
	return t, nil
}

// run returns the seconds in all, and those in a device's kernels.
func (t *trial) run(ctx context.Context, e *Engine) (all, inKernels float64, err error) {
	stop, began := e.Profile(), time.Now()
	var summary core.Summary
	s, err := e.Open(ctx, t.Task)
	if err == nil {
		if _, err = s.Reduce(ctx); err == nil {
			_, err = s.Smooth(ctx)
		}
		if s.Describe(&summary); err == nil {
			err = s.Collect(ctx)
		}
		err = errors.Join(err, s.Close())
	}
	all = time.Since(began).Seconds()
	profile, failure := stop()
	if err == nil && summary.Device != e.Name() {
		err = errors.New(summary.Retries[0])
	}
	return all, profile.Kernels.Seconds(), cmp.Or(err, failure)
}

// fastest is the best of three runs, the first of which has the memory to make.
func (t *trial) fastest(ctx context.Context, e *Engine) (all, inKernels float64, err error) {
	all = math.Inf(1)
	for range 3 {
		seconds, kernels, err := t.run(ctx, e)
		if err != nil {
			return 0, 0, err
		} else if seconds < all {
			all, inKernels = seconds, kernels
		}
	}
	return all, inKernels, nil
}

// measure times a device that has built the trial's kernels, and holds its answer against Go's.
func (e *Engine) measure(ctx context.Context, bits int) (p pace, err error) {
	// A device that takes this long over one size is not given the next, which is sixteen times larger.
	const slow, agreement = 0.02, 0.01
	var t *trial
	var all, inKernels float64
	for k := 0; k < len(trialRows) && (k < 2 || all < slow); k++ {
		if t, err = newTrial(bits, trialRows[k]); err != nil {
			return p, err
		} else if all, inKernels, err = t.fastest(ctx, e); err != nil {
			return p, err
		} else if k == 0 {
			p.Pass = all
		}
	}
	p.Operation, p.Byte = inKernels/t.operations, max(0, all-inKernels-p.Pass)/t.bytes
	means := slices.Clone(t.Means)
	if all, _, err = t.fastest(ctx, e.host); err != nil {
		return p, err
	}
	for k, mean := range means {
		if !(math.Abs(mean-t.Means[k]) <= agreement*t.SDs[k]) {
			return p, errors.New("its answer to a trial differs from the Go engine's")
		}
	}
	p.GoOperation = all / t.operations
	return p, nil
}
