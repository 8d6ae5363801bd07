package tests

import (
	"errors"
	"math"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

func TestMonteCarlo(t *testing.T) {
	t.Parallel()
	const runs, least, most = 200, 0.92, 0.98
	for name, times := range map[string][]float64{
		"pendulum": grid(251, 0.02), "coordinated-turn": grid(200, 0.25), "coordinated-turn-continuous": grid(501, 0.01),
	} {
		model, err := models.Builtin(name)
		check(t, err)
		t.Run(name, func(t *testing.T) {
			on(t, hostEngines(t)[:1], func(t *testing.T, device string) {
				converged, coverage := simulations(t, model, open(t, model, smoothers.Options{Device: device}), times, runs)
				t.Logf("%d of %d converge; the 95%% intervals cover %.1f%%", converged, runs, 100*coverage)
				if 100*converged < 99*runs || !(coverage >= least && coverage <= most) {
					t.Errorf("want 99%% to converge, and coverage from %g to %g", least, most)
				}
			})
		})
	}
}

// simulations returns how many runs converge, and the share of their states,
// over all rows, whose interval holds the truth.
func simulations(t *testing.T, model *models.Model, s *smoothers.Smoother, times []float64, runs int) (converged int, coverage float64) {
	covered, cells := 0, 0
	for seed := range uint64(runs) {
		series, truth, err := model.Simulate(t.Context(), core.Series{Times: times}, seed)
		check(t, err)
		got, err := s.Smooth(t.Context(), series)
		if errors.Is(err, core.ErrNotConverged) || errors.As(err, new(*core.NumericalError)) {
			t.Logf("seed %d: %v", seed, err)
			continue
		}
		check(t, err)
		converged++
		for i, mean := range got.Means {
			if !(math.Abs(mean)+got.SDs[i] <= math.MaxFloat64) {
				t.Fatalf("seed %d: no error, yet a mean is %v with sd %v", seed, mean, got.SDs[i])
			}
			if cells++; math.Abs(mean-truth[i]) <= 1.959964*got.SDs[i] {
				covered++
			}
		}
	}
	return converged, float64(covered) / float64(cells)
}
