package solve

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
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

// large is enough rows of a random walk to be worth a device.
const large = 100000

func walk(t *testing.T, rows int) *chain.Chain {
	system := stagetest.Walk(t)
	return chain.Of(system, stagetest.Rows(t, system, rows))
}

func on(devices *engine.Devices) Solver { return Solver{Options: Options{Bits: 64}, Devices: devices} }

// seasoned returns a solver under "auto" that believes it has done the work that pays for loading a driver.
func seasoned(t *testing.T) Solver {
	devices := engine.NewDevices(nil, true, 64)
	t.Cleanup(func() { stagetest.Check(t, devices.Release()) })
	_, _ = devices.For(stagetest.Walk(t), plan.Settings{Bits: 64}, math.MaxInt32)
	return on(devices)
}

func TestAutoKeepsSmallJobsInGoAndMovesLargeOnes(t *testing.T) {
	stagetest.PoCL(t)
	s := seasoned(t)
	for rows, onGo := range map[int]bool{100: true, large: false} {
		if p := linear(t, s, walk(t, rows), Smooth); p.Errors[0] != nil || (p.Summary().Device == engine.Go) != onGo {
			t.Errorf("%d rows: %+v, %v", rows, p.Summary(), p.Errors[0])
		}
	}
}

func requireFallback(t *testing.T, s Solver, c *chain.Chain, cause string) {
	t.Helper()
	got := &linear(t, s, c, Smooth).Estimate
	stagetest.Same(t, got, &linear(t, inGo(Options{}), c, Smooth).Estimate, stagetest.Rounding)
	if got.Summary.Device != engine.Go || !strings.Contains(strings.Join(got.Summary.Retries, ""), cause) {
		t.Errorf("it ran on %s with the retries %q", got.Summary.Device, got.Summary.Retries)
	}
}

func TestAutoLeavesAFailingDeviceAndANamedOneFails(t *testing.T) {
	broken, err := engine.NewOpenCL(stagetest.PoCL(t))
	stagetest.Check(t, err)
	stagetest.Check(t, broken.Close())
	c, named := walk(t, large), on(engine.NewDevices(broken, false, 64))
	requireFallback(t, on(engine.NewDevices(broken, true, 64)), c, "failed")
	if err := named.Linear(t.Context(), c, Smooth, named.NewPosterior(new(core.BatchEstimate), c)); !errors.Is(err, cl.ErrClosed) {
		t.Errorf("a named device that fails gave %v", err)
	}
}

// inOwnProcess reports whether the variable is set so. If not, it runs the test again in a process where it is.
func inOwnProcess(t *testing.T, variable, value string) bool {
	if os.Getenv(variable) == value {
		return true
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), variable+"="+value)
	if out, err := child.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return false
}

// Drivers are listed once in a process.
func TestAutoWithNoDriver(t *testing.T) {
	const vendors, none = "OCL_ICD_VENDORS", "/nonexistent"
	if os.Getenv(vendors) != none {
		stagetest.PoCL(t) // the variable is that of Linux's loader
	}
	if inOwnProcess(t, vendors, none) {
		requireFallback(t, seasoned(t), walk(t, large), cl.ErrNoDriver.Error())
	}
}
