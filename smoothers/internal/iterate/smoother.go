// Package iterate is the outer loop: it smooths nonlinear models, and noise that is
// not normal, by repeating the linear passes of package solve. It chooses the start,
// the steps and the objective.
package iterate

import (
	"cmp"
	"context"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Options says how to iterate.
type Options struct {
	// Objective is empty to take MAP, and check that against Marginal.
	Objective      solve.Objective
	Exactly, Limit int
	// Grid takes the path from the grid method, and StartFromGrid only starts there.
	Grid, StartFromGrid bool
	// Density is nil for normal noise.
	Density  Density
	Progress func(Progress)
}

// Progress describes an iteration that has just ended.
type Progress struct {
	Iteration            int
	Cost, Step, Fraction float64
	Nodes                int
}

// Smoother is a value, like the solver that it uses.
type Smoother struct {
	solve.Solver
	Options
	// sampling keeps forecasts in the iteration, since draws need one linearisation of the whole path.
	sampling bool
}

// Iterates reports whether a model needs more than one linear pass.
func (s Smoother) Iterates(system *sde.System) bool { return s.linearises(system) || s.Density != nil }

func (s Smoother) linearises(system *sde.System) bool { return !system.Linear() || s.Grid }

// Smooth estimates every series. The error of one is left in p.
func (s Smoother) Smooth(ctx context.Context, c *chain.Chain, p *solve.Posterior) error {
	if s.Hold(c); s.Density != nil {
		_, err := s.robust(ctx, c, p)
		return err
	}
	return s.smoothNormal(ctx, c, p, nil)
}

// smoothNormal starts each series of a nonlinear model from its entry in
// solutions, if it has one, and leaves the new one there. Solutions may be nil.
func (s Smoother) smoothNormal(ctx context.Context, c *chain.Chain, p *solve.Posterior, solutions []*Solution) error {
	if !s.linearises(c.System) {
		return s.Linear(ctx, c, solve.Smooth, p)
	}
	c.Validate(ctx, p.Errors)
	err := s.EachSeries(ctx, c, p, s.Progress != nil, func(solver solve.Solver, i int, c *chain.Chain, p *solve.Posterior) (err error) {
		one := s.newSeries(ctx, solver, c, p, solve.Smooth)
		if !s.sampling {
			one.chain = observed(one.chain)
			one.forecasts = one.chain.Rows.Rows() < c.Rows.Rows()
		}
		var best *Solution
		if one.borrows = solutions == nil; one.borrows || solutions[i] == nil || s.Grid {
			best, err = one.smooth(ctx)
		} else {
			best, err = one.resume(ctx, solutions[i])
		}
		if err != nil {
			return err
		}
		if solutions != nil {
			solutions[i] = best
		}
		if err = one.deliver(best); one.forecasts {
			return cmp.Or(one.forecast(ctx, c, best), err)
		}
		return err
	})
	for _, i := range p.Where(solve.Usable) {
		if !s.Quiet && !c.System.Continuous {
			p.WarnOfMisfit(i, p.Innovations[i], solve.BadStart)
		}
	}
	return err
}

// Sample draws paths of the only series from the Gaussian about the most probable one.
func (s Smoother) Sample(ctx context.Context, c *chain.Chain, count int, seed uint64) (_ [][]float64, err error) {
	s.sampling = true
	if err := c.Fault(ctx, 0); err != nil {
		return nil, err
	}
	solutions := make([]*Solution, 1)
	if s.Density != nil || !c.System.Linear() {
		p := s.NewPosterior(new(core.BatchEstimate), c)
		if s.Density == nil {
			err = s.smoothNormal(ctx, c, p, solutions)
		} else {
			var r *reweighting
			r, err = s.robust(ctx, c, p)
			c, solutions = r.weighted(), r.solutions
		}
		if err = cmp.Or(err, p.Errors[0]); err != nil {
			return nil, err
		}
	}
	if c.System.Linear() {
		return s.Solver.Sample(ctx, c, solve.Linearisation{}, nil, count, seed)
	}
	return s.Solver.Sample(ctx, c, solutions[0].Linearisation, solutions[0].tables[0], count, seed)
}
