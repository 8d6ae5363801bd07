package smoothers

import (
	"context"

	"github.com/bucy-go/bucy/smoothers/internal/grid"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// startFromGrid makes the global optimum on a grid of states the starting path.
func (it *iterated) startFromGrid(ctx context.Context) (err error) {
	if it.global == nil {
		o := it.options
		settings := grid.Settings{Energy: o.Iteration.Energy, Sequential: o.Sequential, MaxStep: o.Integration.MaxStep}
		if it.global, err = grid.Solve(ctx, it.system, it.slice(0), settings); err != nil {
			return err
		}
		for _, text := range it.global.Warnings {
			it.warn(-1, text)
		}
	}
	copy(it.out.Estimate.Means, it.global.Means)
	it.guessGrid, it.guess = &nodes.Timeline{Times: it.global.Times}, it.global.Path
	return nil
}

// aboutGridPath gives the grid method's path the deviations of the model linearised about it.
func (it *iterated) aboutGridPath(ctx context.Context, base []int32) (*solution, error) {
	if base != nil {
		base = halved(base, 3)
	}
	s, err := it.solve(ctx, base, it.guessGrid, it.guess, 0)
	if err != nil {
		return nil, err
	}
	for row, mean := range it.global.Means {
		s.tables[0][s.grid.Node(row)] = mean
	}
	s.grid.Constant, s.search.current = 0, merit{cost: it.global.Cost}
	s.search.iterations, s.search.converged = 1, true
	summary := it.summary()
	summary.Method, summary.Device, summary.Precision = string(Grid), goDevice, 64
	summary.Sequential, summary.BlockSize = it.options.Sequential, it.global.BlockSize
	return s, nil
}
