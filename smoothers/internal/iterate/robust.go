package iterate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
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
	s.Quiet = true
	r := s.newReweighting(c, p)
	if err := r.smooth(ctx, p.Sound()); err != nil {
		return r, err
	}
	if err := r.settle(ctx, p.Where(solve.Usable), mostRounds); err != nil {
		return r, err
	}
	if err := r.reconsiderEnds(ctx, mostRounds); err != nil {
		return r, err
	}
	p.Estimate.Weights = append(p.Estimate.Weights[:0], r.weights...)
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
	return r.posterior.Within(r.weighted(), chosen, func(c *chain.Chain, p *solve.Posterior) error {
		if err := r.smoothNormal(ctx, c, p, solutions); err != nil {
			return err
		}
		given, squares, some := r.chain, r.squares, len(chosen) < r.chain.Count()
		if some {
			given, squares = given.Select(chosen, given.Length), make([]float64, len(c.Rows.Values))
		}
		err := r.Squares(ctx, given, p.Estimate.Means, given.Rows.Weights, squares)
		for k, i := range chosen {
			if r.solutions[i] = solutions[k]; some {
				squares = squares[copy(r.cells(r.squares, i), squares):]
			}
		}
		return err
	})
}

// settle reweighs until each series' path stays put, as closely as a nonlinear one must.
func (r *reweighting) settle(ctx context.Context, active []int, mostRounds int) error {
	const settled = 1e-3
	p := r.posterior
	var previous []float64
	for round := 1; len(active) > 0; round++ {
		if previous = engine.Aligned(previous, len(p.Estimate.Means)); len(active) == r.chain.Count() {
			previous, p.Estimate.Means = p.Estimate.Means, previous
		} else {
			copy(previous, p.Estimate.Means)
		}
		for _, i := range active {
			weights, squares := r.cells(r.weights, i), r.cells(r.squares, i)
			_ = parallel.Rows(ctx, len(weights), func(first, end int) { r.Density.Weigh(weights[first:end], squares[first:end]) }) // smooth sees to ctx
		}
		if err := r.smooth(ctx, active); err != nil {
			return err
		}
		r.rounds++
		active = slices.DeleteFunc(active, func(i int) bool {
			if !solve.Usable(p.Errors[i]) || round < mostRounds {
				return !solve.Usable(p.Errors[i]) || r.moved(i, previous, settled) <= settled
			}
			if moved := r.moved(i, previous, math.Inf(1)); moved > 10*settled {
				p.Errors[i] = fmt.Errorf("%w: after %d reweightings the path still moves by %.2g standard deviations", core.ErrNotConverged, round, moved)
			}
			return true
		})
	}
	return nil
}

// moved returns how far a series' path is from an earlier one, in standard deviations, but looks no further once that is over enough.
func (r *reweighting) moved(series int, previous []float64, enough float64) (moved float64) {
	tables := r.posterior.Series(series)
	previous = previous[r.chain.Starts[series]*len(r.chain.System.States):]
	for k, sd := range tables[1] {
		if change := math.Abs(tables[0][k] - previous[k]); sd > 0 && change > moved*sd {
			if moved = change / sd; moved > enough {
				break
			}
		}
	}
	return moved
}
