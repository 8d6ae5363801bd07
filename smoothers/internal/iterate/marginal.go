package iterate

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// The marginal objective adds to the energy a linear cost, the tilt, that depends on
// the path through the smoother's covariances. Path and tilt are found in turn.

// retilt brings the tilt up to date with the current path.
func (s *search) retilt(ctx context.Context) error {
	if err := s.propose(ctx); err != nil {
		return err
	}
	if s.reject(); s.plain == nil { // the tilt starts at zero
		s.plain = new(account)
		s.plain.logLikelihood, s.plain.innovations = s.Result()
	}
	return s.Retilt(ctx)
}

// damp returns the share of a change to try first. A tilt that falls as its rate rises
// makes whole steps overshoot, so the share is halved whenever a change fails to shrink.
func (s *search) damp(previous float64) float64 {
	const least = 1.0 / 8 // which still converges where the tilt answers fifteen times too strongly
	if s.Objective == solve.Marginal && s.step > 0.9*previous {
		s.damping = max(least, s.damping/2)
	}
	return s.damping
}

// Distances from the MAP path to the marginal one, in standard deviations. Past apart the marginal
// one is taken. Near that, the MAP path may be over one from the truth, which is warned of. Shorter
// steps move both paths by a small share of a deviation, so beyond the outer two they decide nothing.
const surelyNear, nearlyApart, apart, surelyApart = 0.4, 0.7, 1, 2

// errApart ends the refining of a MAP path that is not going to be used.
var errApart = fmt.Errorf("%w: the most probable path is far from the marginal one", solve.ErrAbandoned)

// glance makes the check on a coarse mesh, where it is cheap.
func (w *walk) glance(ctx context.Context, coarse *Solution) error {
	if !w.checks || w.objective != solve.MAP || w.confirmed || coarse.unconverged != "" {
		return nil
	}
	distance, err := w.distanceToMarginal(ctx, coarse)
	if w.confirmed = err == nil && distance < surelyNear; err == nil && distance > surelyApart {
		return errApart
	}
	return err
}

// checkAgainstMarginal is given the outcome under MAP. That objective is right where data
// are dense and precise. Elsewhere its divergence term can pull a rate far out, or have no minimum.
func (s *series) checkAgainstMarginal(ctx context.Context, best *Solution, failure error) (*Solution, error) {
	const fewestIterations = 10 // under a lower limit, not converging says nothing of the objective
	distance, err := math.Inf(1), failure
	switch {
	case failure == nil && (best.confirmed || best.unconverged != "" && s.Limit < fewestIterations):
		return best, nil
	case failure == nil && best.unconverged == "":
		distance, err = s.distanceToMarginal(ctx, best)
	}
	if err != nil && !solve.OfSeries(err) && !errors.Is(err, errApart) {
		return nil, err
	}
	if err == nil && distance <= apart {
		if distance > nearlyApart {
			best.doubt = fmt.Sprintf("the most probable path is %.1f standard deviations from the marginal one, which is usually nearer the posterior's mean", distance)
		}
		return best, nil
	}
	other, err := s.fromBestStart(ctx, solve.Marginal)
	if err == nil && other.unconverged == "" || err != nil && !solve.OfSeries(err) || errors.Is(failure, errApart) {
		return other, err
	}
	if best != nil {
		best.doubt = "the most probable path could not be confirmed by the marginal one, so it may be over a standard deviation from the posterior's mean"
	}
	return best, failure
}

// distanceToMarginal iterates on a solution's own steps, only as far as it takes to tell.
func (s *series) distanceToMarginal(ctx context.Context, best *Solution) (distance float64, err error) {
	// A first step this small could only grow to one deviation if the tilt fed on itself threefold.
	const negligible, roughly, most = 0.25, 0.02, 40
	scratch, err := s.climb(ctx, best.start(), solve.Marginal, func(w *walk) (*Solution, error) {
		return w.inPass(ctx, best.mesh.nodesOnly(), w.path, solve.Marginal, func(pass *solve.Pass, _ *Solution) error {
			search, err := newSearch(ctx, pass, roughly)
			// A first step can overshoot, though not by that much.
			for distance = 0; err == nil && search.iterations < most && !search.converged && !search.stalled && distance <= 3*surelyApart; {
				if err = search.aim(ctx); err != nil || search.iterations == 0 && search.step < negligible {
					break
				}
				var path []float64
				if err = search.move(ctx); err == nil {
					path, err = pass.Look()
					distance = s.distance(path, best)
				}
			}
			if err == nil && pass.Verdict() == nil {
				best.plain = search.plain
			}
			if err == nil && w.attempt.Bits == 32 { // float64 is good enough to compare by, whatever its checks say
				return pass.Verdict()
			}
			return err
		})
	})
	s.recycle(scratch)
	return distance, err
}

// distance counts only measured rows, so that asking for other times changes nothing.
func (s *series) distance(path []float64, from *Solution) (distance float64) {
	rows, n := s.chain.Timeline(), len(from.Typical)
	for row := range rows.Len() {
		for i := 0; i < n && rows.Measured(row); i++ {
			k := from.Timeline.Node(row) * n
			distance = max(distance, math.Abs(path[k+i]-from.tables[0][k+i])/from.scale(k, i))
		}
	}
	return distance
}
