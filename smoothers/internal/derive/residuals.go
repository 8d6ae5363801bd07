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

// addResiduals filters with an empty row before each, at the same time. The estimate there is the prediction.
func addResiduals(ctx context.Context, s solve.Solver, c *chain.Chain, p *solve.Posterior) error {
	e, m, n := &p.Estimate, len(c.System.Measurements), p.Estimate.States
	s.Covariances, s.Bits, s.Quiet = measuresSums(c.System), 64, true
	doubled := withEmptyRows(c, e.Weights)
	filtered := s.NewPosterior(new(core.BatchEstimate), doubled)
	if err := s.Filter(ctx, doubled, filtered); err != nil {
		return err
	}
	for i, err := range filtered.Errors {
		if err != nil && solve.Usable(p.Errors[i]) {
			p.Warn(core.Warning{Row: c.Starts[i], Text: "there are no residuals, as the filter that gives them failed: " + reasonOf(err)})
		}
	}
	predictions, predicted := &filtered.Estimate, make([]float64, len(e.Means))
	for row := range e.Rows() {
		copy(predicted[row*n:], predictions.Mean(2*row))
	}
	e.Residuals, p.Summary().Build = blankTable(e.Rows()*m), p.Summary().Build+filtered.Summary().Build
	overRows(ctx, c, filtered, func(r *nodes.Reader) func(int) {
		r.Path = predicted
		spreads := make([]float64, m)
		return func(row int) {
			if r.Node(row) != nil {
				return
			}
			for j := range spreads {
				spreads[j] = variance(predictions, 2*row, r.Numbers[plan.H][j*n:][:n])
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

// reasonOf leaves out the row, which is not one of the user's.
func reasonOf(err error) string { return solve.MoveRow(err, func(int) int { return -1 }).Error() }

// withEmptyRows also applies any weights from robust smoothing, so that an outlier spoils only its own residual.
func withEmptyRows(c *chain.Chain, robust []float64) *chain.Chain {
	doubled, m := *c, len(c.System.Measurements)
	doubled.Rows, doubled.Starts, doubled.Continues = core.Series{}, slices.Clone(c.Starts), false
	for i := range doubled.Starts {
		doubled.Starts[i] *= 2
	}
	rows, timeline, empty := &doubled.Rows, c.Timeline(), blankTable(m)
	for row := range c.Rows.Rows() {
		one := c.Rows.Slice(row, row+1)
		rows.Times, rows.Values = append(rows.Times, one.Times[0], one.Times[0]), append(append(rows.Values, empty...), one.Values...)
		rows.Inputs = append(append(rows.Inputs, one.Inputs...), one.Inputs...)
		c.System.NoJump(rows.Inputs[2*row*len(one.Inputs):])
		for k := 0; k < 2*m && len(one.Weights)+len(robust) > 0; k++ {
			weight := timeline.Weight(row, k%m)
			if len(robust) > 0 && !math.IsNaN(robust[row*m+k%m]) {
				weight *= robust[row*m+k%m]
			}
			rows.Weights = append(rows.Weights, weight)
		}
	}
	return &doubled
}
