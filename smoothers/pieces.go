package smoothers

import (
	"context"
	"fmt"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

// inPieces works on linear data too large for a device's buffers in two halves,
// each of which may be halved again. It reports false if the data cannot be cut.
func (j *job) inPieces(ctx context.Context, e *engine.Engine) (bool, error) {
	const fewestRows = 64
	if !j.system.Linear() || j.options.Method == Grid || len(j.out.Estimate.Means) == 0 || j.rows.Rows() < fewestRows {
		return false, nil
	}
	if j.series() > 1 {
		all := make([]int, j.series())
		for i := range all {
			all[i] = i
		}
		for _, half := range [][]int{all[:len(all)/2], all[len(all)/2:]} {
			if err := j.subset(half, func(part *job) error { return part.climb(ctx, nil) }); err != nil {
				return true, err
			}
		}
		return true, nil
	}
	if !e.Supports(64) || j.options.Robust > 0 || j.start != nil || j.last != nil {
		return false, nil
	}
	j.noteRetry(fmt.Sprintf("ran in chunks: %v", engine.ErrTooLarge))
	j.out.Errors[0], j.out.LogLikelihoods[0] = nil, 0
	err := j.inChunks(ctx, e)
	if ofSeries(err) {
		j.out.Errors[0], err = err, nil
	}
	return true, err
}

// inChunks works through the only series in chunks that are sure to fit.
func (j *job) inChunks(ctx context.Context, e *engine.Engine) error {
	n, series := len(j.system.States), j.slice(0)
	// No row needs more than the two elements of a block of one, in pairs.
	size := max(1, int(e.Device().Device().MaxAlloc/int64(8*4*(3*n*n+2*n+len(j.system.Measurements)))))
	chunk := func(i int) core.Series { return series.Slice(i*size, min((i+1)*size, series.Rows())) }
	count := (series.Rows() + size - 1) / size
	digests, after := make([]*Digest, count), make([]*Digest, count+1)
	var err error
	for i := count - 1; i >= 0 && !j.filter; i-- {
		if digests[i], err = j.summarise(ctx, chunk(i)); err == nil {
			after[i], err = j.combine(ctx, digests[i], after[i+1])
		}
		if err != nil {
			return shiftRow(err, i*size)
		}
	}
	var before *Digest
	var state *State
	var part core.Estimate
	for i := range count {
		if j.filter {
			next := &State{linear: new(belief), last: edgeOf(chunk(i), chunk(i).Rows()-1)}
			err, state = j.resumeLinear(ctx, &part, state, chunk(i), next.linear), next
		} else if err = j.finish(ctx, &part, before, chunk(i), after[i+1]); err == nil {
			before, err = j.combine(ctx, before, digests[i])
		}
		if err != nil {
			return shiftRow(err, i*size)
		}
		for t, table := range j.tables(i*size, i*size+part.Rows()) {
			copy(table, [3][]float64{part.Means, part.SDs, part.Covariances}[t])
		}
		j.out.LogLikelihoods[0] += part.LogLikelihood
		j.absorb(&part, func(row int) int { return row + i*size })
	}
	return nil
}
