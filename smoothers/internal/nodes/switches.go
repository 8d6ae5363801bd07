package nodes

import (
	"context"
	"iter"
	"math"
	"sync/atomic"

	"github.com/bucy-go/bucy/internal/parallel"
)

// A node at each switch in t leaves the model smooth within every step.

// switches has for each row the times since the row before at which the model switches.
type switches [][]float64

// findSwitches is for a timeline whose nodes are the rows. It returns nil for a model that has none.
func (l *Timeline) findSwitches() switches {
	if !l.System.Switches() {
		return nil
	}
	found := make(switches, l.Len())
	var total atomic.Int64
	_ = parallel.Ranges(context.Background(), l.Len(), 1<<10, false, func() (func(int, int), func()) { // the limit bounds the time
		r, finder := l.NewReader(), l.System.NewSwitchFinder()
		return func(first, end int) {
			for row := first; row < end && total.Load() <= MostSubsteps; row++ {
				if !r.Starts(row) {
					found[row] = append(found[row], finder.Within(r.point(row-1, 0), l.Length(row), MostSubsteps)...)
					total.Add(int64(len(found[row])))
				}
			}
		}, nil
	})
	return found
}

func (s switches) before(row int) []float64 {
	if s == nil {
		return nil
	}
	return s[row]
}

// totals returns the steps to each row, once those given are shared out.
func (s switches) totals(steps []int32, times []float64) []int32 {
	totals := make([]int32, len(steps))
	for row, own := range s {
		if totals[row] = steps[row]; own == nil {
			continue
		}
		total, span := 0, times[row]-times[row-1]
		for from, to := range pieces(own, span) {
			total += int(shareOf(steps[row], (to-from)/span))
		}
		totals[row] = int32(min(total, 2*MostSubsteps))
	}
	return totals
}

// pieces yields the ends of each stretch between the switches of a span.
func pieces(switches []float64, span float64) iter.Seq2[float64, float64] {
	return func(yield func(float64, float64) bool) {
		from := 0.0
		for _, to := range switches {
			if !yield(from, to) {
				return
			}
			from = to
		}
		yield(from, span)
	}
}

// shareOf keeps the power of two in a count, so that steps stay in pairs, and doubling them halves every one.
func shareOf(steps int32, share float64) int32 {
	power := steps & -steps
	return power * int32(max(1, math.Ceil(float64(steps/power)*share)))
}
