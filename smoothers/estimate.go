package smoothers

import (
	"context"
	"fmt"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/iterate"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Smooth estimates each row from all rows. With an error that wraps
// core.ErrNotConverged it also returns the last iterate.
func (s *Smoother) Smooth(ctx context.Context, series core.Series) (*core.Estimate, error) {
	return fresh(ctx, series, s.SmoothTo)
}

// Filter estimates each row from the rows up to it. For a nonlinear model it is
// the extended Kalman filter, which runs on the Go engine.
func (s *Smoother) Filter(ctx context.Context, series core.Series) (*core.Estimate, error) {
	return fresh(ctx, series, s.FilterTo)
}

func fresh(ctx context.Context, series core.Series, to func(context.Context, *core.Estimate, core.Series) error) (*core.Estimate, error) {
	dst := new(core.Estimate)
	err := to(ctx, dst, series)
	if !solve.Usable(err) {
		return nil, err
	}
	return dst, err
}

// SmoothTo is Smooth into dst, whose memory it reuses.
func (s *Smoother) SmoothTo(ctx context.Context, dst *core.Estimate, series core.Series) error {
	return s.one(ctx, dst, series, solve.Smooth)
}

// FilterTo is Filter into dst, whose memory it reuses.
func (s *Smoother) FilterTo(ctx context.Context, dst *core.Estimate, series core.Series) error {
	return s.one(ctx, dst, series, solve.Filter)
}

// SmoothBatch smooths many series, which share their launches. If some
// fail, the error wraps ErrSomeSeries and dst holds the others.
func (s *Smoother) SmoothBatch(ctx context.Context, dst *core.BatchEstimate, batch core.Batch) error {
	return s.many(ctx, dst, batch, solve.Smooth)
}

// FilterBatch is to Filter as SmoothBatch is to Smooth.
func (s *Smoother) FilterBatch(ctx context.Context, dst *core.BatchEstimate, batch core.Batch) error {
	return s.many(ctx, dst, batch, solve.Filter)
}

// Sample draws whole paths from the posterior, each flat and row-major like
// Estimate.Means. The same seed gives the same paths, though not in another release
// or on the reference engine. For a nonlinear model, or robust noise, the posterior
// is the Gaussian about the most probable path. It works in float64.
func (s *Smoother) Sample(ctx context.Context, series core.Series, count int, seed uint64) (paths [][]float64, err error) {
	if count < 1 {
		return nil, &core.OptionError{Option: "count", Reason: "must be at least 1"}
	}
	err = s.use(ctx, nil, func() error {
		c, err := chain.New(s.system, core.Batch{Series: series})
		if err == nil {
			paths, err = s.iterator().Sample(ctx, c, count, seed)
		}
		return err
	})
	return paths, err
}

func (s *Smoother) one(ctx context.Context, dst *core.Estimate, series core.Series, goal solve.Goal) error {
	return s.use(ctx, &dst.Summary, func() error {
		c, err := chain.New(s.system, core.Batch{Series: series})
		if err == nil {
			solver, work := s.estimation(ctx, c, goal)
			_, err = solver.One(dst, c, work)
		}
		return err
	})
}

func (s *Smoother) many(ctx context.Context, dst *core.BatchEstimate, batch core.Batch, goal solve.Goal) error {
	return s.use(ctx, &dst.Estimate.Summary, func() error {
		c, err := chain.New(s.system, batch)
		if err != nil {
			return err
		}
		solver, work := s.estimation(ctx, c, goal)
		p := solver.NewPosterior(dst, c)
		if err := work(p); err != nil {
			return err
		}
		if failed := p.Conclude(); len(failed) > 0 {
			return fmt.Errorf("%w: %d of %d, of which the first is series %d: %s",
				ErrSomeSeries, len(failed), c.Count(), failed[0], p.Errors[failed[0]].Error())
		}
		return nil
	})
}

// estimation returns the work that hands a chain to the stage for its kind, and the solver that it uses.
func (s *Smoother) estimation(ctx context.Context, c *chain.Chain, goal solve.Goal) (solve.Solver, func(*solve.Posterior) error) {
	stage, deriver := s.iterator(), s.deriver()
	stage.Solver = deriver.Suit(stage.Solver, s.system)
	var solutions []*iterate.Solution
	if deriver.Residuals && goal == solve.Smooth && !s.system.Linear() {
		deriver.FilterAbout = func(ctx context.Context, solver solve.Solver, c *chain.Chain, p *solve.Posterior) error {
			return iterate.Smoother{Solver: solver}.FilterAbout(ctx, c, p, solutions)
		}
	}
	return stage.Solver, deriver.After(ctx, stage.Solver, c, func(p *solve.Posterior) (err error) {
		switch {
		case deriver.FilterAbout != nil:
			solutions, err = stage.SmoothAndKeep(ctx, c, p)
			return err
		case goal == solve.Smooth && stage.Iterates(s.system):
			return stage.Smooth(ctx, c, p)
		case goal == solve.Filter && s.options.Robust > 0:
			return errRobustFilter()
		case s.system.Linear():
			return stage.Linear(ctx, c, goal, p)
		}
		return stage.Filter(ctx, c, p)
	})
}

func errRobustFilter() error {
	return &core.OptionError{Option: "Robust", Reason: "outliers are judged from the whole series, so only smoothing can be robust"}
}
