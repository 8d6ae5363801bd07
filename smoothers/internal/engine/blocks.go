package engine

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
)

// The slots are the identity, the start, then a prefix and after them a suffix for each block.
const (
	identitySlot = iota
	startSlot
	firstPrefix
)

// layout is the blocks of a task. None straddles two series. Where the task has
// an End, one more block with no rows holds it.
type layout struct {
	table, segments []int32
	// count is the blocks with rows, and scanned includes the End's.
	count, scanned int
	longest        int
}

func (l *layout) field(block int, f ir.BlockField) int {
	return int(l.table[block*int(ir.BlockFields)+int(f)])
}

func (l *layout) firstSuffix() int { return firstPrefix + l.scanned }

func (l *layout) slots() int { return firstPrefix + 2*l.scanned }

// cut lays out blocks of at most size rows, reusing the memory of table and segments.
func cut(task *Task, size int, table, segments []int32) layout {
	var l layout
	starts := task.Timeline.Starts
	blocksOf := func(series int) int { return (starts[series+1] - starts[series] + size - 1) / size }
	for series := range task.Timeline.Series() {
		l.count += blocksOf(series)
	}
	extra := 0
	if task.End != nil {
		extra = 1
	}
	l.scanned = l.count + extra
	l.table, l.segments = slices.Grow(table[:0], l.scanned*int(ir.BlockFields)), slices.Grow(segments[:0], l.scanned)
	for series := range task.Timeline.Series() {
		blocks := blocksOf(series) + extra
		total := firstPrefix + len(l.segments) + blocks - 1
		horizon := task.Timeline.Len()
		if task.Settings.Iterated {
			horizon = task.Timeline.Horizon(series)
		}
		for i := range blocks {
			prefix, start := firstPrefix+len(l.segments), min(starts[series]+i*size, starts[series+1])
			fields := [ir.BlockFields]int{
				ir.Start: start, ir.Length: min(size, starts[series+1]-start), ir.From: identitySlot,
				ir.Observed: max(0, min(size, horizon-start)),
				ir.Before:   prefix - 1, ir.Prefix: prefix, ir.Total: total,
				ir.Suffix: prefix + l.scanned, ir.After: prefix + l.scanned + 1,
			}
			if i == 0 {
				fields[ir.First], fields[ir.Before] = 1, startSlot
			}
			if i == 0 || task.Settings.Sequential {
				fields[ir.From] = fields[ir.Before]
			}
			if i == blocks-1 {
				fields[ir.After] = identitySlot
			}
			for _, value := range fields {
				l.table = append(l.table, int32(value))
			}
			l.segments, l.longest = append(l.segments, int32(series)), max(l.longest, fields[ir.Length])
		}
	}
	return l
}
