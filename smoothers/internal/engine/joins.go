package engine

import (
	"context"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/ir"
)

// combiner returns the kernel that scans. Package cl's scan holds three elements in private memory, so on a
// GPU it takes only those that leave that under 4 KB. Larger ones are joined where they lie, a level at a launch.
func (s *session[T]) combiner() gen.Job {
	const mostBytes = 768
	if s.tuning.gpu && (s.Shared || s.SlotWords*s.Words()*s.Bits/8 > mostBytes) {
		return gen.Join
	}
	return gen.Combine
}

// joins is a scan as a table of blocks, each of which names two slots and the one for their combination.
type joins struct {
	blocks *cl.Buffer
	levels []piece
}

// layJoins follows Brent and Kung: up through ever longer reaches, and down again.
// No element is joined to one of another series.
func layJoins(segments []int32, firstSlot int, reverse bool) (table []int32, levels []piece) {
	count, blocks := len(segments), 0
	level := func(reach, first int) {
		before := blocks
		for to := first; to < count; to += 2 * reach {
			left, right, result := to-reach, to, to
			if reverse {
				left, right, result = count-1-to, count-1-to+reach, count-1-to
			}
			if segments[left] == segments[right] {
				fields := [ir.BlockFields]int32{ir.Before: int32(firstSlot + left), ir.After: int32(firstSlot + right), ir.Prefix: int32(firstSlot + result), ir.Own: ownSlot}
				table, blocks = append(table, fields[:]...), blocks+1
			}
		}
		if blocks > before {
			levels = append(levels, piece{first: before, end: blocks})
		}
	}
	reach := 1
	for ; 2*reach <= count; reach *= 2 {
		level(reach, 2*reach-1)
	}
	for reach /= 2; reach > 0; reach /= 2 {
		level(reach, 3*reach-1)
	}
	return table, levels
}

func (b *deviceBackend[T]) scanByJoins(ctx context.Context, k *kernel, firstSlot int, reverse bool) (err error) {
	s, j := b.session, &b.joins[map[bool]int{true: 1}[reverse]]
	if j.blocks == nil {
		table, levels := layJoins(s.layout.segments, firstSlot, reverse)
		if j.blocks, err = b.table(table); err != nil {
			return err
		}
		j.levels = levels
	}
	c, err := b.newCall(ctx, k, j.blocks, s.scanned, rowsPerScanStep)
	for i := 0; i < len(j.levels) && err == nil; i++ {
		err = b.run(ctx, c, j.levels[i], false)
	}
	return err
}
