//go:build linux && !noopencl

package engine_test

import (
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ebitengine/purego"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/conformance"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

// card gives the numbers of testdata/card.c, which presents PoCL as a discrete GPU.
type card func(name string) *atomic.Int64

// onCard returns nil once it has run the test again in a process with that loader. Drivers are listed only once in each.
func onCard(t *testing.T, settings string, environment ...string) (c card) {
	if _, inside := os.LookupEnv("CARD"); inside {
		library, err := purego.Dlopen("libOpenCL.so.1", purego.RTLD_NOW)
		stagetest.Check(t, err)
		purego.RegisterLibFunc(&c, library, "card_number")
		return c
	}
	t.Parallel()
	stagetest.PoCL(t)
	dir := t.TempDir()
	loader, err := exec.Command("cc", "-print-file-name=libOpenCL.so.1").Output()
	if err != nil && os.Getenv("CI") == "" {
		t.Skipf("the test loader needs a C compiler: %v", err)
	}
	run := func(command *exec.Cmd) {
		if out, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		} else if len(out) > 0 {
			t.Logf("%s", out)
		}
	}
	run(exec.Command("cc", "-shared", "-fPIC", "-Wall", "-Werror", `-DREAL="`+strings.TrimSpace(string(loader))+`"`,
		"-o", filepath.Join(dir, "libOpenCL.so.1"), "testdata/card.c", "-ldl", "-lpthread"))
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")
	child.Env = slices.Concat(os.Environ(), []string{"CARD=" + settings, "LD_LIBRARY_PATH=" + dir, "OCL_ICD_VENDORS=pocl.icd", "BUCY_CACHE=" + dir}, environment)
	run(child)
	return nil
}

// traffic is what some work moved and launched.
type traffic struct{ up, down, launches float64 }

func (c card) during(work func()) traffic {
	read := func() traffic {
		return traffic{float64(c("uploaded").Load()), float64(c("downloaded").Load()), float64(c("launches").Load())}
	}
	before := read()
	work()
	after := read()
	return traffic{after.up - before.up, after.down - before.down, after.launches - before.launches}
}

// requireNothingLive waits for builds that were left to finish alone.
func (c card) requireNothingLive(t *testing.T) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); c("live").Load() != 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%d objects were not freed", c("live").Load())
		}
	}
}

func builtin(t *testing.T, name string) *models.Model {
	model, err := models.Builtin(name)
	stagetest.Check(t, err)
	return model
}

// wandering returns irregular rows of two noisy positions, or of one.
func wandering(rows, width int) (series core.Series) {
	random := rand.New(rand.NewPCG(uint64(rows), 1))
	for now := 0.0; len(series.Times) < rows; now += 0.01 + 0.1*random.Float64() {
		series.Times = append(series.Times, now)
		for k := range width {
			series.Values = append(series.Values, 5*math.Sin(now/10+float64(k))+0.1*random.NormFloat64())
		}
	}
	return series
}

func open(t *testing.T, model *models.Model, options smoothers.Options) *smoothers.Smoother {
	t.Helper()
	s, err := smoothers.New(model, &options)
	stagetest.Check(t, err)
	t.Cleanup(func() { stagetest.Check(t, s.Close()) })
	return s
}

func smooth(t *testing.T, s *smoothers.Smoother, series core.Series) *core.Estimate {
	t.Helper()
	estimate, err := s.Smooth(t.Context(), series)
	stagetest.Check(t, err)
	return estimate
}

// inGo is the recursion in order, which shares no scan and no transfer with a device.
func inGo(t *testing.T, model *models.Model, series core.Series) *core.Estimate {
	return smooth(t, open(t, model, smoothers.Options{Device: "go", Sequential: true}), series)
}

func requireNear(t *testing.T, got, want *core.Estimate, tolerance float64) {
	t.Helper()
	if d := conformance.Distance(got, want); !(d <= tolerance) || math.Abs(got.LogLikelihood-want.LogLikelihood) > tolerance*float64(want.Rows()) {
		t.Fatalf("off by %.2g standard deviations, with the log-likelihood %v for %v: %+v", d, got.LogLikelihood, want.LogLikelihood, got.Summary)
	}
}

// requireRan holds a summary to where the work was done, and to its retries: none, or one with the words given.
func requireRan(t *testing.T, summary core.Summary, onDevice bool, words string) {
	t.Helper()
	retries := strings.Join(summary.Retries, "\n")
	if (summary.Device != "go") != onDevice || !strings.Contains(retries, words) || words == "" && retries != "" {
		t.Fatalf("it ran on %s with the retries %q", summary.Device, retries)
	}
}

func bytesIn(tables ...[]float64) float64 { return float64(8 * len(slices.Concat(tables...))) }
