package native

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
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
	x, y, wanted, result asm.Vector
}

func (e *emitter) ask(when asm.Condition, r request) {
	e.exits = append(e.exits, e.Jump(when))
	r.resume = e.here()
	e.requests = append(e.requests, r)
}

// burn takes the work of a turn from the fuel.
func (e *emitter) burn(work int) {
	e.Immediate(asm.Increase, e.Fuel.Operand(), -min(work+1, fullTank))
	e.ask(asm.IfLess, request{})
}

func (e *emitter) prologue() {
	e.Enter()
	e.Immediate(asm.Increase, e.Frame.Operand(), e.bias)
	e.Immediate(asm.Set, e.Fuel.Operand(), fullTank)
}

func (e *emitter) eachSaved(general func(asm.Register, asm.Operand), vector func(asm.Vector, asm.Operand)) {
	for k, r := range append([]asm.Register{e.InnerCounter}, e.Cursors...) {
		general(r, e.frame(e.savedGeneral+8*k))
	}
	for r := range asm.Vector(e.Registers) {
		vector(r, e.frame(e.savedVector(r)))
	}
}

// suspensions emits the ways out, which lie after the code so as not to thin it.
func (e *emitter) suspensions() {
	save := e.here()
	e.eachSaved(
		func(r asm.Register, to asm.Operand) { e.Integer(asm.Store, r, to) },
		func(r asm.Vector, to asm.Operand) { e.Store(e.vectorShape, to, r) })
	e.Return()
	for number, exit := range e.exits {
		e.Land(exit)
		e.Immediate(asm.Set, e.First.Operand(), number)
		e.JumpBack(asm.Always, save)
	}
}

func (e *emitter) resumption() {
	e.prologue()
	e.eachSaved(
		func(r asm.Register, from asm.Operand) { e.Integer(asm.Load, r, from) },
		func(r asm.Vector, from asm.Operand) { e.Load(e.vectorShape, r, from) })
	e.JumpThrough(e.frame(e.resumeAt))
}
