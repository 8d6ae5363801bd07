package native

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/native/lower"
	"github.com/bucy-go/bucy/internal/native/x86"
)

// Machine code cannot call Go, and Go's runtime cannot stop it. So it saves its
// registers in the frame and returns the number of a request, and Go resumes it.

// finished is what the code returns at its end.
const finished = -1

// fullTank is the instructions after which the code returns unasked. They take
// some tens of microseconds, and returning takes a thousandth of that.
const fullTank = 1 << 16

// request is what the code wants of Go. With no call and no lanes, it only gives the runtime its turn.
type request struct {
	// resume is where in the code to go on.
	resume int
	call   *lower.HostCall
	// The function is to be applied to x and y, in those of the lanes that are wanted.
	function             expr.Op
	lanes                int
	x, y, wanted, result x86.Vector
}

func (e *emitter) ask(when x86.Condition, r request) {
	e.exits = append(e.exits, e.Jump(when))
	r.resume = len(e.Code)
	e.requests = append(e.requests, r)
}

// burn takes the work of a turn from the fuel.
func (e *emitter) burn(work int) {
	e.Immediate(x86.Increase, fuel.Operand(), -min(work+1, fullTank))
	e.ask(x86.IfLess, request{})
}

func (e *emitter) prologue() {
	e.Immediate(x86.Increase, framePointer.Operand(), e.bias)
	e.Immediate(x86.Set, fuel.Operand(), fullTank)
}

func (e *emitter) eachSaved(general func(x86.Register, x86.Operand), vector func(x86.Vector, x86.Operand)) {
	for _, r := range append(cursorRegisters[:], innerCounter) {
		general(r, e.frame(e.savedGeneral+8*int(r)))
	}
	for r := range x86.Vector(e.vectorShape.Registers()) {
		vector(r, e.frame(e.savedVector(r)))
	}
}

// suspensions emits the ways out, which lie after the code so as not to thin it.
func (e *emitter) suspensions() {
	save := len(e.Code)
	e.eachSaved(
		func(r x86.Register, to x86.Operand) { e.General(x86.Store, r, to) },
		func(r x86.Vector, to x86.Operand) { e.Store(e.vectorShape, to, r) })
	e.Return()
	for number, exit := range e.exits {
		e.Land(exit)
		e.Immediate(x86.Set, x86.AX.Operand(), number)
		e.JumpBack(x86.Always, save)
	}
}

func (e *emitter) resumption() {
	e.prologue()
	e.eachSaved(
		func(r x86.Register, from x86.Operand) { e.General(x86.Load, r, from) },
		func(r x86.Vector, from x86.Operand) { e.Load(e.vectorShape, r, from) })
	e.JumpThrough(e.frame(e.resumeAt))
}
