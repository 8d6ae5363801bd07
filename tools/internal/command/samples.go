package command

import (
	"context"
	"math/rand/v2"

	"github.com/bucy-go/bucy/core"
)

// Sampled paths are held in memory and become columns, so both are bounded.
const (
	maxSampledNumbers = 1 << 28
	maxSampledColumns = 1 << 18
)

// drawSamples returns the paths of --samples, each with all the rows of d.
func (e *estimation) drawSamples(ctx context.Context, result *core.BatchEstimate, d *dataset) ([][]float64, error) {
	count, states := e.asked.samples, result.Estimate.States
	if count == 0 {
		return nil, nil
	}
	size := d.table.Rows() * states
	if most := min(maxSampledNumbers/size, maxSampledColumns/states); count > most {
		return nil, usageErrorf("--samples: at most %d paths of this size can be drawn in one run", most)
	}
	paths := make([][]float64, count)
	for k := range paths {
		paths[k] = make([]float64, size)
	}
	// Each series gets a seed of its own, or their paths would be correlated.
	seed, seeds := e.asked.seed, rand.NewPCG(e.asked.seed, 0)
	return paths, timed(&e.report.Seconds.Solve, func() error {
		for i, s := range d.spans {
			if !hasResult(result.Errors[i]) {
				continue
			}
			drawn, err := e.smoother.Sample(ctx, d.series(s), count, seed)
			if err != nil && (drawn == nil || !hasResult(err)) {
				return usageOrFailure("--samples", locate(err, d.table, s.first))
			}
			for k, path := range drawn {
				copy(paths[k][s.first*states:], path)
			}
			seed = seeds.Uint64()
		}
		return nil
	})
}

// usageOrFailure blames a flag for an error that leaves nothing to write.
func usageOrFailure(flag string, err error) error {
	status := exitStatus(err)
	if status == exitNotConverged {
		status = exitFailed
	}
	return &statusError{status: status, message: flag + ": " + err.Error(), cause: err}
}
