package iterate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Rows after the last measurement say nothing of those before. They are left out of the
// iteration, which a long forecast's errors could only upset, and filtered afterwards.

// observed returns the only series of a chain up to its last measurement.
func observed(c *chain.Chain) *chain.Chain {
	rows := max(1, c.Timeline().Horizon(0))
	if c.System.Continuous { // the next row ends the observation
		rows = min(rows+1, c.Rows.Rows())
	}
	return c.Select([]int{0}, func(int) int { return rows })
}

// forecast fills the rows of the whole chain that follow a solution's, which are filled already.
func (s *series) forecast(ctx context.Context, whole *chain.Chain, best *Solution) error {
	p, last := s.posterior, s.chain.Rows.Rows()-1
	rest := whole.Series(0).Slice(last, whole.Rows.Rows())
	rest.Values, rest.Weights, rest.Guess = slices.Repeat([]float64{math.NaN()}, len(rest.Values)), nil, nil
	c := chain.Of(whole.System, rest).Between(best.end.About(p.Estimate.Mean(last)), nil)
	own, solver := p.For(c), s.Solver
	solver.Quiet = true
	if err := solver.Filter(ctx, c, own); err != nil || own.Errors[0] != nil {
		return cmp.Or(err, solve.ShiftRow(own.Errors[0], last))
	}
	p.Rows(last+1, whole.Rows.Rows()).CopyFrom(own.Rows(1, rest.Rows()))
	p.Summary().Nodes += own.Summary().Nodes - 1
	p.Summary().Build += own.Summary().Build
	return nil
}
