package conformance

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/core"
)

func TestWrongResultsFail(t *testing.T) {
	c, err := Load("nile")
	if err != nil {
		t.Fatal(err)
	}
	for name, spoil := range map[string]func(*core.Estimate) error{
		"":           func(*core.Estimate) error { return nil },
		"mean":       func(e *core.Estimate) error { e.Means[50] += 2e-6 * e.SDs[50]; return nil },
		"sd":         func(e *core.Estimate) error { e.SDs[99] *= 1 + 1e-5; return nil },
		"sign":       func(e *core.Estimate) error { e.SDs[0] *= -1; return nil },
		"NaN":        func(e *core.Estimate) error { e.Means[0] = math.NaN(); return nil },
		"infinity":   func(e *core.Estimate) error { e.SDs[0] = math.Inf(1); return nil },
		"rows":       func(e *core.Estimate) error { e.Means = e.Means[1:]; return nil },
		"likelihood": func(e *core.Estimate) error { e.LogLikelihood += 1e-3; return nil },
		"retry":      func(e *core.Estimate) error { e.Summary.Retries = []string{"seam"}; return nil },
		"error":      func(*core.Estimate) error { return errors.New("refused") },
	} {
		got := &core.Estimate{
			States: 1, Means: slices.Clone(c.Smooth.values.Means), SDs: slices.Clone(c.Smooth.values.SDs),
			LogLikelihood: *c.LogLikelihood, HasLikelihood: true,
		}
		var s suite
		s.judge(t.Context(), c, "rts", c.Smooth.Distance, got, spoil(got))
		if r := s.results[0]; r.Passed != (name == "") || math.IsInf(r.Error, 0) || math.IsNaN(r.Error) {
			t.Errorf("spoiling %q gives %+v", name, r)
		}
	}
}

func TestLikelihoodToleranceIgnoresItsSize(t *testing.T) {
	for precision, off := range map[int]float64{64: 2e-4, 32: 0.1} {
		for _, size := range []float64{0, -1e6} {
			s, c := suite{Config: Config{Precision: precision}}, &Case{Tolerance: 1e-3, LogLikelihood: &size}
			fault := func(off float64) string {
				return s.fault(c, &core.Estimate{LogLikelihood: size + off, HasLikelihood: true}, Result{})
			}
			if fault(off) == "" || fault(off/4) != "" {
				t.Errorf("float%d, about %g: an error of %g gives %q, and a quarter of it %q", precision, size, off, fault(off), fault(off/4))
			}
		}
	}
}
