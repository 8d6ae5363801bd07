package native

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

// emitter writes the machine code of a listing, in one pass.
type emitter struct {
	asm.Assembler
	asm.Conventions
	// gatherer is nil where the lanes are reached one by one.
	gatherer asm.Gatherer
	*lower.Listing
	*frameLayout
	allocator
	cursors
	// shape is what instructions work on here: that of the lanes, or in a widened loop the whole vector.
	shape, laneShape, vectorShape asm.Shape
	position                      lower.Value
	open                          []openLoop
	// work counts the instructions since the innermost open loop began.
	work int
	// spread counts the bytes of constants that have been given whole vectors.
	spread   int
	requests []request
	exits    []asm.Jump
}

// emit returns the machine code of a listing, and what is needed to run it.
func emit(a asm.Assembler, l *lower.Listing, p *ir.Program) ([]byte, *executable) {
	word := p.Bits / 8
	e := &emitter{
		Assembler: a, Conventions: a.Conventions(), Listing: l,
		laneShape: asm.Shape{Word: word, Bytes: word * l.Lanes}, vectorShape: asm.Shape{Word: word, Bytes: word * l.Vector},
	}
	e.shape, e.frameLayout = e.laneShape, newFrameLayout(l, p, e.laneShape, e.Conventions)
	e.gatherer, _ = a.(asm.Gatherer)
	a.Grow(32*len(l.Literals) + 16*len(l.Instructions) + 4096) // which few programs pass
	a.Literals(word, l.Literals)
	x := &executable{frameLayout: e.frameLayout, start: e.here()}
	e.findUses()
	e.prologue()
	e.startAtFirstRow()
	for e.position = 1; int(e.position) < len(l.Instructions); e.position++ {
		if in := &l.Instructions[e.position]; in.Op != lower.Nothing {
			e.instruction(in)
			e.finishInstruction()
		}
	}
	e.Immediate(asm.Set, e.First.Operand(), finished)
	e.Return()
	e.suspensions()
	x.resume = e.here()
	e.resumption()
	x.requests = e.requests
	return e.Code(), x
}

func (e *emitter) here() int { return len(e.Code()) }

func (e *emitter) frame(offset int) asm.Operand { return e.Frame.At(offset - e.bias) }

var commutative = []lower.Op{lower.Add, lower.Mul, lower.And, lower.Or, lower.Xor, lower.Equal, lower.Unequal, lower.MulAdd, lower.MulSub, lower.SubMul}

func (e *emitter) instruction(in *lower.Instruction) {
	e.work++
	switch in.Op {
	case lower.Literal:
	case lower.Load:
		e.load(&e.Addresses[in.Detail])
	case lower.LoadVariable:
		e.borrow(ir.Variable)
	case lower.Number:
		e.index(e.First, e.Addresses[in.Detail].At)
		e.Convert(e.shape, e.result(), e.First)
	case lower.Sqrt, lower.Round, lower.Shift:
		e.unary(in)
	case lower.Choose, lower.MulAdd, lower.MulSub, lower.SubMul:
		if in.Op != lower.Choose && e.scaled(in) {
			return
		}
		dst := e.overwritable(2)
		x, y := e.operands(in)
		e.Operate(in.Op, e.shape, dst, x, y)
		e.resultIn(dst)
	case lower.Evaluate:
		e.evaluate(in)
	case lower.Store:
		e.store(&e.Addresses[in.Detail], in.Args[:])
	case lower.StoreVariable:
		e.storeVariable(int(in.Detail), in.Args[0])
	case lower.Begin, lower.End:
		e.boundary(&e.Loops[in.Detail], in.Op == lower.Begin)
	case lower.Call:
		e.flush(nil)
		e.ask(asm.Always, request{call: &e.Calls[in.Detail]})
	case lower.Multiply:
		e.flush(nil)
		e.tile(&e.Tiles[in.Detail])
	default:
		x, y := e.operands(in)
		e.Operate(in.Op, e.shape, e.result(), x, y)
	}
}

// scaled overwrites a factor, if that saves loading or copying the term, and reports whether it did.
func (e *emitter) scaled(in *lower.Instruction) bool {
	scaler, can := e.Assembler.(asm.Scaler)
	factor := slices.IndexFunc([]int{0, 1}, e.expires)
	if !can || factor < 0 || e.expires(2) {
		return false
	}
	dst := e.register(in.Args[factor])
	e.protect(in.Args[2])
	x := e.register(in.Args[1-factor])
	scaler.Scale(in.Op, e.shape, dst, x, e.operand(in, 2))
	e.resultIn(dst)
	return true
}

func (e *emitter) unary(in *lower.Instruction) {
	switch x := e.register(in.Args[0]); in.Op {
	case lower.Sqrt:
		e.Sqrt(e.shape, e.result(), x)
	case lower.Round:
		e.Round(e.shape, e.result(), x)
	default:
		e.Shift(e.shape, e.result(), x, int(in.Detail))
	}
}

// soon is the instructions within which another use makes a value worth a register.
const soon = 24

// operands returns an instruction's first two arguments, of which the second may stay in memory.
func (e *emitter) operands(in *lower.Instruction) (asm.Vector, asm.Operand) {
	first, second := 0, 1
	if !e.inRegister(in.Args[0]) && slices.Contains(commutative, in.Op) &&
		(e.inRegister(in.Args[1]) || e.uses[e.position][0] > e.uses[e.position][1]) {
		first, second = 1, 0
	}
	e.protect(in.Args[second])
	return e.register(in.Args[first]), e.operand(in, second)
}

// operand returns an argument that may stay in memory.
func (e *emitter) operand(in *lower.Instruction, arg int) asm.Operand {
	v := in.Args[arg]
	if !e.inRegister(v) && e.uses[e.position][arg]-e.position >= soon {
		if home := e.home(v); e.Accepts(in.Op, e.shape, home) {
			return home
		}
	}
	return e.register(v).Operand()
}

func (e *emitter) evaluate(in *lower.Instruction) {
	r := request{function: in.Function(), lanes: e.shape.Lanes(), wanted: e.register(in.Args[2]), x: e.register(in.Args[0])}
	if r.y = r.x; in.Args[1] != 0 {
		r.y = e.register(in.Args[1])
	}
	r.result = e.result()
	e.TestAny(e.shape, r.wanted)
	e.ask(asm.IfNotZero, r)
}

func (e *emitter) storeVariable(variable int, v lower.Value) {
	from := e.register(v)
	e.consume()
	e.reclaim(ir.Variable, func(load *lower.Instruction) bool { return int(load.Detail) == variable })
	if pinned, ok := e.pinned[variable]; ok {
		e.Copy(e.shape, pinned, from)
	} else {
		e.Store(e.shape, e.variable(variable), from)
	}
}

func (e *emitter) variable(variable int) asm.Operand {
	offset, known := e.variables[variable]
	if !known {
		offset = e.reserve(e.laneShape.Bytes)
		e.variables[variable] = offset
	}
	return e.frame(offset)
}
