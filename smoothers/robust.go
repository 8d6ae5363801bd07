package smoothers

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// robust finds the most probable path under Student-t noise by reweighting: with
// v degrees of freedom, a cell whose residual is z deviations gets the weight
// (v + 1)/(v + z^2). Each round lowers the cost. A series leaves when its path has settled.
func (j *job) robust(ctx context.Context) error {
	const settled, mostRounds = 1e-3, 500
	given, n := j.rows.Weights, len(j.system.States)
	weights := slices.Repeat([]float64{1}, len(j.rows.Values))
	if err := j.solve(ctx); err != nil {
		return err
	}
	j.rows.Weights = slices.Repeat([]float64{1}, len(weights))
	active := j.withResults(nil)
	for round := 2; len(active) > 0; round++ {
		previous := slices.Clone(j.out.Estimate.Means)
		if err := j.reweigh(ctx, active, weights, given); err != nil {
			return err
		}
		j.rows.Guess, j.summary().Cost = previous, 0
		if j.system.Linear() {
			j.rows.Guess = nil
		}
		if err := j.subset(active, func(rest *job) error { return rest.solve(ctx) }); err != nil {
			return err
		}
		j.summary().Iterations = round
		active = slices.DeleteFunc(j.withResults(active), func(i int) bool {
			moved := 0.0
			for k := j.starts[i] * n; k < j.starts[i+1]*n; k++ {
				if sd := j.out.Estimate.SDs[k]; sd > 0 {
					moved = max(moved, math.Abs(j.out.Estimate.Means[k]-previous[k])/sd)
				}
			}
			if round == mostRounds && moved > 10*settled {
				j.out.Errors[i] = fmt.Errorf("%w: after %d reweightings the path still moves by %.2g standard deviations", core.ErrNotConverged, round, moved)
			}
			return moved <= settled || round == mostRounds
		})
	}
	for k, y := range j.rows.Values {
		if math.IsNaN(y) {
			weights[k] = math.NaN()
		}
	}
	j.out.Estimate.Weights = weights
	// Both would be those of the reweighted Gaussian problem, which is not the model's.
	j.out.Estimate.HasLikelihood, j.summary().HasCost, j.summary().Cost = false, false, 0
	return nil
}

// withResults returns those of the series (nil: of all) that have a path.
func (j *job) withResults(among []int) (found []int) {
	for i, err := range j.out.Errors {
		if _, listed := slices.BinarySearch(among, i); usable(err) && (listed || among == nil) {
			found = append(found, i)
		}
	}
	return found
}

// reweigh sets the weights from the residuals, and the series' own to those times the given ones.
func (j *job) reweigh(ctx context.Context, active []int, weights, given []float64) error {
	grid, m, freedom := j.grid(), len(j.system.Measurements), j.options.Robust
	return parallel.Ranges(ctx, grid.Len(), 1<<12, false, func() (func(int, int), func()) {
		r := grid.NewReader()
		r.Path = j.out.Estimate.Means
		return func(first, end int) {
			for row := first; row < end; row++ {
				series := grid.SeriesOf(row)
				if _, listed := slices.BinarySearch(active, series); !listed || !r.Measured(row) || r.Node(row) != nil {
					continue
				}
				span := 1.0
				if j.system.Continuous {
					span = j.rows.Times[min(row+1, j.starts[series+1]-1)] - j.rows.Times[row]
				}
				for i := range m {
					k, prior := row*m+i, 1.0
					if len(given) > 0 {
						prior = given[k]
					}
					residual := j.rows.Values[k] - r.Numbers[plan.Measure][i]
					if len(j.system.Angles) > 0 && j.system.Angles[i] {
						residual = sde.Wrap(residual)
					}
					if variance := r.Numbers[plan.R][i*m+i]; variance > 0 && !math.IsNaN(residual) {
						weights[k] = max(1e-200, (freedom+1)/(freedom+residual*residual*prior*span/variance))
					}
					j.rows.Weights[k] = weights[k] * prior
				}
			}
		}, nil
	})
}
