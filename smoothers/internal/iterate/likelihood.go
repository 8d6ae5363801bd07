package iterate

import (
	"cmp"
	"context"
	"errors"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

var errHopeless = &core.NumericalError{Row: -1, Reason: "these values fit too badly to be worth smoothing"}

// Likelihood leaves in p Laplace's approximation for each series of a validated chain: the
// likelihood of the model linearised about its path. It returns those paths.
//
// Given the solutions at other values of the parameters, it starts from them and keeps their
// steps, so that the result is smooth in the values. It then soon gives up on values that are
// hard to solve for, or whose log-likelihood is going to be far below floor.
func (s Smoother) Likelihood(ctx context.Context, c *chain.Chain, p *solve.Posterior, near []*Solution, floor float64) ([]*Solution, error) {
	// A near start converges in a few iterations, and a filter's in a few more. A linearised
	// likelihood is seldom short of the final one by margin.
	const nearLimit, farLimit, margin = 12, 30, 20
	solutions := make([]*Solution, c.Count())
	err := s.eachLikelihood(ctx, c, p, solutions, func(i int, one *series) (*Solution, error) {
		if near == nil || s.Grid {
			return one.smooth(ctx)
		}
		one.hopeless = func(logLikelihood float64) bool { return c.Count() == 1 && logLikelihood < floor-margin }
		one.Limit = min(s.Limit, nearLimit)
		found, err := one.resume(ctx, near[i])
		if err == nil && found.unconverged == "" || err != nil && (!solve.OfSeries(err) || errors.Is(err, errHopeless)) {
			return found, err
		}
		one.Limit = min(s.Limit, farLimit)
		begin, err := one.newFiltering().track(ctx)
		if err != nil {
			return nil, err
		}
		return one.from(ctx, begin, one.Objective)
	})
	return solutions, err
}

// Replan is Likelihood from solutions at the same values, with steps and sizes chosen afresh.
func (s Smoother) Replan(ctx context.Context, c *chain.Chain, p *solve.Posterior, same []*Solution) ([]*Solution, error) {
	solutions := make([]*Solution, c.Count())
	err := s.eachLikelihood(ctx, c, p, solutions, func(i int, one *series) (*Solution, error) {
		if s.Grid {
			return same[i], nil
		}
		return one.from(ctx, one.newStart(same[i].path(), same[i].tables[1]), one.Objective)
	})
	return solutions, err
}

func (s Smoother) eachLikelihood(ctx context.Context, c *chain.Chain, p *solve.Posterior, solutions []*Solution, find func(int, *series) (*Solution, error)) error {
	// The likelihood changes in proportion to the path's error, and differences of it need five digits.
	const precision = 0.01
	s.Objective = cmp.Or(s.Objective, solve.Energy)
	return p.EachSeries(ctx, c, p.Sound(), s.Progress != nil, func(i int, c *chain.Chain, p *solve.Posterior) (err error) {
		one := s.newSeries(ctx, observed(c), p, solve.Likelihood)
		one.precision = precision
		if solutions[i], err = find(i, one); err != nil {
			return err
		}
		return one.deliver(solutions[i])
	})
}
