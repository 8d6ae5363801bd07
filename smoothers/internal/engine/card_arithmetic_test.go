//go:build linux && !noopencl

package engine_test

import (
	"fmt"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/conformance"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

// biased makes a function too large by that many units in float32's last place. PoCL's own is called _cl_NAME.
func biased(function string, units int) string {
	return fmt.Sprintf("CARD_PRELUDE=static __attribute__((overloadable)) float high(float x) { return as_float(as_int(x) + %d); }\n"+
		"static __attribute__((overloadable)) double high(double x) { return x; }\n#undef %s\n#define %[2]s(...) high(_cl_%[2]s(__VA_ARGS__))", units, function)
}

// gauge returns a level that drifts slowly, and is read through a function with that much noise.
func gauge(t *testing.T, reading string, level, sd float64) (*models.Model, core.Series) {
	model := stagetest.Model(t, fmt.Sprintf("states = [\"x\"]\n[drift]\nx = 0\n[diffusion]\nx = %v\n[measurements]\ny = %q\n[noise]\ny = %[4]v\n"+
		"[prior.mean]\nx = %[3]v\n[prior.covariance]\nx = %[4]v\n", sd*sd/10, reading, level, sd*sd))
	series, _, err := model.Simulate(t.Context(), core.Series{Times: wandering(300, 0).Times}, 1)
	stagetest.Check(t, err)
	return model, series
}

func TestAPermittedBiasNeverSpoilsAResult(t *testing.T) {
	for _, test := range []struct {
		function, reading string
		units             int
		level             float64
	}{{"pow", "x^1.1", 15, 1.01}, {"exp", "exp(x)", 2, 0}} {
		t.Run(test.function, func(t *testing.T) {
			if onCard(t, "", biased(test.function, test.units)) == nil {
				return
			}
			kept := 0
			for sd := 1e-2; sd > 1e-6; sd /= 2 {
				model, series := gauge(t, test.reading, test.level, sd)
				got := smooth(t, open(t, model, smoothers.Options{Device: "0", Precision: 32}), series)
				// Twice what the checks allow float32, since they allow that once for each source of error.
				if d := conformance.Distance(got, inGo(t, model, series)); !(d <= 0.02) {
					t.Errorf("with noise of %.2g it is off by %.2g standard deviations: %+v", sd, d, got.Summary)
				}
				if got.Summary.Precision == 32 && got.Summary.Device != "go" {
					kept++
				}
			}
			if kept == 0 {
				t.Error("float32 was always given up")
			}
		})
	}
}

func TestAFunctionWorseThanPermittedIsLeftToGo(t *testing.T) {
	if onCard(t, "", biased("pow", 40)) == nil {
		return
	}
	in32 := smoothers.Options{Device: "0", Precision: 32}
	model, series := gauge(t, "x^1.1", 1, 0.01)
	requireRan(t, smooth(t, open(t, model, in32), series).Summary, false, "pow is out by")
	model, series = gauge(t, "x", 1, 0.01)
	requireRan(t, smooth(t, open(t, model, in32), series).Summary, true, "")
}

func TestPairsNeedADeviceThatRoundsAsItIsTold(t *testing.T) {
	for settings, onDevice := range map[string]bool{"contracts=0": true, "contracts=1": false} {
		t.Run(settings, func(t *testing.T) {
			if onCard(t, settings) == nil {
				return
			}
			model, series := builtin(t, "random-walk"), wandering(100, 1)
			for k := range series.Values { // a climb that plain float32 cannot resolve
				series.Values[k] += 1e5 * float64(k)
			}
			got := smooth(t, open(t, model, smoothers.Options{Device: "0", Precision: 32}), series)
			requireRan(t, got.Summary, onDevice, map[bool]string{true: "float32: ", false: "does not round as it is told"}[onDevice])
			if d := conformance.Distance(got, inGo(t, model, series)); !got.Summary.Extended || !(d <= 0.01) {
				t.Errorf("off by %.2g standard deviations: %+v", d, got.Summary)
			}
		})
	}
}
