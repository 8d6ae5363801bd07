package chain

import (
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// mostRows keeps row numbers, substeps included, within 32 bits.
const mostRows = math.MaxInt32/2 - nodes.MostSubsteps

func checkShape(system *sde.System, batch core.Batch) error {
	bad := func(reason string) error { return &core.DataError{Row: -1, Reason: reason} }
	series, rows := batch.Series, batch.Series.Rows()
	if rows == 0 {
		return bad("there are no rows")
	}
	if rows > mostRows {
		return bad(fmt.Sprintf("%d rows are more than the %d that one call takes: work in chunks", rows, mostRows))
	}
	for _, table := range []struct {
		name          string
		length, width int
		optional      bool
	}{
		{"Values", len(series.Values), len(system.Measurements), false},
		{"Inputs", len(series.Inputs), len(system.GivenInputs()), false},
		{"Added", len(series.Added), 1, true},
		{"Weights", len(series.Weights), len(system.Measurements), true},
		{"Guess", len(series.Guess), len(system.States), true},
	} {
		if table.length != rows*table.width && (table.length > 0 || !table.optional) {
			return bad(fmt.Sprintf("%s has %d numbers, but %d rows of %d columns need %d", table.name, table.length, rows, table.width, rows*table.width))
		}
	}
	total := 0
	for i, length := range batch.Lengths {
		if total += length; length <= 0 || length > rows {
			return bad(fmt.Sprintf("Lengths gives series %d %d rows", i, length))
		}
	}
	if len(batch.Lengths) > 0 && total != rows {
		return bad(fmt.Sprintf("Lengths adds up to %d, but there are %d rows", total, rows))
	}
	if count := max(1, len(batch.Lengths)); len(batch.Origins) > 0 && len(batch.Origins) != count {
		return bad(fmt.Sprintf("Origins has %d entries for %d series", len(batch.Origins), count))
	}
	return nil
}

// Fault returns the first bad cell of a series. It looks through a long one on all cores, and in order only if that finds something.
func (c *Chain) Fault(ctx context.Context, i int) error {
	rows := c.Starts[i+1] - c.Starts[i]
	if rows > 1<<16 {
		var suspect atomic.Bool
		_ = parallel.Rows(ctx, rows, func(first, end int) {
			if c.checkRows(i, first, end) != nil {
				suspect.Store(true)
			}
		})
		if !suspect.Load() {
			return nil
		}
	}
	return c.checkRows(i, 0, rows)
}

// checkRows returns the first fault in some rows of a series.
func (c *Chain) checkRows(i, first, end int) error {
	if origin := c.Origins[i]; origin-origin != 0 {
		return &core.DataError{Row: -1, Column: "t", Reason: "the origin is not finite"}
	}
	var fault *core.DataError
	find := func(table []float64, names []string, reason string, finiteIsFine bool, bad func(k int, v float64) bool) {
		width, base := len(names), c.Starts[i]*len(names)
		if len(table) == 0 || finiteIsFine && linalg.Finite(table[base+first*width:base+end*width]) {
			return
		}
		for k := base + first*width; k < base+end*width; k++ {
			if bad(k, table[k]) {
				fault, end = &core.DataError{Row: (k - base) / width, Column: names[k%width], Reason: reason}, (k-base)/width
			}
		}
	}
	infinite := func(_ int, v float64) bool { return math.IsInf(v, 0) }
	notFinite := func(_ int, v float64) bool { return v-v != 0 }
	find(c.Rows.Times, []string{"t"}, "the time is missing or infinite", true, notFinite)
	times := c.Rows.Times[c.Starts[i]:]
	for row := max(first, 1); row < end; row++ {
		if times[row] < times[row-1] {
			fault, end = &core.DataError{Row: row, Column: "t", Reason: "the time goes backwards"}, row
		}
	}
	find(c.Rows.Values, c.System.Measurements, "the value is infinite", true, infinite)
	find(c.Rows.Inputs, c.System.Inputs, "the input is infinite", true, infinite)
	find(c.Rows.Guess, c.System.States, "the starting path is missing or infinite", true, notFinite)
	find(c.Rows.Weights, c.System.Measurements, "the weight must be positive and finite", false, func(k int, weight float64) bool {
		return !(weight > 0 && weight-weight == 0) && !math.IsNaN(c.Rows.Values[k])
	})
	if len(c.System.Densities()) > 0 {
		if impossible := c.System.NewDensityEvaluator().Impossible(c.Series(i).Slice(first, end)); impossible != nil {
			fault, impossible.Row = impossible, first+impossible.Row
		}
	}
	if fault == nil {
		return nil
	}
	return fault
}

// Validate stores the first fault of each series, or nil, in faults.
func (c *Chain) Validate(ctx context.Context, faults []error) {
	_ = parallel.Ranges(ctx, c.Count(), 256, false, func() (func(int, int), func()) { // the caller sees to ctx
		return func(first, end int) {
			for i := first; i < end; i++ {
				faults[i] = c.Fault(ctx, i)
			}
		}, nil
	})
}
