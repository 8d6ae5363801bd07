package smoothers

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// complete checks the options and fills in the defaults.
func (o *Options) complete() error {
	bad := func(option, reason string) error { return &core.OptionError{Option: option, Reason: reason} }
	amount := func(v float64) bool { return v >= 0 && !math.IsInf(v, 1) }
	switch {
	case o.Precision != 0 && o.Precision != 32 && o.Precision != 64:
		return bad("Precision", fmt.Sprintf("must be 64 or 32, not %d", o.Precision))
	case o.Method != "" && o.Method != RTS && o.Method != TwoFilter && o.Method != Grid:
		return bad("Method", fmt.Sprintf("must be rts, two-filter or grid, not %q", o.Method))
	case o.BlockSize < 0:
		return bad("BlockSize", "must not be negative")
	case !amount(o.Robust):
		return bad("Robust", "the degrees of freedom must be positive and finite")
	case !amount(o.Integration.MaxStep):
		return bad("MaxStep", "must be positive and finite")
	case o.Iteration.Exactly < 0:
		return bad("Exactly", "must not be negative")
	case o.Iteration.Limit < 0:
		return bad("Limit", "must not be negative")
	}
	if o.Device = strings.ToLower(o.Device); o.Device == "" {
		o.Device = automatic
	}
	if o.Precision == 0 {
		o.Precision = 64
	}
	if o.Method == "" {
		o.Method = RTS
	}
	if o.Iteration.Limit == 0 {
		o.Iteration.Limit = 200
	}
	return nil
}

func (s *Smoother) checkShape(batch core.Batch) error {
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
		{"Values", len(series.Values), len(s.system.Measurements), false},
		{"Inputs", len(series.Inputs), len(s.system.Inputs), false},
		{"Weights", len(series.Weights), len(s.system.Measurements), true},
		{"Guess", len(series.Guess), len(s.system.States), true},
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

// ofSeries reports whether an error concerns one series, and not the whole call.
func ofSeries(err error) bool {
	var data *core.DataError
	var model *core.ModelError
	var numerical *core.NumericalError
	return errors.As(err, &data) || errors.As(err, &model) || errors.As(err, &numerical) || errors.Is(err, core.ErrNotConverged)
}

// validate records the first fault of each series, and returns those that have none.
func (j *job) validate(ctx context.Context) []int {
	var suspect atomic.Bool
	_ = parallel.Ranges(ctx, j.series(), 256, false, func() (func(int, int), func()) { // the caller sees to ctx
		return func(first, end int) {
			for i := first; i < end; i++ {
				j.out.Errors[i] = j.checkSeries(ctx, i, &suspect)
			}
		}, nil
	})
	return j.sound()
}

// checkSeries looks through a long series on all cores, and in order only if that finds something.
func (j *job) checkSeries(ctx context.Context, i int, suspect *atomic.Bool) error {
	rows := j.starts[i+1] - j.starts[i]
	if rows > 1<<16 {
		_ = parallel.Rows(ctx, rows, func(first, end int) {
			if j.checkRows(i, first, end) != nil {
				suspect.Store(true)
			}
		})
		if !suspect.Load() {
			return nil
		}
	}
	return j.checkRows(i, 0, rows)
}

// checkRows returns the first fault in some rows of a series.
func (j *job) checkRows(i, first, end int) error {
	if origin := j.origins[i]; origin-origin != 0 {
		return &core.DataError{Row: -1, Column: "t", Reason: "the origin is not finite"}
	}
	var fault *core.DataError
	find := func(table []float64, names []string, reason string, finiteIsFine bool, bad func(k int, v float64) bool) {
		width, base := len(names), j.starts[i]*len(names)
		if len(table) == 0 || finiteIsFine && nodes.Finite(table[base+first*width:base+end*width]) {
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
	find(j.rows.Times, []string{"t"}, "the time is missing or infinite", true, notFinite)
	times := j.rows.Times[j.starts[i]:]
	for row := max(first, 1); row < end; row++ {
		if times[row] < times[row-1] {
			fault, end = &core.DataError{Row: row, Column: "t", Reason: "the time goes backwards"}, row
		}
	}
	find(j.rows.Values, j.system.Measurements, "the value is infinite", true, infinite)
	find(j.rows.Inputs, j.system.Inputs, "the input is infinite", true, infinite)
	find(j.rows.Guess, j.system.States, "the starting path is missing or infinite", true, notFinite)
	find(j.rows.Weights, j.system.Measurements, "the weight must be positive and finite", false, func(k int, weight float64) bool {
		return !(weight > 0 && weight-weight == 0) && !math.IsNaN(j.rows.Values[k])
	})
	if fault == nil {
		return nil
	}
	return fault
}
