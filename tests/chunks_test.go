package tests

import (
	"encoding"
	"errors"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

var chunkedCases = []string{"partly-missing", "nile", "wiener-coarse", "repeated-times", "known-state", "stiff-gaps", "co2", "huge-prior"}

// split cuts a series into unequal chunks, the first and last of one row.
func split(series core.Series) (chunks []core.Series) {
	rows, first := series.Rows(), 0
	for _, end := range []int{1, 3, rows / 3, rows/3 + 1, rows * 3 / 4, rows - 1, rows} {
		chunks, first = append(chunks, series.Slice(first, end)), end
	}
	return chunks
}

// extend appends the rows of part to whole.
func extend(whole, part *core.Estimate) {
	whole.States, whole.HasLikelihood = part.States, part.HasLikelihood
	whole.Means, whole.SDs = append(whole.Means, part.Means...), append(whole.SDs, part.SDs...)
	whole.LogLikelihood += part.LogLikelihood
}

// transfer sends a value through its encoding, which must refuse to be cut short.
func transfer(t *testing.T, dst encoding.BinaryUnmarshaler, src encoding.BinaryMarshaler) {
	t.Helper()
	data, err := src.MarshalBinary()
	check(t, err)
	for _, length := range []int{0, len(data) / 2, len(data) - 1} {
		if dst.UnmarshalBinary(data[:length]) == nil {
			t.Errorf("%d bytes of %d were accepted", length, len(data))
		}
	}
	check(t, dst.UnmarshalBinary(data))
}

func TestChunksEqualThePlainResult(t *testing.T) {
	t.Parallel()
	for _, name := range chunkedCases {
		c := load(t, name)
		t.Run(name, func(t *testing.T) {
			on(t, enginesFor(t, name), func(t *testing.T, device string) {
				s := open(t, c.Model, smoothers.Options{Device: device})
				agree(t, "chunked", smoothInChunks(t, s, split(c.Series)), smooth(t, s, c.Series), 1e-9)
			})
		})
	}
}

func smoothInChunks(t *testing.T, s *smoothers.Smoother, chunks []core.Series) *core.Estimate {
	digests := make([]*smoothers.Digest, len(chunks))
	for i, chunk := range chunks {
		digest, err := s.Summarise(t.Context(), chunk)
		check(t, err)
		digests[i] = new(smoothers.Digest)
		transfer(t, digests[i], digest)
	}
	var combine func([]*smoothers.Digest) *smoothers.Digest
	combine = func(run []*smoothers.Digest) *smoothers.Digest {
		switch len(run) {
		case 0:
			return nil
		case 1:
			return run[0]
		}
		both, err := s.Combine(t.Context(), combine(run[:len(run)/2]), combine(run[len(run)/2:]))
		check(t, err)
		return both
	}
	var whole, part core.Estimate
	for i, chunk := range chunks {
		check(t, s.Finish(t.Context(), &part, combine(digests[:i]), chunk, combine(digests[i+1:])))
		extend(&whole, &part)
	}
	return &whole
}

// A noise-free sample gives a chunk infinite information about its start.
func TestChunksRefuseNoiseFreeSamples(t *testing.T) {
	t.Parallel()
	c := load(t, "exact-samples")
	on(t, hostEngines(t), func(t *testing.T, device string) {
		_, err := open(t, c.Model, smoothers.Options{Device: device}).Summarise(t.Context(), c.Series)
		if !errors.As(err, new(*core.NumericalError)) {
			t.Errorf("got %v, want a NumericalError", err)
		}
	})
}

func TestResumedFilterEqualsThePlainOne(t *testing.T) {
	t.Parallel()
	for _, name := range append([]string{"exact-samples"}, chunkedCases...) {
		c := load(t, name)
		t.Run(name, func(t *testing.T) {
			on(t, enginesFor(t, name), func(t *testing.T, device string) {
				s := open(t, c.Model, smoothers.Options{Device: device})
				var whole, part core.Estimate
				var state *smoothers.State
				for _, chunk := range split(c.Series) {
					next, err := s.Resume(t.Context(), &part, state, chunk)
					check(t, err)
					extend(&whole, &part)
					state = new(smoothers.State)
					transfer(t, state, next)
				}
				agree(t, "resumed", &whole, filter(t, s, c.Series), 1e-9)
				if _, err := s.Resume(t.Context(), &part, state, c.Series); err == nil {
					t.Error("rows from before the state were accepted")
				}
			})
		})
	}
}
