package extended

import (
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

// trialBins is the length of the run by which a prior is judged.
const trialBins = 128

// temper returns the system from which to start.
//
// Under a vague prior the first few noisy rows can throw a state that sets the
// speed of the dynamics, such as a turn rate, to a wild value that the filter
// never leaves. So the prior of such states is narrowed, as far as the first
// rows allow without surprise.
func temper(ctx context.Context, system *sde.System, series core.Series) *sde.System {
	const unsurprised = 1.5
	times, first := series.Times, newTable(system, series).point(0)
	brief := times[min(trialBins, len(times)-1)] - times[0]
	if !system.Drift.Nonlinear || narrow(system, first, brief) == system {
		return system
	}
	best, least := system, math.Inf(1)
	for _, horizon := range []float64{times[len(times)-1] - times[0], brief, brief / 16, 0} {
		trial := narrow(system, first, horizon)
		s := newStarter(ctx, trial, series, nil)
		if s.filterBins(trialBins) != nil || s.cells == 0 {
			continue
		}
		if surprise := s.surprise / float64(s.cells); surprise < least/unsurprised {
			best, least = trial, surprise
		}
		if least <= unsurprised {
			break
		}
	}
	return best
}

// narrow returns the system with a prior under which no state's deviation
// changes the dynamics by more than a turn or two within the horizon. That is
// the system itself if its own prior will do.
func narrow(system *sde.System, at sde.Point, horizon float64) *sde.System {
	const radians, widest = 10, 1e30
	n, model := len(system.States), system.NewEvaluator()
	f, base, change := make([]float64, n), make([]float64, n*n), make([]float64, n*n)
	at.X = slices.Clone(system.PriorMean)
	if horizon == 0 || model.Drift(f, base, at) != nil {
		return system
	}
	tooWide := func(i int, sd float64) bool {
		at.X[i] += sd
		err := model.Drift(f, change, at)
		at.X[i] = system.PriorMean[i]
		addScaled(change, -1, base)
		return err != nil || !(pairRate(change, n)*horizon <= radians)
	}
	narrowed, changed := *system, false
	narrowed.PriorCovariance = slices.Clone(system.PriorCovariance)
	for i := range n {
		given := math.Sqrt(system.PriorCovariance[i*n+i])
		sd := min(given, widest)
		if sd == 0 || !tooWide(i, sd) {
			continue
		}
		for sd > 1/widest && tooWide(i, sd) {
			sd /= 2
		}
		for j := range n {
			narrowed.PriorCovariance[i*n+j] *= sd / given
			narrowed.PriorCovariance[j*n+i] *= sd / given
		}
		narrowed.PriorCovariance[i*n+i], changed = sd*sd, true
	}
	if !changed {
		return system
	}
	return &narrowed
}
