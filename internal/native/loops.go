package native

import (
	"math/bits"
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

// openLoop is one whose body is being emitted.
type openLoop struct {
	*lower.Loop
	// An innermost loop has its counter, its addresses and what it reads most in registers.
	innermost bool
	// top is where a turn starts. Leave, unless 0, jumps past the loop.
	top   int
	leave asm.Jump
	// kept lists the variables that it pinned.
	kept []int
	// outlived has values from outside that were last used inside.
	outlived   []lower.Value
	workBefore int
}

func (e *emitter) boundary(l *lower.Loop, begins bool) {
	switch {
	case l.Widened && begins:
		e.flush(nil)
		e.shape = e.vectorShape
	case l.Widened:
		e.flush(nil)
		e.shape = e.laneShape
	case begins:
		e.begin(l)
	default:
		e.end()
	}
}

func (e *emitter) begin(l *lower.Loop) {
	body := e.Instructions[l.Begin+1 : l.End]
	loop := openLoop{Loop: l, innermost: l.Kind == ir.Loop, workBefore: e.work}
	var stored []int
	for i := range body {
		if in := &body[i]; in.Op == lower.StoreVariable && !slices.Contains(stored, int(in.Detail)) {
			stored = append(stored, int(in.Detail))
		} else if in.Op >= lower.Begin {
			loop.innermost = false
		}
	}
	if loop.innermost {
		e.lockInvariants(l)
	}
	e.flush(stored)
	e.open, e.work = append(e.open, loop), 0
	switch opened := &e.open[len(e.open)-1]; l.Kind {
	case ir.While:
		e.beginWhile(opened)
	case ir.Rows:
		e.beginRows(opened)
	default:
		e.beginCounting(opened, stored)
	}
}

// lockInvariants gives up to a third of the registers to values that are the same in every turn.
func (e *emitter) lockInvariants(l *lower.Loop) {
	for at := l.Begin + 1; at < l.End; at++ {
		for _, v := range e.Instructions[at].Args {
			invariant := v != 0 && e.values[v].next != never && (v < l.Begin || e.Instructions[v].Op == lower.Literal)
			if invariant && bits.OnesCount32(e.locked) < e.Registers/3 {
				e.locked |= 1 << e.register(v)
			}
		}
	}
}

func (e *emitter) beginWhile(l *openLoop) {
	l.top = e.here()
	e.Clear(e.shape, 0)
	e.Load(e.shape, 1, e.variable(l.Variable))
	e.Operate(lower.Unequal, e.shape, 0, 0, asm.Vector(1).Operand())
	e.TestAny(e.shape, 0)
	l.leave = e.Jump(asm.IfZero)
}

func (e *emitter) beginRows(l *openLoop) {
	row := e.counter(ir.RowCounter)
	if l.Reverse {
		e.Integer(asm.Load, e.First, e.frame(e.longest))
		e.Integer(asm.Store, e.First, row)
		l.top = e.here()
		e.Immediate(asm.Increase, row, -1)
		l.leave = e.Jump(asm.IfLess)
	} else {
		l.top = e.here()
		e.Integer(asm.Load, e.First, row)
		e.Integer(asm.Compare, e.First, e.frame(e.longest))
		l.leave = e.Jump(asm.IfNotLess)
	}
	e.findRow()
}

func (e *emitter) beginCounting(l *openLoop, stored []int) {
	if l.innermost {
		l.kept = stored[:min(len(stored), e.Registers/3)]
	}
	for _, variable := range l.kept {
		r := e.temporary()
		e.Load(e.shape, r, e.variable(variable))
		e.pinned[variable], e.locked = r, e.locked|1<<r
	}
	if counter := e.counter(l.Counter); l.From.Fixed() {
		e.Immediate(asm.Set, counter, l.From.Offset)
	} else {
		e.index(e.First, l.From)
		e.Integer(asm.Store, e.First, counter)
	}
	if turns, known := turnsOf(l.Loop); !known || turns == 0 {
		e.compareWithEnd(l)
		l.leave = e.Jump(asm.IfNotLess)
	}
	for at := l.Begin + 1; l.innermost && at < l.End; at++ {
		if in := &e.Instructions[at]; in.Op == lower.Load || in.Op == lower.Store {
			e.moveWithLoop(e.Addresses[in.Detail])
		}
	}
	l.top = e.here()
}

func turnsOf(l *lower.Loop) (turns int, known bool) {
	if l.Kind != ir.Loop || !l.From.Fixed() || !l.To.Fixed() {
		return 0, false
	}
	return max(0, (l.To.Offset-l.From.Offset+l.Step-1)/l.Step), true
}

func (e *emitter) compareWithEnd(l *openLoop) {
	if l.To.Fixed() {
		e.Immediate(asm.CompareWith, e.counter(l.Counter), l.To.Offset)
		return
	}
	e.index(e.First, l.To)
	e.Integer(asm.Load, e.Second, e.counter(l.Counter))
	e.Integer(asm.Compare, e.Second, e.First.Operand())
}

func (e *emitter) end() {
	l := &e.open[len(e.open)-1]
	e.flush(nil)
	if turns, known := turnsOf(l.Loop); known && turns*e.work <= fullTank/8 {
		e.work = l.workBefore + turns*e.work // the loop outside pays
	} else {
		e.burn(e.work)
		e.work = l.workBefore
	}
	if l.Kind == ir.Loop {
		e.nextTurn(l)
	} else {
		if l.Kind == ir.Rows && !l.Reverse {
			e.Immediate(asm.Increase, e.counter(ir.RowCounter), 1)
		}
		e.JumpBack(asm.Always, l.top)
	}
	if l.leave != 0 {
		e.Land(l.leave)
	}
	for _, variable := range l.kept {
		e.Store(e.shape, e.variable(variable), e.pinned[variable])
	}
	for left := e.held; left != 0; left &= left - 1 {
		if r := asm.Vector(bits.TrailingZeros32(left)); e.values[e.holders[r]].next == never {
			e.drop(r)
		}
	}
	clear(e.pinned)
	e.locked, e.cursors = 0, cursors{pointing: e.pointing[:0]}
	e.dying, e.open = append(e.dying, l.outlived...), e.open[:len(e.open)-1]
	if l.Kind == ir.Rows {
		e.startAtFirstRow()
	}
}

func (e *emitter) nextTurn(l *openLoop) {
	for k, a := range e.pointing[:e.moving] {
		if _, stride := a.At.Without(l.Counter); stride != 0 {
			e.Immediate(asm.Increase, e.Cursors[k].Operand(), l.Step*stride*e.sources[a.Source].step)
		}
	}
	e.Immediate(asm.Increase, e.counter(l.Counter), l.Step)
	e.compareWithEnd(l)
	e.JumpBack(asm.IfLess, l.top)
}
