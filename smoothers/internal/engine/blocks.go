package engine

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
)

// The slots are the identity, the start, the series' own constants, then a prefix and after them a suffix for each block.
const (
	identitySlot = iota
	startSlot
	ownSlot
	firstPrefix
)

// layout is the blocks of a task. None straddles two series. Where the task has
// an End, one more block with no rows holds it.
type layout struct {
	table, segments []int32
	// count is the blocks with rows, and scanned includes the End's.
	count, scanned int
	longest        int
	// nodes is the rows in each stream, and series how many series they make.
	nodes, series int
}

func (l *layout) field(block int, f ir.BlockField) int {
	return int(l.table[block*int(ir.BlockFields)+int(f)])
}

func (l *layout) firstSuffix() int { return firstPrefix + l.scanned }

func (l *layout) slots() int { return firstPrefix + 2*l.scanned }

// cut lays out blocks of at most size rows, reusing the memory of table and segments. Series i has the
// rows from starts[i] up to starts[i+1], of which those before horizon(i) come no later than its last measurement.
func cut(starts []int, horizon func(series int) int, size int, hasEnd, sequential bool, table, segments []int32) layout {
	l := layout{series: len(starts) - 1, nodes: starts[len(starts)-1]}
	blocksOf := func(series int) int { return (starts[series+1] - starts[series] + size - 1) / size }
	for series := range l.series {
		l.count += blocksOf(series)
	}
	extra := 0
	if hasEnd {
		extra = 1
	}
	l.scanned = l.count + extra
	l.table, l.segments = slices.Grow(table[:0], l.scanned*int(ir.BlockFields))[:l.scanned*int(ir.BlockFields)], slices.Grow(segments[:0], l.scanned)
	for series := range l.series {
		blocks, observed := blocksOf(series)+extra, horizon(series)
		total := int32(firstPrefix + len(l.segments) + blocks - 1)
		for i := range blocks {
			prefix, start := int32(firstPrefix+len(l.segments)), min(starts[series]+i*size, starts[series+1])
			fields := (*[ir.BlockFields]int32)(l.table[len(l.segments)*int(ir.BlockFields):])
			*fields = [ir.BlockFields]int32{
				ir.Start: int32(start), ir.Length: int32(min(size, starts[series+1]-start)), ir.From: identitySlot,
				ir.Observed: int32(max(0, min(size, observed-start))),
				ir.Before:   prefix - 1, ir.Prefix: prefix, ir.Total: total, ir.Own: ownSlot,
				ir.Suffix: prefix + int32(l.scanned), ir.After: prefix + int32(l.scanned) + 1,
			}
			if i == 0 {
				fields[ir.First], fields[ir.Before] = 1, startSlot
			}
			if i == 0 || sequential {
				fields[ir.From] = fields[ir.Before]
			}
			if i == blocks-1 {
				fields[ir.After] = identitySlot
			}
			l.segments, l.longest = append(l.segments, int32(series)), max(l.longest, int(fields[ir.Length]))
		}
	}
	return l
}
