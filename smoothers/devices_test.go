package smoothers

import (
	"errors"
	"math"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

func walk(t *testing.T, rows int) (*models.Model, core.Series) {
	t.Helper()
	model, err := models.Builtin("random-walk")
	if err != nil {
		t.Fatal(err)
	}
	times := make([]float64, rows)
	for k := range times {
		times[k] = float64(k) + 0.3*math.Sin(float64(k))
	}
	series, _, err := model.Simulate(t.Context(), core.Series{Times: times}, 1)
	if err != nil {
		t.Fatal(err)
	}
	return model, series
}

func open(t *testing.T, model *models.Model, device string) *Smoother {
	t.Helper()
	s, err := New(model, &Options{Device: device})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

// pocl returns an engine on a copy of the device's description, which a test may change.
func pocl(t *testing.T, change func(*cl.Device)) *engine.Engine {
	t.Helper()
	found, err := cl.Find("portable")
	if err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	device := *found
	change(&device)
	e, err := engine.NewOpenCL(&device)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func requireSame(t *testing.T, got, want *core.Estimate, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	for k, sd := range want.SDs {
		if !(math.Abs(got.Means[k]-want.Means[k])+math.Abs(got.SDs[k]-sd) <= 1e-9*sd) {
			t.Fatalf("entry %d is %g ± %g, not %g ± %g", k, got.Means[k], got.SDs[k], want.Means[k], sd)
		}
	}
	if !(math.Abs(got.LogLikelihood/want.LogLikelihood-1) < 1e-10) {
		t.Errorf("the log-likelihood is %g, not %g", got.LogLikelihood, want.LogLikelihood)
	}
}

func TestDataLargerThanOneBufferGoInChunks(t *testing.T) {
	model, series := walk(t, 20000)
	plain, small := open(t, model, "go"), open(t, model, "go")
	small.devices = engine.NewDevices(pocl(t, func(d *cl.Device) { d.MaxAlloc = 128 << 10 }), false, 64)
	for _, calls := range [][2]func() (*core.Estimate, error){
		{func() (*core.Estimate, error) { return plain.Smooth(t.Context(), series) }, func() (*core.Estimate, error) { return small.Smooth(t.Context(), series) }},
		{func() (*core.Estimate, error) { return plain.Filter(t.Context(), series) }, func() (*core.Estimate, error) { return small.Filter(t.Context(), series) }},
	} {
		want, errWant := calls[0]()
		got, errGot := calls[1]()
		requireSame(t, got, want, errors.Join(errWant, errGot))
		if s := got.Summary; s.Device == "go" || len(s.Retries) != 1 || !strings.Contains(s.Retries[0], "chunks") {
			t.Errorf("it ran on %s with the retries %q", s.Device, s.Retries)
		}
	}
}

func TestAutoKeepsSmallJobsInGoAndMovesLargeOnes(t *testing.T) {
	_ = pocl(t, func(*cl.Device) {}).Close()
	model, series := walk(t, 100000)
	s := open(t, model, "")
	spendEnoughForADriver(s)
	for rows, onGo := range map[int]bool{100: true, series.Rows(): false} {
		got, err := s.Smooth(t.Context(), series.Slice(0, rows))
		if err != nil || (got.Summary.Device == "go") != onGo {
			t.Errorf("%d rows: %+v, %v", rows, got.Summary, err)
		}
	}
}

func requireFallback(t *testing.T, s *Smoother, series core.Series, cause string) {
	t.Helper()
	want, errWant := open(t, s.model, "go").Smooth(t.Context(), series)
	got, errGot := s.Smooth(t.Context(), series)
	requireSame(t, got, want, errors.Join(errWant, errGot))
	if got.Summary.Device != "go" || !strings.Contains(strings.Join(got.Summary.Retries, ""), cause) {
		t.Errorf("it ran on %s with the retries %q", got.Summary.Device, got.Summary.Retries)
	}
}

func TestAutoLeavesAFailingDeviceAndANamedOneFails(t *testing.T) {
	model, series := walk(t, 100000)
	broken := pocl(t, func(*cl.Device) {})
	if err := broken.Close(); err != nil {
		t.Fatal(err)
	}
	auto, named := open(t, model, ""), open(t, model, "go")
	auto.devices, named.devices = engine.NewDevices(broken, true, 64), engine.NewDevices(broken, false, 64)
	requireFallback(t, auto, series, "failed")
	if _, err := named.Smooth(t.Context(), series); !errors.Is(err, cl.ErrClosed) {
		t.Errorf("a named device that fails gave %v", err)
	}
}

// Drivers are listed once in a process, so this runs in one of its own.
func TestAutoWithNoDriver(t *testing.T) {
	const vendors = "OCL_ICD_VENDORS"
	if os.Getenv(vendors) != "/nonexistent" {
		_ = pocl(t, func(*cl.Device) {}).Close() // the variable is that of Linux's loader
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestAutoWithNoDriver$")
		child.Env = append(os.Environ(), vendors+"=/nonexistent")
		if out, err := child.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	model, series := walk(t, 100000)
	s := open(t, model, "")
	spendEnoughForADriver(s)
	requireFallback(t, s, series, cl.ErrNoDriver.Error())
}

func TestTwinsAreUsedAndAgreeWithTheInterpreter(t *testing.T) {
	model, series := walk(t, 3000)
	s := open(t, model, "go")
	compiled, errCompiled := s.Smooth(t.Context(), series)
	s.options.Covariances = true // no twin is generated for this
	interpreted, errInterpreted := s.Smooth(t.Context(), series)
	requireSame(t, compiled, interpreted, errors.Join(errCompiled, errInterpreted))
	if !compiled.Summary.Compiled || interpreted.Summary.Compiled {
		t.Errorf("Compiled is %t with twins and %t without", compiled.Summary.Compiled, interpreted.Summary.Compiled)
	}
}

// spendEnoughForADriver makes "auto" believe that it has done the work that pays for loading one.
func spendEnoughForADriver(s *Smoother) {
	_, _ = s.devices.For(s.system, plan.Settings{Bits: 64}, math.MaxInt32)
}
