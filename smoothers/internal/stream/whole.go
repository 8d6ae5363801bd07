package stream

import (
	"cmp"
	"context"
	"errors"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Whole smooths or filters every series of a linear model. Those too large for a
// device's buffers go a half of the batch, and then a chunk of a series, at a time.
func (s Stream) Whole(ctx context.Context, c *chain.Chain, goal solve.Goal, p *solve.Posterior) error {
	const fewestRows = 64 // if so few do not fit, the model itself is too large for the device
	s.Cuts = c.Rows.Rows() >= fewestRows
	if err := s.Linear(ctx, c, goal, p); !errors.Is(err, engine.ErrTooLarge) {
		return err
	}
	if all := p.Where(func(error) bool { return true }); len(all) > 1 {
		again := func(c *chain.Chain, p *solve.Posterior) error { return s.Whole(ctx, c, goal, p) }
		return cmp.Or(p.Within(c, all[:len(all)/2], again), p.Within(c, all[len(all)/2:], again))
	}
	if err := s.inChunks(ctx, c.Series(0), goal, p); !solve.OfSeries(err) {
		p.NoteRetry("ran in chunks: " + engine.ErrTooLarge.Error())
		return err
	}
	s.Cuts = false // rows with no digest are no trouble to the Go engine, and real faults it will find too
	return s.Linear(ctx, c, goal, p)
}

func (s Stream) inChunks(ctx context.Context, series core.Series, goal solve.Goal, p *solve.Posterior) (err error) {
	// No row needs more than the two elements of a block of one, in pairs of float64.
	n := len(s.System.States)
	size := max(1, int(s.Devices.LargestBuffer()/int64(2*2*8*(3*n*n+2*n+len(s.System.Measurements)))))
	chunks := func(yield func(core.Series, error) bool) {
		for first := 0; first < series.Rows() && yield(series.Slice(first, min(first+size, series.Rows())), nil); first += size {
		}
	}
	done := 0
	p.Errors[0], p.LogLikelihoods[0] = nil, 0
	emit := func(part *core.Estimate) error {
		p.Rows(done, done+part.Rows()).CopyFrom(solve.Tables{part.Means, part.SDs, part.Covariances})
		p.Absorb(part, func(row int) int { return row + done })
		done, p.LogLikelihoods[0] = done+part.Rows(), p.LogLikelihoods[0]+part.LogLikelihood
		return nil
	}
	if goal == solve.Smooth {
		return s.Smooth(ctx, chunks, emit)
	}
	_, err = s.Filter(ctx, nil, chunks, emit)
	return err
}
