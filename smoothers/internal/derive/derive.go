// Package derive adds to a posterior what follows from it row by row: outputs, fitted
// values and residuals, and doubts that only the result can show.
package derive

import (
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Options says what the user asked for. A model's outputs need no asking.
type Options struct {
	Fitted, Residuals, Covariances bool
	// FilterAbout, if set, filters with the model linearised about the smoothed path.
	FilterAbout func(ctx context.Context, s solve.Solver, c *chain.Chain, p *solve.Posterior) error
}

// Suit returns a solver that finds the covariances if they will be needed. That is in float64,
// since the variance of a sum can be a small difference of them.
func (o Options) Suit(s solve.Solver, system *sde.System) solve.Solver {
	needed := o.Fitted && measuresSums(system)
	for i := range system.Outputs() {
		needed = needed || mixesStates(system.Equations.Outputs[i].Node)
	}
	if needed {
		s.Covariances, s.Bits = true, 64
	}
	return s
}

func mixesStates(n *expr.Node) bool { return len(expr.Symbols(expr.State, n)) > 1 }

func measuresSums(system *sde.System) bool {
	return system.Symbolic == nil || slices.ContainsFunc(system.Symbolic.Measure, mixesStates)
}

// After returns work that goes on to all the rest. The solver must be one from Suit.
func (o Options) After(ctx context.Context, s solve.Solver, c *chain.Chain, work func(*solve.Posterior) error) func(*solve.Posterior) error {
	return func(p *solve.Posterior) error {
		if o.Residuals && c.System.Continuous {
			return &core.OptionError{Option: "Residuals", Reason: "a residual is that of a sample, which continuous observation does not have"}
		} else if err := work(p); err != nil {
			return err
		}
		Doubt(ctx, c, p)
		if addOutputs(ctx, c, p); o.Fitted {
			addFitted(ctx, c, p)
		}
		if !o.Covariances {
			p.Estimate.Covariances = p.Estimate.Covariances[:0]
		}
		if o.Residuals {
			return o.addResiduals(ctx, s, c, p)
		}
		return ctx.Err()
	}
}

// overRows visits those of the series that have a result. Each worker has a visitor of its own, and a reader at the means.
func overRows(ctx context.Context, c *chain.Chain, p *solve.Posterior, newVisitor func(r *nodes.Reader) func(row int)) {
	rows := c.Timeline()
	_ = parallel.Ranges(ctx, rows.Len(), 1<<12, false, func() (func(int, int), func()) { // After sees to ctx
		r := rows.NewReader()
		r.Path, r.Observed = p.Estimate.Means, false
		visit := newVisitor(r)
		return func(first, end int) {
			for series := rows.SeriesOf(first); first < end; series++ {
				until := min(end, rows.Starts[series+1])
				for row := first; row < until && solve.Usable(p.Errors[series]); row++ {
					visit(row)
				}
				first = until
			}
		}, nil
	})
}

func blankTable(size int) []float64 { return slices.Repeat([]float64{math.NaN()}, size) }

// variance returns that of a function with the given slopes at a row. With no covariances, only one may be other than 0.
func variance(e *core.Estimate, row int, slopes []float64) (sum float64) {
	n := e.States
	for i, slope := range slopes {
		if slope == 0 {
			continue
		}
		sd := slope * e.SDs[row*n+i]
		sum += sd * sd
		for j := 0; j < i && len(e.Covariances) > 0; j++ {
			sum += 2 * slope * slopes[j] * e.Covariances[(row*n+i)*n+j]
		}
	}
	return max(sum, 0)
}
