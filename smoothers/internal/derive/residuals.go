package derive

import (
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

func (o Options) addResiduals(ctx context.Context, s solve.Solver, c *chain.Chain, p *solve.Posterior) error {
	e, m, n := &p.Estimate, len(c.System.Measurements), p.Estimate.States
	s.Covariances, s.Bits, s.Quiet, s.Predicts, s.Reference = measuresSums(c.System), 64, true, true, false
	weighted := withRobustWeights(c, e.Weights)
	weighted.Continues = false
	filtered, filter := s.NewPosterior(new(core.BatchEstimate), weighted), o.FilterAbout
	if filter == nil {
		filter = func(ctx context.Context, s solve.Solver, c *chain.Chain, p *solve.Posterior) error {
			return s.Filter(ctx, c, p)
		}
	}
	if err := filter(ctx, s, weighted, filtered); err != nil {
		return err
	}
	for i, err := range filtered.Errors {
		if !solve.Usable(p.Errors[i]) {
			filtered.Errors[i] = p.Errors[i]
		} else if err != nil {
			p.Warn(core.Warning{Row: c.Starts[i], Text: "there are no residuals, as the filter that gives them failed: " + err.Error()})
		}
	}
	e.Residuals, p.Summary().Build = blankTable(e.Rows()*m), p.Summary().Build+filtered.Summary().Build
	timeline := c.Timeline()
	overRows(ctx, c, filtered, func(r *nodes.Reader) func(int) {
		spreads := make([]float64, m)
		return func(row int) {
			if !timeline.Measured(row) || r.Node(row) != nil {
				return
			}
			for j := range spreads {
				spreads[j] = variance(&filtered.Estimate, row, r.Numbers[plan.H][j*n:][:n])
			}
			for j, residual := range r.Standardised(row, spreads) {
				if residual-residual == 0 && !math.IsInf(spreads[j], 1) {
					e.Residuals[row*m+j] = residual
				}
			}
		}
	})
	return ctx.Err()
}

// withRobustWeights applies any from robust smoothing, so that an outlier spoils only its own residual.
func withRobustWeights(c *chain.Chain, robust []float64) *chain.Chain {
	if len(robust) == 0 {
		return c.Weighted(c.Rows.Weights)
	}
	weights := slices.Clone(robust)
	for k, weight := range weights {
		if math.IsNaN(weight) {
			weights[k] = 1
		} else if len(c.Rows.Weights) > 0 {
			weights[k] *= c.Rows.Weights[k]
		}
	}
	return c.Weighted(weights)
}
