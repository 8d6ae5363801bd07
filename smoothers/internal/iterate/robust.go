package iterate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// reweighting finds the most probable path under a Density, by smoothing with the
// normal noise that stands in for it at the last path.
type reweighting struct {
	Smoother
	chain     *chain.Chain
	posterior *solve.Posterior
	// weights and squares have each cell's, the latter NaN where it has no noise or no value.
	weights, squares []float64
	solutions        []*Solution
	rounds           int
}

func (s Smoother) newReweighting(c *chain.Chain, p *solve.Posterior) *reweighting {
	cells := len(c.Rows.Values)
	return &reweighting{s, c, p, slices.Repeat([]float64{1}, cells), make([]float64, cells), make([]*Solution, c.Count()), 1}
}

func (s Smoother) robust(ctx context.Context, c *chain.Chain, p *solve.Posterior) (*reweighting, error) {
	const mostRounds = 500
	s.Quiet, s.Cuts = true, false
	r := s.newReweighting(c, p)
	if err := s.smoothNormal(ctx, c, p, r.solutions); err != nil {
		return r, err
	}
	if err := cmp.Or(r.measure(ctx, p.Where(solve.Usable)), r.settle(ctx, p.Where(solve.Usable), mostRounds)); err != nil {
		return r, err
	}
	if err := r.reconsiderEnds(ctx, mostRounds); err != nil {
		return r, err
	}
	p.Estimate.Weights = slices.Clone(r.weights)
	for k, y := range c.Rows.Values {
		if math.IsNaN(y) {
			p.Estimate.Weights[k] = math.NaN()
		}
	}
	// Conclude says whether the last round of each series converged.
	p.Summary().Iterations, p.Summary().Converged = r.rounds, true
	// Both would be those of the reweighted Gaussian problem, which is not the model's.
	p.Estimate.HasLikelihood, p.Summary().HasCost, p.Summary().Cost = false, false, 0
	return r, nil
}

// weighted returns the chain with its own weights times the density's.
func (r *reweighting) weighted() *chain.Chain {
	if len(r.chain.Rows.Weights) == 0 {
		return r.chain.Weighted(r.weights)
	}
	return r.chain.Weighted(floats.MulTo(make([]float64, len(r.weights)), r.weights, r.chain.Rows.Weights))
}

// cells returns a series' share of a table with an entry for each cell.
func (r *reweighting) cells(table []float64, series int) []float64 {
	m := len(r.chain.System.Measurements)
	return table[r.chain.Starts[series]*m : r.chain.Starts[series+1]*m]
}

// smooth solves the chosen series with the present weights, and measures their residuals.
func (r *reweighting) smooth(ctx context.Context, chosen []int) error {
	solutions := make([]*Solution, len(chosen))
	for k, i := range chosen {
		solutions[k] = r.solutions[i]
	}
	err := r.posterior.Within(r.weighted(), chosen, func(c *chain.Chain, p *solve.Posterior) error { return r.smoothNormal(ctx, c, p, solutions) })
	for k, i := range chosen {
		r.solutions[i] = solutions[k]
	}
	return cmp.Or(err, r.measure(ctx, chosen))
}

// settle reweighs until each series' path stays put, as closely as a nonlinear one must.
func (r *reweighting) settle(ctx context.Context, active []int, mostRounds int) error {
	const settled = 1e-3
	p, n := r.posterior, len(r.chain.System.States)
	var previous []float64
	for round := 1; len(active) > 0; round++ {
		previous = append(previous[:0], p.Estimate.Means...)
		for _, i := range active {
			weights := r.cells(r.weights, i)
			for k, square := range r.cells(r.squares, i) {
				if !math.IsNaN(square) {
					weights[k] = r.Density.Weight(square)
				}
			}
		}
		if err := r.smooth(ctx, active); err != nil {
			return err
		}
		r.rounds++
		active = slices.DeleteFunc(active, func(i int) bool {
			moved := 0.0
			for k := r.chain.Starts[i] * n; k < r.chain.Starts[i+1]*n; k++ {
				if sd := p.Estimate.SDs[k]; sd > 0 {
					moved = max(moved, math.Abs(p.Estimate.Means[k]-previous[k])/sd)
				}
			}
			if round == mostRounds && moved > 10*settled && solve.Usable(p.Errors[i]) {
				p.Errors[i] = fmt.Errorf("%w: after %d reweightings the path still moves by %.2g standard deviations", core.ErrNotConverged, round, moved)
			}
			return !solve.Usable(p.Errors[i]) || moved <= settled || round == mostRounds
		})
	}
	return nil
}

// measure sets the squares of the chosen series from their paths.
func (r *reweighting) measure(ctx context.Context, chosen []int) error {
	rows, c, m := r.chain.Timeline(), r.chain, len(r.chain.System.Measurements)
	return parallel.Ranges(ctx, rows.Len(), 1<<12, false, func() (func(int, int), func()) {
		reader := rows.NewReader()
		reader.Path = r.posterior.Estimate.Means
		return func(first, end int) {
			for row := first; row < end; row++ {
				series := rows.SeriesOf(row)
				if _, listed := slices.BinarySearch(chosen, series); !listed {
					continue
				}
				known, exposure := rows.Measured(row) && reader.Node(row) == nil, 1.0
				if c.System.Continuous {
					exposure = rows.Times[min(row+1, c.Starts[series+1]-1)] - rows.Times[row]
				}
				for j := range m {
					k, variance := row*m+j, reader.Numbers[plan.R][j*m+j]
					if r.squares[k] = math.NaN(); known && variance > 0 {
						residual := reader.Residual(row, j)
						r.squares[k] = residual * residual * exposure / variance
					}
					if len(c.Rows.Weights) > 0 {
						r.squares[k] *= c.Rows.Weights[k]
					}
				}
			}
		}, nil
	})
}
