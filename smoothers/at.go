package smoothers

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/estimates"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// SmoothAt is Smooth with a row for each of the given times, in their order, in place of the series' own.
// They count from the series' Origin, and may lie between its rows or after them. If one comes
// before them, the prior holds there. Rows in errors and warnings are the series' own.
func (s *Smoother) SmoothAt(ctx context.Context, series core.Series, times []float64) (*core.Estimate, error) {
	return s.at(ctx, series, times, s.Smooth)
}

// FilterAt is to Filter as SmoothAt is to Smooth.
func (s *Smoother) FilterAt(ctx context.Context, series core.Series, times []float64) (*core.Estimate, error) {
	return s.at(ctx, series, times, s.Filter)
}

func (s *Smoother) at(ctx context.Context, series core.Series, times []float64, estimate func(context.Context, core.Series) (*core.Estimate, error)) (*core.Estimate, error) {
	if _, err := chain.New(s.system, core.Batch{Series: series}); err != nil {
		return nil, err
	} else if slices.ContainsFunc(times, func(t float64) bool { return math.IsNaN(t) || math.IsInf(t, 0) }) {
		return nil, &core.OptionError{Option: "times", Reason: "must be finite"}
	}
	merged, sources, places := including(series, times)
	e, err := estimate(ctx, merged)
	if err = solve.MoveRow(err, func(row int) int { return sources[row] }); e == nil {
		return nil, err
	}
	for k, warning := range e.Summary.Warnings {
		if warning.Row >= 0 {
			e.Summary.Warnings[k].Row = sources[warning.Row]
		}
	}
	for _, table := range estimates.Tables(e) {
		width := len(*table) / merged.Rows()
		chosen := make([]float64, 0, len(places)*width)
		for _, row := range places {
			chosen = append(chosen, (*table)[row*width:][:width]...)
		}
		*table = chosen
	}
	return e, err
}

// including adds a row at each time, after those of the series that are no later. It returns
// the series' own row behind each, or the one before it, and the row of each time.
func including(series core.Series, times []float64) (merged core.Series, sources, places []int) {
	order := make([]int, len(times))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	merged.Origin, places = series.Origin, make([]int, len(times))
	for next := 0; next < series.Rows() || len(order) > 0; {
		added := next == series.Rows() || len(order) > 0 && times[order[0]] < series.Times[next]
		if !added {
			next++
		}
		source := max(next-1, 0)
		merged, sources = chain.Join(merged, series.Slice(source, source+1)), append(sources, source)
		if merged.Added = append(merged.Added, added || len(series.Added) > 0 && series.Added[source]); added {
			merged.Times[len(sources)-1], places[order[0]], order = times[order[0]], len(sources)-1, order[1:]
		}
	}
	return merged, sources, places
}
