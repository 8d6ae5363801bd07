package native

import (
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/asm"
)

// startAtFirstRow is for code outside a Rows loop.
func (e *emitter) startAtFirstRow() {
	e.Immediate(asm.Set, e.counter(ir.RowCounter), 0)
	e.findRow()
}

// findRow brings the tape and the streams to the row that the counter names. It needs
// all registers free. A block that has no such row reads its nearest, and stores nothing.
func (e *emitter) findRow() {
	for i := range e.sources {
		s := &e.sources[i]
		switch {
		case s.Space == ir.Tape || overlapping(s.Space) == ir.Row && e.Lanes > 1:
			e.Multiple(e.First, e.counter(ir.RowCounter), s.rowWords*s.step)
		case overlapping(s.Space) == ir.Row:
			e.nearestRow(s.Space == ir.PreviousRow)
			e.Multiple(e.First, e.First.Operand(), s.rowWords*s.step)
		default:
			continue
		}
		e.Integer(asm.AddInteger, e.First, e.frame(s.origin))
		e.Integer(asm.Store, e.First, e.frame(s.pointer))
	}
	if e.Lanes > 1 {
		e.unlessSteady(e.findRowInLanes)
	}
}

// nearestRow sets First to the row of the streams that the one lane is at.
func (e *emitter) nearestRow(previous bool) {
	e.Integer(asm.Load, e.First, e.frame(e.starts))
	e.Integer(asm.AddInteger, e.First, e.counter(ir.RowCounter))
	if previous {
		e.Immediate(asm.Increase, e.First.Operand(), -1)
	}
	e.Integer(asm.Compare, e.First, e.frame(e.lasts))
	e.Integer(asm.LoadIfGreater, e.First, e.frame(e.lasts))
	e.Immediate(asm.Set, e.Second.Operand(), 0)
	e.Integer(asm.Compare, e.First, e.Second.Operand())
	e.Integer(asm.LoadIfLess, e.First, e.Second.Operand())
}

// unlessSteady skips code at rows to which every lane has moved along with the counter.
func (e *emitter) unlessSteady(code func()) {
	e.Integer(asm.Load, e.First, e.counter(ir.RowCounter))
	e.Integer(asm.Compare, e.First, e.frame(e.steadyFrom))
	early := e.Jump(asm.IfLess)
	e.Integer(asm.Compare, e.First, e.frame(e.steadyTo))
	steady := e.Jump(asm.IfLess)
	e.Land(early)
	code()
	e.Land(steady)
}

// findRowInLanes sets the lanes' offsets from the pointers, which are at the counter's row of the whole stream.
func (e *emitter) findRowInLanes() {
	const (
		counter asm.Vector = iota
		current
		previous
		lasts
		other
	)
	int32s := asm.Shape{Word: 4, Bytes: e.shape.Bytes}
	repeat := func(dst asm.Vector, from asm.Operand) {
		from.Broadcast = true
		e.Load(int32s, dst, from)
	}
	set := func(dst asm.Vector, n int) {
		e.Immediate(asm.Set, e.frame(e.spare), n)
		repeat(dst, e.frame(e.spare))
	}
	repeat(counter, e.counter(ir.RowCounter))
	e.Load(int32s, other, e.frame(e.lengths))
	e.StoreGreater(int32s, e.frame(e.activeLanes), other, counter)
	e.Load(int32s, current, e.frame(e.starts))
	e.Int32s(asm.AddInt32s, int32s, current, current, counter)
	set(other, -1)
	e.Int32s(asm.AddInt32s, int32s, previous, current, other)
	e.Load(int32s, lasts, e.frame(e.lasts))
	e.Clear(int32s, other)
	for _, rows := range []asm.Vector{current, previous} {
		e.Int32s(asm.MinimumInt32s, int32s, rows, rows, lasts)
		e.Int32s(asm.MaximumInt32s, int32s, rows, rows, other)
		e.Int32s(asm.SubtractInt32s, int32s, rows, rows, counter)
	}
	for i := range e.sources {
		if s, rows := &e.sources[i], current; overlapping(s.Space) == ir.Row {
			if s.Space == ir.PreviousRow {
				rows = previous
			}
			set(other, s.rowWords)
			e.Int32s(asm.MultiplyInt32s, int32s, other, rows, other)
			e.Store(int32s, e.frame(s.offsets), other)
		}
	}
}
