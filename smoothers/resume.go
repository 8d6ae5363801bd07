package smoothers

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/extended"
)

// State is where a filter stopped. It belongs to the model that made it, whose
// parameters may have changed since.
type State struct {
	model    identity
	linear   *belief
	last     edge
	extended extended.State
}

// edge is a row at the end of a chunk, kept for the step to the next.
type edge struct {
	origin, time            float64
	values, weights, inputs []float64
}

func edgeOf(series core.Series, row int) edge {
	one := series.Slice(row, row+1)
	return edge{one.Origin, one.Times[0], slices.Clone(one.Values), slices.Clone(one.Weights), slices.Clone(one.Inputs)}
}

// leadInto returns a series that starts with the edge's row, which adds no sample.
func (s *Smoother) leadInto(e edge, series core.Series) (core.Series, error) {
	m := len(s.system.Measurements)
	led := core.Series{
		Times: []float64{(e.origin - series.Origin) + e.time}, Origin: series.Origin,
		Values: slices.Clone(e.values), Inputs: slices.Clone(e.inputs), Weights: slices.Clone(e.weights),
	}
	if series.Times[0] < led.Times[0] {
		// Moving a time to another origin rounds it, which must not look like disorder.
		if e.origin == series.Origin || led.Times[0]-series.Times[0] > 0x1p-51*(math.Abs(e.origin)+math.Abs(e.time)) {
			return led, &core.DataError{Row: 0, Column: "t", Reason: "the time goes backwards from the rows before these"}
		}
		led.Times[0] = series.Times[0]
	}
	if !s.system.Continuous {
		led.Values = slices.Repeat([]float64{math.NaN()}, m)
	}
	if len(led.Weights) == 0 && len(series.Weights) > 0 {
		led.Weights = slices.Repeat([]float64{1}, m)
	} else if len(led.Weights) > 0 && len(series.Weights) == 0 {
		series.Weights = slices.Repeat([]float64{1}, len(series.Values))
	}
	series.Guess = nil
	return join(led, series), nil
}

// Resume filters the rows that follow those behind from (nil: the prior), and
// returns the state after them. The log-likelihood is that of the new rows given
// the old. The series' Origin may differ from call to call. It works in float64.
func (s *Smoother) Resume(ctx context.Context, dst *core.Estimate, from *State, series core.Series) (*State, error) {
	next := &State{model: s.identity(false)}
	err := s.use(ctx, &dst.Summary, func() error {
		if err := s.checkShape(core.Batch{Series: series}); err != nil {
			return err
		}
		if from != nil && (from.model != next.model || !from.fits(s)) {
			return &core.ModelError{Reason: "the saved state belongs to a different model"}
		}
		next.last = edgeOf(series, series.Rows()-1)
		if s.system.Linear() {
			next.linear = new(belief)
			return s.resumeLinear(ctx, dst, from, series, next.linear)
		}
		if from != nil {
			if _, err := s.leadInto(from.last, series.Slice(0, 1)); err != nil {
				return err
			}
			next.extended = from.extended
			e := from.last
			next.extended.Origin, next.extended.Time = e.origin, e.time
			next.extended.Values, next.extended.Weights, next.extended.Inputs = e.values, e.weights, e.inputs
		}
		return s.one(ctx, dst, series, request{filter: true, extended: &next.extended})
	})
	if err != nil {
		return nil, err
	}
	return next, nil
}

// fits reports whether the tables of a decoded state have the model's sizes.
func (state *State) fits(s *Smoother) bool {
	n := len(s.system.States)
	if s.system.Linear() {
		return state.linear != nil && state.last.fits(s) && elementFits(state.linear.Element, n) && len(state.linear.Best) == n
	}
	e := state.extended
	factor := func(table []float64) bool { return len(table)%n == 0 && len(table) <= n*n }
	return state.last.fits(s) && len(e.Mean) == n && factor(e.Root) && factor(e.Diffuse)
}

func (e edge) fits(s *Smoother) bool {
	m := len(s.system.Measurements)
	return len(e.values) == m && len(e.inputs) == len(s.system.Inputs) && (len(e.weights) == 0 || len(e.weights) == m)
}

func (s *Smoother) resumeLinear(ctx context.Context, dst *core.Estimate, from *State, series core.Series, last *belief) error {
	if from == nil {
		return s.one(ctx, dst, series, request{filter: true, last: last})
	}
	led, err := s.leadInto(from.last, series)
	if err != nil {
		return err
	}
	err = s.one(ctx, dst, led, request{filter: true, start: from.linear, last: last})
	for _, table := range []*[]float64{&dst.Means, &dst.SDs, &dst.Covariances} {
		*table = (*table)[:copy(*table, (*table)[len(*table)/led.Rows():])]
	}
	for i := range dst.Summary.Warnings {
		dst.Summary.Warnings[i].Row = max(-1, dst.Summary.Warnings[i].Row-1)
	}
	return shiftRow(err, -1)
}

// shiftRow moves the row that an error names.
func shiftRow(err error, by int) error {
	if data, ok := errors.AsType[*core.DataError](err); ok && data.Row >= 0 {
		data.Row = max(0, data.Row+by)
	} else if numerical, ok := errors.AsType[*core.NumericalError](err); ok && numerical.Row >= 0 {
		numerical.Row = max(0, numerical.Row+by)
	}
	return err
}
