package smoothers

import (
	"context"
	"errors"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// Sample draws whole paths from the posterior, each flat and row-major like
// Estimate.Means. The same seed gives the same paths. For a nonlinear model, or
// robust noise, the posterior is the Gaussian about the most probable path. The
// draws are made in order on the host.
func (s *Smoother) Sample(ctx context.Context, series core.Series, count int, seed uint64) (paths [][]float64, err error) {
	if count < 1 {
		return nil, &core.OptionError{Option: "count", Reason: "must be at least 1"}
	}
	err = s.use(ctx, nil, func() error {
		j, err := s.newJob(new(core.BatchEstimate), core.Batch{Series: series}, request{keepsPath: true})
		if err != nil {
			return err
		}
		grid, path, err := j.posterior(ctx)
		if err != nil {
			return err
		}
		p := j.newProblem(grid, path)
		drawn, err := p.Sample(ctx, count, seed)
		if err = p.explain(err); err != nil {
			return err
		}
		for _, onNodes := range drawn {
			paths = append(paths, make([]float64, len(j.out.Estimate.Means)))
			grid.AtRows(paths[len(paths)-1], onNodes)
		}
		return nil
	})
	return paths, err
}

// posterior returns the grid of the only series, and for a nonlinear model the path to linearise about.
func (j *job) posterior(ctx context.Context) (*nodes.Timeline, []float64, error) {
	if j.validate(ctx); j.options.Robust > 0 && j.out.Errors[0] == nil {
		if err := j.robust(ctx); err != nil {
			return nil, nil, err
		}
	}
	if err := j.out.Errors[0]; err != nil {
		return nil, nil, err
	}
	if !j.system.Linear() {
		return j.iterate(ctx)
	}
	grid, err := j.linearGrid(ctx)
	return grid, nil, errors.Join(err, j.out.Errors[0])
}
