//go:build linux && !noopencl

package engine_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/profile"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

var listingCalls = []string{"clGetPlatformIDs", "clGetPlatformInfo", "clGetDeviceIDs", "clGetDeviceInfo"}

// boundCalls returns all that package cl looks up, so that a new one cannot go untested.
func boundCalls(t *testing.T) (calls []string) {
	source, err := os.ReadFile("../../../cl/api.go")
	stagetest.Check(t, err)
	for _, match := range regexp.MustCompile(`"(cl[A-Z]\w+)":`).FindAllSubmatch(source, -1) {
		calls = append(calls, string(match[1]))
	}
	return calls
}

// failing makes work's kth call of a function fail, and reports whether it made so many.
func (c card) failing(call string, k int64, work func()) bool {
	before := c("failures").Load()
	c("fail:" + call).Store(c("calls:"+call).Load() + k)
	work()
	c("fail:" + call).Store(0)
	return c("failures").Load() > before
}

func TestEachFailedCallGivesAnErrorOrTheAnswer(t *testing.T) {
	c := onCard(t, "unknown=1")
	if c == nil {
		return
	}
	model, series := builtin(t, "random-walk"), wandering(500, 1)
	want := inGo(t, model, series)
	try := func(s *smoothers.Smoother) error {
		got, err := s.Smooth(profile.Into(t.Context(), new(cl.Profile)), series)
		if _, fromDriver := errors.AsType[*cl.Error](err); err == nil {
			requireNear(t, got, want, exact)
		} else if !fromDriver {
			t.Fatalf("the error does not name the call: %v", err)
		}
		return err
	}
	whole := func() {
		if s, err := smoothers.New(model, &onFirst); err == nil {
			_, _ = try(s), s.Close()
		}
		c.requireNothingLive(t)
	}
	reached := slices.Clone(listingCalls)
	fail := func(call string, k int64, work func()) (failed bool) {
		if failed = c.failing(call, k, work); failed {
			reached = append(reached, call)
		}
		return failed
	}
	// These three happen only with nothing in the cache, and the last only after another failure.
	fail("clCreateProgramWithSource", 1, whole)
	c.failing("clBuildProgram", 1, func() { fail("clGetProgramBuildInfo", 1, whole) })
	fail("clGetProgramInfo", 1, whole)
	whole()
	calls := slices.DeleteFunc(boundCalls(t), func(call string) bool { return slices.Contains(listingCalls, call) })
	for _, call := range calls { // from opening to closing, at the start, the middle and the end
		before := c("calls:" + call).Load()
		whole()
		made := c("calls:"+call).Load() - before
		for _, k := range slices.Compact([]int64{1, (made + 1) / 2, made}) {
			fail(call, k, whole)
		}
	}
	s := open(t, model, onFirst)
	stagetest.Check(t, try(s))
	for _, call := range calls { // every one in a smoothing, after each of which the smoother must still work
		for k := int64(1); fail(call, k, func() { _ = try(s) }); k++ {
			stagetest.Check(t, try(s))
		}
	}
	stagetest.Check(t, s.Close())
	c.requireNothingLive(t)
	for _, call := range boundCalls(t) {
		if !slices.Contains(reached, call) {
			t.Errorf("%s never failed", call)
		}
	}
	t.Logf("%d failures", c("failures").Load())
}

// seasoned returns the last of enough calls under "auto" to have it look at the devices, and to meet a condition.
func seasoned(t *testing.T, s *smoothers.Smoother, series core.Series, until func(core.Summary) bool) *core.Estimate {
	t.Helper()
	got := new(core.Estimate)
	for deadline := time.Now().Add(5 * time.Minute); time.Now().Before(deadline); {
		if stagetest.Check(t, s.SmoothTo(t.Context(), got, series)); until(got.Summary) {
			return got
		}
	}
	t.Fatalf("it stayed at %+v", got.Summary)
	return nil
}

func retried(s core.Summary) bool { return len(s.Retries) > 0 }

func onDevice(s core.Summary) bool { return s.Device != "go" }

func TestADriverThatCannotBeListedLeavesGo(t *testing.T) {
	settings := []string{"old=1"}
	for _, call := range listingCalls {
		settings = append(settings, fmt.Sprintf("fail:%s=1", call))
	}
	for _, setting := range settings {
		t.Run(setting, func(t *testing.T) {
			if onCard(t, setting) == nil {
				return
			}
			model := builtin(t, "wiener-velocity")
			requireRan(t, seasoned(t, open(t, model, smoothers.Options{}), wandering(100_000, 2), retried).Summary, false, cl.ErrNoDriver.Error())
			if _, err := smoothers.New(model, &onFirst); err == nil {
				t.Error("a named device was opened")
			}
		})
	}
}

func TestAutoMeasuresOnceAndKeepsToGoIfThatIsFaster(t *testing.T) {
	c := onCard(t, "")
	if c == nil {
		return
	}
	all, err := cl.Devices()
	stagetest.Check(t, err)
	model, series := builtin(t, "wiener-velocity"), wandering(100_000, 2)
	seasoned(t, open(t, model, smoothers.Options{}), series, func(core.Summary) bool { return engine.Measured(all[0]) })
	engine.PretendMeasured(all[0], 0.9)
	calls := 0
	moved := c.during(func() {
		const thrice = 400 // the calls that load the drivers
		requireRan(t, seasoned(t, open(t, model, smoothers.Options{}), series, func(core.Summary) bool { calls++; return calls > thrice }).Summary, false, "")
	})
	if moved.launches > 0 {
		t.Errorf("a device that gains too little got %v launches", moved.launches)
	}
}

func TestAutoTakesTheFastestDeviceAndThenTheNext(t *testing.T) {
	c := onCard(t, "", "POCL_DEVICES=basic pthread")
	if c == nil {
		return
	}
	all, err := cl.Devices()
	stagetest.Check(t, err)
	engine.PretendMeasured(all[0], 0.5)
	engine.PretendMeasured(all[1], 0.1)
	model, series := builtin(t, "wiener-velocity"), wandering(100_000, 2)
	s, want := open(t, model, smoothers.Options{}), inGo(t, model, series)
	for _, expected := range []*cl.Device{all[1], all[0]} {
		got := seasoned(t, s, series, onDevice)
		if requireNear(t, got, want, exact); got.Summary.Device != expected.String() {
			t.Fatalf("it ran on %s, not %s", got.Summary.Device, expected)
		}
		requireRan(t, smooth(t, s, wandering(100, 2)).Summary, false, "")
		c.failing("clEnqueueNDRangeKernel", 3, func() { got = smooth(t, s, series) })
		requireNear(t, got, want, exact)
	}
	requireRan(t, smooth(t, s, series).Summary, false, "out of resources")
	stagetest.Check(t, s.Close())
	c.requireNothingLive(t)
}

func TestAStalledBuildHoldsNobodyUp(t *testing.T) {
	c := onCard(t, "stalled=1")
	if c == nil {
		return
	}
	model, series := builtin(t, "wiener-velocity"), wandering(100_000, 2)
	named := open(t, model, onFirst)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := named.Smooth(ctx, series); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("an interrupted build gave %v", err)
	}
	stagetest.Check(t, named.Close())

	all, err := cl.Devices()
	stagetest.Check(t, err)
	engine.PretendMeasured(all[0], 0.1)
	s := open(t, model, smoothers.Options{})
	got := seasoned(t, s, series, retried)
	requireRan(t, got.Summary, false, "still being built")
	requireNear(t, got, inGo(t, model, series), exact)
	c("stalled").Store(0)
	seasoned(t, s, series, onDevice)
	stagetest.Check(t, s.Close())
	c.requireNothingLive(t)
}
