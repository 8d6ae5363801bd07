package engine

import (
	"context"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// launchWork bounds the operations that one launch gives each compute unit, so that a context can end it soon and
// no display's watchdog does. That is a tenth of a second for a core, or for a unit of a card with little float64.
const launchWork = 1 << 29

// mostCPUStates bounds the three elements that the scan for CPUs holds in private memory, where a driver that
// runs out may crash. In pairs they then take over a megabyte. The Go engine is as fast on that processor.
const mostCPUStates = 64

// admit returns the settings for a task on a device, unless it does not belong there.
func (e *Engine) admit(task Task) (plan.Settings, error) {
	settings, system := task.Settings, task.Timeline.System
	switch {
	case e.device.GPU && task.Serial:
		return settings, unsuitedf("work in sequence would leave all but one of the device's work-items idle")
	case !e.device.GPU && len(system.States) > mostCPUStates:
		return settings, unsuitedf("a model of over %d states is too large for a CPU driver's private memory", mostCPUStates)
	}
	settings.Shared = e.device.GPU && largestPart(&plan.Plan{Parts: plan.Split(system)}) > plan.MostUnrolledStates
	return settings, nil
}

// examine finds what the device's arithmetic does, and how long a block may be there.
func (s *session[T]) examine(ctx context.Context) (mostRows int, err error) {
	defer s.building()()
	ctx, cancel := s.engine.patience(ctx, float64(s.Timeline.Len())*float64(work(s.Plan)))
	defer cancel()
	if s.probe, err = s.engine.device.Probe(ctx, s.Bits); err != nil {
		return 0, err
	}
	mostRows = launchWork / (work(s.Plan) * s.tuning.perUnit)
	for _, job := range []gen.Job{gen.Reduce, gen.Smooth, s.Ahead} {
		if s.probe.Turns > 0 && job != "" { // past which the driver would cut the loops short, and say nothing
			const leastCrew, margin = 32, 2
			fixed, perRow := s.kernels[job]().Turns(leastCrew)
			mostRows = min(mostRows, (s.probe.Turns/margin-fixed)/perRow)
		}
	}
	if mostRows < 1 {
		return 0, unsuitedf("one row of this model is too much work for a launch")
	}
	return mostRows, nil
}

// blockBytes is the device memory that a block takes besides its rows: two elements, a report, and its lines in the tables.
func (s *session[T]) blockBytes() int64 {
	return int64((2*s.SlotWords+s.ReportWords())*s.Words()*s.Bits/8 + 4*(3*int(ir.BlockFields)+1))
}

// mostBlocks is how many have room in half of the device, with their elements in one buffer.
func (s *session[T]) mostBlocks() int {
	d := s.engine.device
	return int(min(d.Room()/2, d.Info.MaxAlloc)/s.blockBytes()) - firstPrefix
}

// boundBlockSize makes blocks long enough for them all to fit, and short enough for a launch.
func (s *session[T]) boundBlockSize(size, mostRows int) (int, error) {
	// Each series may end with a short one, and the End has one too.
	whole := s.mostBlocks() - s.Timeline.Series() - 1
	if whole < 1 || (s.Timeline.Len()+whole-1)/whole > mostRows {
		return 0, errTooLarge
	}
	return min(max(size, (s.Timeline.Len()+whole-1)/whole), mostRows), nil
}

var errTooLarge = unsuitedf("the data are too large for the device, even in chunks")
