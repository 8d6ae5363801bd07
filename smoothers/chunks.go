package smoothers

import (
	"context"
	"iter"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/stream"
)

// Digest summarises consecutive rows of a linear model's series, in a size that
// does not depend on their number. With Summarise, Combine and Finish, a series
// of any length is smoothed exactly in two passes, on one machine or on many.
// All three work in float64, and refuse the digest of another model.
type Digest stream.Digest

// MarshalBinary encodes the digest with a format version.
func (d *Digest) MarshalBinary() ([]byte, error) { return (*stream.Digest)(d).Encode(), nil }

// UnmarshalBinary decodes a digest.
func (d *Digest) UnmarshalBinary(data []byte) error { return (*stream.Digest)(d).Decode(data) }

// inChunks is use for work on digests.
func (s *Smoother) inChunks(ctx context.Context, summary *core.Summary, work func(stream.Stream) error) error {
	return s.use(ctx, summary, func() error {
		switch {
		case s.options.Robust > 0:
			return &core.OptionError{Option: "Robust", Reason: "reweighting needs the whole series, so it cannot be done in chunks"}
		case s.options.Residuals:
			return &core.OptionError{Option: "Residuals", Reason: "they come from the filter, which smoothing in chunks does not run"}
		case s.options.Method == Grid:
			return &core.OptionError{Option: "Method", Reason: "the grid method cannot be run in chunks"}
		}
		return work(s.stream())
	})
}

// Summarise returns the digest of a chunk.
func (s *Smoother) Summarise(ctx context.Context, chunk core.Series) (*Digest, error) {
	var digest *stream.Digest
	err := s.inChunks(ctx, nil, func(stage stream.Stream) (err error) {
		digest, err = stage.Summarise(ctx, chunk)
		return err
	})
	return (*Digest)(digest), err
}

// Combine returns the digest of the rows of first followed by those of second. Either may be nil.
func (s *Smoother) Combine(ctx context.Context, first, second *Digest) (*Digest, error) {
	var digest *stream.Digest
	err := s.inChunks(ctx, nil, func(stage stream.Stream) (err error) {
		digest, err = stage.Combine(ctx, (*stream.Digest)(first), (*stream.Digest)(second))
		return err
	})
	return (*Digest)(digest), err
}

// Finish smooths a chunk, given the digests of all the rows before it and after
// it (nil: none). The chunks' log-likelihoods add up to that of the series.
func (s *Smoother) Finish(ctx context.Context, dst *core.Estimate, before *Digest, chunk core.Series, after *Digest) error {
	return s.inChunks(ctx, &dst.Summary, func(stage stream.Stream) error {
		return stage.Finish(ctx, dst, (*stream.Digest)(before), chunk, (*stream.Digest)(after))
	})
}

// SmoothChunks smooths a linear model's series exactly while holding one chunk of it
// at a time. It ranges over chunks twice, and they must be the same both times. In
// the second pass emit gets the estimate of the chunk just yielded, which it must not
// keep. A row in an error counts from the start of the chunk that was yielded last.
func (s *Smoother) SmoothChunks(ctx context.Context, chunks iter.Seq2[core.Series, error], emit func(*core.Estimate) error) error {
	return s.inChunks(ctx, nil, func(stage stream.Stream) error { return stage.Smooth(ctx, chunks, emit) })
}
