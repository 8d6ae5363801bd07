//go:build linux && !noopencl

package engine_test

import (
	"math"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/conformance"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

const million, exact = 1_000_000, 1e-6

var onFirst = smoothers.Options{Device: "0"}

func TestACardGetsTheInputOnceAndGivesTheOutput(t *testing.T) {
	c := onCard(t, "units=128")
	if c == nil {
		return
	}
	model, series := builtin(t, "wiener-velocity"), wandering(million, 2)
	s := open(t, model, onFirst)
	var got *core.Estimate
	moved := c.during(func() { got = smooth(t, s, series) })
	requireRan(t, got.Summary, true, "")
	requireNear(t, got, inGo(t, model, series), exact)
	up, down := moved.up/bytesIn(series.Times, series.Values), moved.down/bytesIn(got.Means, got.SDs)
	t.Logf("%.4f of the input went up and %.4f of the output came down, in %v launches, with %d bytes on the device", up, down, moved.launches, c("peak").Load())
	if up < 1 || up > 1.1 || down < 1 || down > 1.1 || c("largest-on-host").Load() > 1<<20 {
		t.Errorf("too much, or too much in the host's memory: %d bytes", c("largest-on-host").Load())
	}
	series.Values[million] += 10 // no copy from an earlier call may be taken for the data
	requireNear(t, smooth(t, s, series), inGo(t, model, series), exact)
	stagetest.Check(t, s.Close())
	c.requireNothingLive(t)
}

func TestAnIntegratedGPUWorksInPlace(t *testing.T) {
	c := onCard(t, "integrated=1")
	if c == nil {
		return
	}
	model, series := builtin(t, "wiener-velocity"), wandering(100_000, 2)
	got := smooth(t, open(t, model, onFirst), series)
	requireNear(t, got, inGo(t, model, series), exact)
	if copied := float64(c("copied").Load()); copied > 0.1*bytesIn(series.Times, series.Values) {
		t.Errorf("%v bytes were copied", copied)
	}
}

// turning returns rows of the paper's nonlinear experiment.
func turning(t *testing.T, rows int) (*models.Model, core.Series) {
	model, times := builtin(t, "coordinated-turn-continuous"), make([]float64, rows)
	for k := range times {
		times[k] = 5 * float64(k) / float64(rows)
	}
	series, _, err := model.Simulate(t.Context(), core.Series{Times: times}, 3)
	stagetest.Check(t, err)
	return model, series
}

func TestIterationsMoveOnlyAFewNumbers(t *testing.T) {
	c := onCard(t, "")
	if c == nil {
		return
	}
	model, series := turning(t, 100_000)
	var moved []traffic
	for _, iterations := range []int{1, 1, 5} { // the first also probes the device
		options := smoothers.Options{Device: "0", Iteration: smoothers.Iteration{Exactly: iterations}}
		var got *core.Estimate
		moved = append(moved, c.during(func() { got = smooth(t, open(t, model, options), series) }))
		requireRan(t, got.Summary, true, "")
		options.Device = "go"
		requireNear(t, got, smooth(t, open(t, model, options), series), 1e-4)
	}
	t.Logf("one iteration and five: %+v", moved[1:])
	if one, five := moved[1], moved[2]; five.up > 1.01*one.up || five.down > 1.01*one.down || five.launches < 2*one.launches {
		t.Error("the other four moved too much, or did not run")
	}
}

func TestAFitSendsItsRowsOnce(t *testing.T) {
	c := onCard(t, "")
	if c == nil {
		return
	}
	model, series := builtin(t, "wiener-velocity"), wandering(100_000, 2)
	fit := func(device string) *smoothers.Fit {
		result, err := open(t, model, smoothers.Options{Device: device}).Fit(t.Context(), core.Batch{Series: series}, []string{"q", "r"})
		stagetest.Check(t, err)
		return result
	}
	var got *smoothers.Fit
	moved, want, input := c.during(func() { got = fit("0") }), fit("go"), bytesIn(series.Times, series.Values)
	requireRan(t, got.Summary, true, "")
	t.Logf("%d evaluations sent %.3f of the input, and fetched %.3f of it", got.Evaluations, moved.up/input, moved.down/input)
	// The table of blocks adds a sixteenth, and each evaluation its constants and its report.
	if moved.up > 1.25*input || moved.down > 0.25*input || math.Abs(got.LogLikelihood-want.LogLikelihood) > 1e-3 {
		t.Errorf("too much, or the log-likelihood %v is not %v", got.LogLikelihood, want.LogLikelihood)
	}
}

func TestASmallCardTakesChunks(t *testing.T) {
	c := onCard(t, "memory=67108864 free=67108864")
	if c == nil {
		return
	}
	model, series := builtin(t, "wiener-velocity"), wandering(million, 2)
	s, want := open(t, model, onFirst), inGo(t, model, series)
	got := smooth(t, s, series)
	requireRan(t, got.Summary, true, "in chunks")
	if requireNear(t, got, want, exact); len(got.Summary.Retries) != 1 {
		t.Errorf("it ran out of memory: %q", got.Summary.Retries)
	}
	var many, wanted core.BatchEstimate
	batch := core.Batch{Series: series, Lengths: append(slices.Repeat([]int{1, 99, 4900}, 100), million/2)}
	stagetest.Check(t, s.FilterBatch(t.Context(), &many, batch))
	stagetest.Check(t, open(t, model, smoothers.Options{Device: "go"}).FilterBatch(t.Context(), &wanted, batch))
	requireRan(t, many.Estimate.Summary, true, "in chunks")
	requireNear(t, &many.Estimate, &wanted.Estimate, exact)
}

func TestIterationsAndFitsRunInChunksToo(t *testing.T) {
	if onCard(t, "memory=16777216 free=16777216") == nil {
		return
	}
	model, series := turning(t, 50_000)
	options := smoothers.Options{Device: "0", Iteration: smoothers.Iteration{Exactly: 3}}
	got := smooth(t, open(t, model, options), series)
	requireRan(t, got.Summary, true, "in chunks")
	options.Device = "go"
	requireNear(t, got, smooth(t, open(t, model, options), series), 1e-4)

	var found []float64
	for _, device := range []string{"0", "go"} {
		result, err := open(t, builtin(t, "wiener-velocity"), smoothers.Options{Device: device}).Fit(t.Context(), core.Batch{Series: wandering(60_000, 2)}, []string{"r"})
		stagetest.Check(t, err)
		if found = append(found, result.LogLikelihood); device != "go" {
			requireRan(t, result.Summary, true, "in chunks")
		}
	}
	if math.Abs(found[0]-found[1]) > 1e-3 {
		t.Errorf("the fits reach %v", found)
	}
}

func TestMemoryThatOthersHoldIsPlannedAround(t *testing.T) {
	if onCard(t, "free=50000000") == nil {
		return
	}
	model, series := builtin(t, "wiener-velocity"), wandering(million, 2)
	got := smooth(t, open(t, model, onFirst), series)
	requireRan(t, got.Summary, true, "in chunks")
	requireNear(t, got, inGo(t, model, series), exact)
}

func TestNoFlagMakesALongLaunch(t *testing.T) {
	c := onCard(t, "")
	if c == nil {
		return
	}
	model, series := builtin(t, "wiener-velocity"), wandering(20_000, 2)
	want := inGo(t, model, series)
	var got *core.Estimate
	if moved := c.during(func() { got = smooth(t, open(t, model, smoothers.Options{Device: "0", Sequential: true}), series) }); moved.launches > 0 {
		t.Errorf("a sequential smoother made %v launches", moved.launches)
	}
	requireRan(t, got.Summary, false, "in sequence")
	got = smooth(t, open(t, model, smoothers.Options{Device: "0", BlockSize: million}), series)
	if requireNear(t, got, want, exact); got.Summary.Device == "go" || got.Summary.BlockSize > 5000 {
		t.Errorf("blocks of %d ran on %s", got.Summary.BlockSize, got.Summary.Device)
	}
}

// The first has its arrays in local memory, and the last is past what a CPU's driver is given.
func TestWorkGroupsShareALargeModel(t *testing.T) {
	if onCard(t, "") == nil {
		return
	}
	for _, states := range []int{9, 66} {
		c, want, err := conformance.Dense(t.Context(), states, 25)
		stagetest.Check(t, err)
		got := smooth(t, open(t, c.Model, smoothers.Options{Device: "0", BlockSize: 4}), c.Series)
		requireRan(t, got.Summary, true, "")
		requireNear(t, got, want, exact)
	}
}
