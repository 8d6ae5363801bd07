package chain

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// Noiseless reports whether R is singular at any row that has a measurement.
func (c *Chain) Noiseless(ctx context.Context) bool {
	timeline, m := c.Timeline(), len(c.System.Measurements)
	if !c.System.Noise.Varies() {
		reader := timeline.NewReader()
		reader.Constants()
		return singular(linalg.NewRooter(m), reader.Numbers[plan.R])
	}
	variances := separateVariances(c.System)
	var found atomic.Bool
	_ = parallel.Ranges(ctx, timeline.Len(), 1<<12, false, func() (func(int, int), func()) { // the caller sees to ctx
		reader, rooter := timeline.NewReader(), linalg.NewRooter(m)
		reader.Stateless = true
		isSingular := func(node int) bool { return reader.Node(node) == nil && singular(rooter, reader.Numbers[plan.R]) }
		if variances != nil {
			machine, values := variances.NewMachine(), make([]float64, m)
			isSingular = func(node int) bool {
				at := reader.NodePoint(node)
				machine.Eval(values, nil, at.U, c.System.Values, at.T)
				return slices.Contains(values, 0)
			}
		}
		return func(first, end int) {
			for node := first; node < end && !found.Load(); node++ {
				if timeline.Measured(node) && isSingular(node) {
					found.Store(true)
				}
			}
		}, nil
	})
	return found.Load()
}

// separateVariances returns the program for R's diagonal if that is all of it, and otherwise nil.
func separateVariances(system *sde.System) *expr.Program {
	if system.Symbolic == nil {
		return nil
	}
	var diagonal []*expr.Node
	for k, entry := range system.Symbolic.Noise {
		if m := len(system.Measurements); k/m == k%m {
			diagonal = append(diagonal, entry)
		} else if !entry.Is(0) {
			return nil
		}
	}
	return expr.Compile(diagonal)
}
