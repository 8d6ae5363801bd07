package iterate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

// temper chooses the prior from which to filter.
//
// Under a vague prior the first few noisy rows can throw a state that sets the
// speed of the dynamics, such as a turn rate, to a wild value that the filter
// never leaves. So the prior of such states is narrowed, as far as the first
// rows allow without surprise.
func (f *filtering) temper(ctx context.Context, samples core.Series) (err error) {
	system, times := f.chain.System, samples.Times
	first := sde.Point{U: samples.Inputs[:len(system.Inputs)], T: samples.Origin + times[0]}
	brief := times[min(trialSamples, len(times)-1)] - times[0]
	if f.prior = system; !system.Drift.Nonlinear || narrow(system, first, brief) == system {
		return nil
	}
	var priors []*sde.System
	for _, horizon := range []float64{times[len(times)-1] - times[0], brief, brief / 16, 0} {
		priors = append(priors, narrow(system, first, horizon))
	}
	f.prior, err = f.choosePrior(ctx, samples, slices.Compact(priors))
	return err
}

// pairRate is the root of |tr F F|, and so of the sum of the squares of F's
// eigenvalues: a rate that does not depend on the states' units.
func pairRate(f []float64, n int) float64 {
	sum := 0.0
	for k, entry := range f {
		sum += entry * f[k%n*n+k/n]
	}
	return math.Sqrt(math.Abs(sum))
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
		floats.Sub(change, base)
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
