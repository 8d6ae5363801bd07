package solve

import (
	"context"
	"slices"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
)

// Squares sets each cell's squared residual from a path, over the variance that the
// model and the weights, which may be nil, give it. That is NaN where it has no noise or no value.
func (s Solver) Squares(ctx context.Context, c *chain.Chain, path, weights, squares []float64) error {
	rows, m := c.Timeline(), len(c.System.Measurements)
	rows.Weights, s.Euler = squares, true // the kernel takes no step, and that rule needs the least preparing
	task := s.following(rows, slices.Repeat([]float64{1}, len(c.System.States)))
	task.Path = path
	if _, err := apply(ctx, s.Devices.Host, task, gen.Squares); err != nil || len(weights) == 0 && !c.System.Continuous {
		return err
	}
	return parallel.Rows(ctx, rows.Len(), func(first, end int) {
		for row := first; row < end; row++ {
			exposure := 1.0
			if c.System.Continuous {
				exposure = rows.Times[min(row+1, c.Starts[rows.SeriesOf(row)+1]-1)] - rows.Times[row]
			}
			for k := row * m; k < (row+1)*m; k++ {
				if squares[k] *= exposure; len(weights) > 0 {
					squares[k] *= weights[k]
				}
			}
		}
	})
}
