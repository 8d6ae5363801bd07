package native

import (
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/x86"
)

// startAtFirstRow is for code outside a Rows loop.
func (e *emitter) startAtFirstRow() {
	e.Immediate(x86.Set, e.counter(ir.RowCounter), 0)
	e.findRow()
}

// findRow brings the tape and the streams to the row that the counter names. It needs
// all registers free. A block that has no such row reads its nearest, and stores nothing.
func (e *emitter) findRow() {
	for i := range e.sources {
		s := &e.sources[i]
		switch {
		case s.Space == ir.Tape:
			e.Multiple(x86.AX, e.counter(ir.RowCounter), s.rowWords*s.step)
		case overlapping(s.Space) == ir.Row && e.Lanes == 1:
			e.nearestRow(s.Space == ir.PreviousRow)
			e.Multiple(x86.AX, x86.AX.Operand(), s.rowWords*s.step)
		default:
			continue
		}
		e.General(x86.AddInteger, x86.AX, e.frame(s.origin))
		e.General(x86.Store, x86.AX, e.frame(s.pointer))
	}
	if e.Lanes > 1 {
		e.findRowInLanes()
	}
}

// nearestRow sets AX to the row of the streams that the one lane is at.
func (e *emitter) nearestRow(previous bool) {
	e.General(x86.Load, x86.AX, e.frame(e.starts))
	e.General(x86.AddInteger, x86.AX, e.counter(ir.RowCounter))
	if previous {
		e.Immediate(x86.Increase, x86.AX.Operand(), -1)
	}
	e.General(x86.CompareSigned, x86.AX, e.frame(e.lasts))
	e.General(x86.LoadIfGreater, x86.AX, e.frame(e.lasts))
	e.Immediate(x86.Set, x86.CX.Operand(), 0)
	e.General(x86.CompareSigned, x86.AX, x86.CX.Operand())
	e.General(x86.LoadIfLess, x86.AX, x86.CX.Operand())
}

func (e *emitter) findRowInLanes() {
	const (
		current x86.Vector = iota
		previous
		other
	)
	int32s := x86.Shape{Word: 4, Bytes: e.shape.Bytes}
	repeat := func(dst x86.Vector, from x86.Operand) {
		from.Broadcast = true
		e.Load(int32s, dst, from)
	}
	set := func(dst x86.Vector, n int) {
		e.Immediate(x86.Set, e.frame(e.spare), n)
		repeat(dst, e.frame(e.spare))
	}
	repeat(current, e.counter(ir.RowCounter))
	e.Load(int32s, other, e.frame(e.lengths))
	e.StoreGreater(int32s, e.frame(e.activeLanes), other, current)
	e.Vector(x86.AddInt32s, int32s, current, current, e.frame(e.starts))
	set(other, -1)
	e.Vector(x86.AddInt32s, int32s, previous, current, other.Operand())
	e.Clear(int32s, other)
	for _, rows := range []x86.Vector{current, previous} {
		e.Vector(x86.MinimumInt32s, int32s, rows, rows, e.frame(e.lasts))
		e.Vector(x86.MaximumInt32s, int32s, rows, rows, other.Operand())
	}
	for i := range e.sources {
		if s, rows := &e.sources[i], current; overlapping(s.Space) == ir.Row {
			if s.Space == ir.PreviousRow {
				rows = previous
			}
			set(other, s.rowWords)
			e.Vector(x86.MultiplyInt32s, int32s, other, rows, other.Operand())
			e.Store(int32s, e.frame(s.offsets), other)
		}
	}
}
