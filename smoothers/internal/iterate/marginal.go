package iterate

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// The marginal objective adds to the energy a linear cost, the tilt, that depends on
// the path through the smoother's covariances. Path and tilt are found in turn.

// relaxation sets how far the tilt moves towards what the path asks for, by Aitken's rule.
type relaxation struct {
	share    float64
	residual []float64
}

// retilt brings the tilt up to date with the current path.
func (s *search) retilt(ctx context.Context) error {
	if err := s.propose(ctx); err != nil {
		return err
	}
	s.reject()
	residual, err := s.MarginalTilt(ctx)
	if err != nil {
		return err
	}
	floats.Sub(residual, s.Tilt)
	floats.AddScaled(s.Tilt, s.relaxation.next(residual, s.Typical, s.iterations), residual)
	return nil
}

// next returns the share of a residual to take. The first is all of the tilt, and no guide to the rest.
func (r *relaxation) next(residual, typical []float64, iteration int) float64 {
	// The least keeps a step a fair measure of what is left, and the most is safe where the tilt feeds on itself.
	const least, most = 0.1, 1.5
	if iteration < 2 {
		r.share, r.residual = 1/float64(1+iteration), residual
		return r.share
	}
	along, squares := 0.0, 0.0
	for k, old := range r.residual {
		sd := typical[k%len(typical)]
		change := (old - residual[k]) * sd
		along, squares = along+old*sd*change, squares+change*change
	}
	if r.residual = residual; squares > 0 {
		r.share = min(most, max(least, r.share*along/squares))
	}
	return r.share
}

// checkAgainstMarginal is given the outcome under MAP. That objective is right where data
// are dense and precise, and can be far out where a state's noise is not what they show.
func (s *series) checkAgainstMarginal(ctx context.Context, best *Solution, failure error) (*Solution, error) {
	// Past one deviation the marginal path is taken. Near that, neither is far from
	// the other, but the MAP path may be over one from the truth.
	const apart, nearlyApart = 1, 0.7
	if failure != nil && !solve.OfSeries(failure) {
		return nil, failure
	}
	if failure != nil || best.unconverged != "" { // the divergence term can have no minimum
		if s.Limit < 10 {
			return best, failure
		}
		other, err := s.fromBestStart(ctx, solve.Marginal)
		if err != nil && !solve.OfSeries(err) || err == nil && other.unconverged == "" {
			return other, err
		}
		return best, failure
	}
	distance, other, err := s.distanceToMarginal(ctx, best)
	if err == nil && !(distance <= apart) {
		if other, err = s.from(ctx, other.start(), solve.Marginal); err == nil && other.unconverged == "" {
			other.iterations += best.iterations
			return other, nil
		}
	}
	switch {
	case err != nil && !solve.OfSeries(err):
		return nil, err
	case err != nil || !(distance <= apart):
		best.doubt = "the most probable path could not be confirmed by the marginal one, so it may be over a standard deviation from the posterior's mean"
	case distance > nearlyApart:
		best.doubt = fmt.Sprintf("the most probable path is %.1f standard deviations from the marginal one, which is usually nearer the posterior's mean", distance)
	}
	return best, nil
}

// distanceToMarginal iterates on a solution's own steps, only as far as it takes to tell.
func (s *series) distanceToMarginal(ctx context.Context, best *Solution) (distance float64, other *Solution, err error) {
	// A first step this small could only grow to one deviation if the tilt fed on itself threefold.
	const negligible, roughly, most = 0.25, 0.02, 40
	other, err = s.climb(ctx, best.start(), solve.Marginal, func(w *walk) (*Solution, error) {
		return w.inPass(ctx, best.mesh, w.path, solve.Marginal, func(pass *solve.Pass, found *Solution) error {
			search, err := newSearch(ctx, pass, roughly)
			for err == nil && search.iterations < most && !search.converged && !search.stalled {
				if err = search.aim(ctx); err != nil || search.iterations == 0 && search.step < negligible {
					break
				}
				err = search.move(ctx)
			}
			if err == nil && pass.Verdict() != nil && w.attempt.Bits == 32 { // float64 is good enough to compare by
				return pass.Verdict()
			}
			return cmp.Or(err, pass.Collect(ctx))
		})
	})
	if err != nil {
		return 0, nil, err
	}
	// Only measured rows count, so that asking for other times changes nothing.
	rows, n := s.chain.Timeline(), len(best.Typical)
	for row := range rows.Len() {
		for i := 0; i < n && rows.Measured(row); i++ {
			k := best.Timeline.Node(row)*n + i
			distance = max(distance, math.Abs(other.tables[0][k]-best.tables[0][k])/best.scale(k))
		}
	}
	return distance, other, nil
}
