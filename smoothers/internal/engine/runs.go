package engine

import (
	"context"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
)

// scansInLanes reports whether the blocks are so many and so short that the scans are worth kernels of their own.
func (s *session[T]) scansInLanes() bool {
	// A longer block spends ten times as long on its rows. A tile of larger elements would not fit the first cache.
	const fewestBlocks, longest, mostWords, fewestToASeries = 2048, 64, 1024, 8
	return s.tuning.lanes > 1 && !s.tuning.interpreted && !s.Pairs && !s.Sequential && s.SlotWords <= mostWords &&
		s.longest <= longest && s.scanned >= max(fewestBlocks, fewestToASeries*s.series)
}

// scanFor leaves in the prefixes or the suffixes at least what one of the Spread kernels does.
func (s *session[T]) scanFor(ctx context.Context, spread gen.Job) error {
	side, first, gather := 0, firstPrefix, gen.Gather
	if spread != gen.Spread {
		side, first = 1, s.firstSuffix()
	}
	if !s.scansInLanes() {
		return s.scanElements(ctx, first, side == 1)
	} else if spread == gen.SpreadMaps {
		gather = gen.GatherMaps
	}
	if s.runs[side] == nil {
		s.runs[side] = s.newRuns(first)
	}
	r := s.runs[side]
	defer func() { s.built, r.built = s.built+r.built, 0 }()
	if err := r.launch(ctx, r.kernel(gather), r.count, false); err != nil {
		return err
	}
	if err := r.scanElements(ctx, firstPrefix+side*r.scanned, side == 1); err != nil {
		return err
	}
	return r.launch(ctx, r.kernel(spread), r.count, false)
}

// newRuns returns the session whose rows are this one's slots from the first given, and whose blocks are runs of those.
func (s *session[T]) newRuns(first int) *session[T] {
	const run = 104 // whole tiles, but no power of two, which would put all lanes in one cache set
	starts := make([]int, s.series+1)
	starts[0] = first
	for block, series := range s.layout.segments {
		starts[series+1] = first + block + 1
	}
	r := &session[T]{engine: s.engine, compiled: s.compiled, workspace: newWorkspace[T](), tuning: s.tuning, below: s.backend}
	r.lay(cut(starts, func(int) int { return 0 }, run, false, false, r.blocks, r.workspace.segments))
	r.memory[plan.Elements], r.memory[constants] = s.memory[slots], s.memory[constants][:0]
	r.memory[slots] = r.own(slots, r.slots()*r.SlotWords)
	r.setElement(identitySlot, chain.Identity(r.States))
	r.setElement(startSlot, chain.Identity(r.States))
	return r
}
