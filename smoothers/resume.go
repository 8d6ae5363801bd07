package smoothers

import (
	"context"
	"iter"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/stream"
)

// State is where a filter stopped. It belongs to the model that made it, whose
// parameters may have changed since.
type State stream.State

// MarshalBinary encodes the state with a format version.
func (state *State) MarshalBinary() ([]byte, error) { return (*stream.State)(state).Encode(), nil }

// UnmarshalBinary decodes a state.
func (state *State) UnmarshalBinary(data []byte) error { return (*stream.State)(state).Decode(data) }

// Resume filters the rows that follow those behind from (nil: the prior), and
// returns the state after them. The log-likelihood is that of the new rows given
// the old. The series' Origin may differ from call to call. It works in float64.
func (s *Smoother) Resume(ctx context.Context, dst *core.Estimate, from *State, series core.Series) (*State, error) {
	return s.resuming(ctx, &dst.Summary, func(stage stream.Stream) (*stream.State, error) {
		return stage.Resume(ctx, dst, (*stream.State)(from), series)
	})
}

// FilterChunks is Resume on each chunk in turn, for any model. It ranges over chunks
// once, and gives emit each estimate on the terms of SmoothChunks.
func (s *Smoother) FilterChunks(ctx context.Context, from *State, chunks iter.Seq2[core.Series, error], emit func(*core.Estimate) error) (*State, error) {
	return s.resuming(ctx, nil, func(stage stream.Stream) (*stream.State, error) {
		return stage.Filter(ctx, (*stream.State)(from), chunks, emit)
	})
}

func (s *Smoother) resuming(ctx context.Context, summary *core.Summary, work func(stream.Stream) (*stream.State, error)) (*State, error) {
	var next *stream.State
	err := s.use(ctx, summary, func() (err error) {
		if s.options.Robust > 0 {
			return errRobustFilter()
		}
		next, err = work(s.stream())
		return err
	})
	return (*State)(next), err
}
