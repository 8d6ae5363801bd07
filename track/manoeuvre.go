package track

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// findManoeuvres raises the agility where the smoothed path accelerates far
// more than the fitted one allows. Otherwise a track that is mostly calm would
// have its few sharp turns cut, and their fixes discounted as outliers.
func (c *channel) findManoeuvres(ctx context.Context, s *smoothers.Smoother) error {
	const mostRounds = 5
	if c.boosts == nil {
		c.boosts = slices.Repeat([]float64{1}, len(c.fixes))
	}
	all := make([]int, len(c.fixes))
	for i := range all {
		all[i] = i
	}
	var estimate core.BatchEstimate
	for range mostRounds {
		var batch core.Batch
		c.addFixes(&batch, all, c.noise)
		if err := s.SmoothBatch(ctx, &estimate, batch); err != nil {
			return err
		}
		if !c.raiseBoosts(channelEstimate{c, &estimate.Estimate, 0, len(all)}) {
			break
		}
	}
	return nil
}

// raiseBoosts reports whether any step needed more agility.
func (c *channel) raiseBoosts(e channelEstimate) (raised bool) {
	// About one step in a thousand is so surprising by chance.
	surprising := 11.0
	if c.axes() == 2 {
		surprising = 14
	}
	for i := 1; i < len(c.fixes); i++ {
		step := c.fixes[i].time - c.fixes[i-1].time
		density := c.motionTo(i, c.noise).density
		if step == 0 || density == 0 {
			continue
		}
		// The smoother is a low-pass filter 1/(1 + (ωτ)^4), so that white
		// acceleration comes out as if averaged over a time of 2√2 τ.
		tau := math.Sqrt(math.Sqrt(c.noise.Scatter * c.noise.Scatter * step / density))
		variance := density / math.Hypot(2*math.Sqrt2*tau, step)
		acceleration := cmplx.Abs(e.mean(i, velocity)-e.mean(i-1, velocity)) / step
		surprise := acceleration * acceleration / variance
		if surprise > surprising {
			c.boosts[i] *= 2 * surprise / surprising
			raised = true
		}
	}
	return raised
}
