package iterate

import (
	"cmp"
	"context"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/grid"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// searchGrid finds the global optimum on a grid of states, whose range it takes from the filter's path.
func (s *series) searchGrid(ctx context.Context) (*grid.Result, error) {
	rows := s.chain.Series(0)
	guide := grid.Guide{Spread: math.Inf(1)}
	if len(s.chain.System.States) == 1 {
		begin, err := s.newFiltering().track(ctx)
		if err != nil && !solve.OfSeries(err) {
			return nil, err
		} else if err == nil {
			guide = grid.Guide{Path: make([]float64, rows.Rows()), Spread: begin.typical[0]}
			if err := s.chain.Timeline().Interpolate(ctx, guide.Path, begin.path); err != nil {
				return nil, err
			}
		}
	}
	settings := grid.Settings{Energy: s.Objective == solve.Energy, Sequential: s.Sequential, MaxStep: s.MaxStep}
	global, err := grid.Solve(ctx, s.chain.System, rows, guide, settings)
	if err != nil {
		return nil, err
	}
	for _, text := range global.Warnings {
		s.posterior.Warn(core.Warning{Row: -1, Text: text})
	}
	return global, nil
}

func (s *series) startFromGrid(ctx context.Context) (*start, error) {
	global, err := s.searchGrid(ctx)
	if err != nil {
		return nil, err
	}
	return s.newStart(nodes.Path{Times: global.Times, States: global.Path}, nil), nil
}

// byGrid gives the grid method's path the deviations of the model linearised about it.
func (s *series) byGrid(ctx context.Context) (*Solution, error) {
	const halvings = 3 // one pass has no second to extrapolate with, so its steps are shorter
	global, err := s.searchGrid(ctx)
	if err != nil {
		return nil, err
	}
	begin := s.newStart(nodes.Path{Times: global.Times, States: global.Path}, nil)
	found, err := s.climb(ctx, begin, solve.Energy, func(w *walk) (*Solution, error) {
		return w.once(ctx, w.midpointMesh().at(halvings), w.path, solve.Energy, true)
	})
	if err != nil {
		return nil, err
	}
	if err := found.Timeline.Interpolate(ctx, found.tables[0], begin.path); err != nil {
		return nil, err
	}
	found.cost, found.iterations, found.Objective = global.Cost, 1, cmp.Or(s.Objective, solve.MAP)
	summary := s.posterior.Summary()
	summary.Method, summary.Device, summary.Precision = "grid", engine.Go, 64
	summary.Sequential, summary.BlockSize = s.Sequential, global.BlockSize
	return found, nil
}
