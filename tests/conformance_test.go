package tests

import (
	"fmt"
	"testing"

	"github.com/bucy-go/bucy/internal/conformance"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	for _, e := range allEngines(t) {
		for _, precision := range []int{64, 32} {
			if precision == 64 && !e.float64 || precision == 32 && e == referenceEngine {
				continue
			}
			t.Run(fmt.Sprint(e.name, "/", precision), func(t *testing.T) {
				conform(t, conformance.Config{Device: e.device, Precision: precision, Quick: e.openCL && !*full})
			})
		}
	}
}

func conform(t *testing.T, config conformance.Config) {
	config.Report = func(r conformance.Result) {
		if !r.Passed {
			t.Errorf("%s on %s: %s", r.Case, r.Device, r.Failure)
			return
		}
		t.Logf("%s: error %.1e in float%d on %s, build %v, solve %v, retries %q", r.Case, r.Error, r.Precision, r.Device, r.Build, r.Solve, r.Retries)
	}
	results, err := conformance.Run(t.Context(), config)
	check(t, err)
	if len(results) == 0 || results[len(results)-1].Case != conformance.SpeedCase {
		t.Errorf("the suite stopped after %d results", len(results))
	}
}
