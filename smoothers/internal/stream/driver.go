package stream

import (
	"context"
	"iter"
	"math"
	"math/bits"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Chunks yields a series' rows in order, from the first each time that it is ranged over.
// A row in an error counts from the start of the chunk that was yielded last.
type Chunks = iter.Seq2[core.Series, error]

// Smooth summarises each chunk in a first pass. In the second it finishes each from the
// digests of all that lies before and after it, and gives the estimate to emit.
func (s Stream) Smooth(ctx context.Context, chunks Chunks, emit func(*core.Estimate) error) error {
	var digests []*Digest
	var sums []uint64
	for chunk, err := range chunks {
		if err != nil {
			return err
		}
		digest, err := s.Summarise(ctx, chunk)
		if err == nil && len(digests) > 0 { // found here, the disorder is in a chunk that the caller still has
			_, err = digests[len(digests)-1].last.LeadInto(s.System, digest.first.Unmeasured())
		}
		if err != nil {
			return err
		}
		digests, sums = append(digests, digest), append(sums, checksum(chunk))
	}
	after := make([]*Digest, len(digests))
	for k := len(digests) - 1; k > 0; k-- {
		var err error
		if after[k-1], err = s.Combine(ctx, digests[k], after[k]); err != nil {
			return solve.MoveRow(err, func(int) int { return -1 })
		}
	}
	return s.finishAll(ctx, chunks, sums, digests, after, emit)
}

// checksum differs if any one number does, as each step is one to one. The
// rotation keeps two changes of sign from cancelling.
func checksum(chunk core.Series) (sum uint64) {
	const golden = 0x9e3779b97f4a7c15 // odd, and with no pattern in its bits
	for _, table := range [][]float64{{chunk.Origin}, chunk.Times, chunk.Values, chunk.Inputs, chunk.Weights} {
		sum += uint64(len(table))
		for _, number := range table {
			sum = bits.RotateLeft64(sum^math.Float64bits(number), 29) * golden
		}
	}
	return sum
}

func (s Stream) finishAll(ctx context.Context, chunks Chunks, sums []uint64, digests, after []*Digest, emit func(*core.Estimate) error) error {
	changed := &core.DataError{Row: -1, Reason: "the rows changed while they were being read"}
	var before *Digest
	var estimate core.Estimate
	k := 0
	for chunk, err := range chunks {
		if err != nil {
			return err
		}
		if k == len(digests) || checksum(chunk) != sums[k] {
			return changed
		}
		began := time.Now()
		if err := s.Finish(ctx, &estimate, before, chunk, after[k]); err != nil {
			return err
		}
		if before, err = s.Combine(ctx, before, digests[k]); err != nil {
			return err
		}
		s.Time(&estimate.Summary, began)
		if err := emit(&estimate); err != nil {
			return err
		}
		k++
	}
	if k < len(digests) {
		return changed
	}
	return nil
}

// Filter resumes through the chunks in one pass, gives each estimate to emit, and returns the last state.
func (s Stream) Filter(ctx context.Context, state *State, chunks Chunks, emit func(*core.Estimate) error) (*State, error) {
	var estimate core.Estimate
	for chunk, err := range chunks {
		if err != nil {
			return nil, err
		}
		began := time.Now()
		if state, err = s.Resume(ctx, &estimate, state, chunk); err != nil {
			return nil, err
		}
		s.Time(&estimate.Summary, began)
		if err := emit(&estimate); err != nil {
			return nil, err
		}
	}
	return state, nil
}
