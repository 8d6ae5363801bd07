package iterate

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"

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
	// A near start converges in a few iterations, and a filter's in a few more.
	const nearLimit, farLimit = 20, 40
	solutions := make([]*Solution, c.Count())
	err := s.eachLikelihood(ctx, c, p, solutions, func(i int, one *series) (*Solution, error) {
		if near == nil || s.Grid {
			return one.smooth(ctx)
		}
		one.hopeless = hopelessFor(near, i, floor)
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

// hopelessFor returns the test of whether one series alone will keep the total below floor.
func hopelessFor(near []*Solution, series int, floor float64) func(float64, int) bool {
	// Another series can gain its energy, and some orders of magnitude in the density of each cell. A
	// linearised likelihood is seldom short of the final one by margin, though the first may be by far more.
	const perCell, margin, firstMargin = 5, 20, 1e4
	for i, other := range near {
		if i != series {
			floor -= other.logLikelihood + other.innovations.Energy + perCell*other.innovations.Count
		}
	}
	return func(logLikelihood float64, iterations int) bool {
		return logLikelihood < floor-firstMargin || iterations > 0 && logLikelihood < floor-margin
	}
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
	// The likelihood changes in proportion to the path's error, and differences of it need four decimals.
	const precision = 0.05
	s.Objective = cmp.Or(s.Objective, solve.Energy)
	var failed atomic.Bool // one series' failure leaves no total, so the rest are spared
	return s.EachSeries(ctx, c, p, s.Progress != nil, func(solver solve.Solver, i int, c *chain.Chain, p *solve.Posterior) (err error) {
		if failed.Load() {
			return nil
		}
		defer func() { failed.CompareAndSwap(false, err != nil) }()
		one := s.newSeries(ctx, solver, observed(c), p, solve.Likelihood)
		one.precision = precision
		if solutions[i], err = find(i, one); err != nil {
			return err
		}
		return one.deliver(solutions[i])
	})
}
