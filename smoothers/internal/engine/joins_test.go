package engine

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/internal/ir"
)

// The operator joins lists, so a result shows every element that went into it, in order.
func TestJoinsScanEachSeriesInOrder(t *testing.T) {
	const firstSlot = 3
	random := rand.New(rand.NewPCG(1, 1))
	for count := 1; count < 200; count++ {
		segments := make([]int32, count)
		for k := 1; k < count; k++ {
			segments[k] = segments[k-1] + int32(count%2*random.IntN(8)/7)
		}
		for _, reverse := range []bool{false, true} {
			held := make([][]int, firstSlot+count)
			for k := range count {
				held[firstSlot+k] = []int{k}
			}
			table, levels := layJoins(segments, firstSlot, reverse)
			joined := layout{table: table}
			for _, level := range levels {
				before := slices.Clone(held) // the joins of a level run at once
				for block := level.first; block < level.end; block++ {
					held[joined.field(block, ir.Prefix)] = slices.Concat(before[joined.field(block, ir.Before)], before[joined.field(block, ir.After)])
				}
			}
			for k, segment := range segments {
				var want []int
				for other := range count {
					if segments[other] == segment && (other == k || other > k == reverse) {
						want = append(want, other)
					}
				}
				if !slices.Equal(held[firstSlot+k], want) || len(table) > 2*count*int(ir.BlockFields) {
					t.Fatalf("element %d of %d, reverse %v: %v, want %v", k, count, reverse, held[firstSlot+k], want)
				}
			}
		}
	}
}
