package native

import (
	"encoding/binary"
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/lower"
	"github.com/bucy-go/bucy/internal/native/x86"
)

// The general registers. AX and CX hold a number for an instruction or two, and the others are cursors.
const (
	framePointer = x86.DI
	innerCounter = x86.BX
	fuel         = x86.R15
)

// literalBytes lets AVX2 take a literal as an operand, which it cannot broadcast.
const literalBytes = 32

// emitter writes the machine code of a listing, in one pass.
type emitter struct {
	x86.Assembler
	*lower.Listing
	*frameLayout
	allocator
	cursors
	// shape is what instructions work on here: that of the lanes, or in a widened loop the whole vector.
	shape, laneShape, vectorShape x86.Shape
	position                      lower.Value
	open                          []openLoop
	// work counts the instructions since the innermost open loop began.
	work     int
	requests []request
	exits    []x86.Jump
}

// emit returns the machine code of a listing, and what is needed to run it.
func emit(l *lower.Listing, p *ir.Program) ([]byte, *executable) {
	word := p.Bits / 8
	e := &emitter{Listing: l, laneShape: x86.Shape{Word: word, Bytes: word * l.Lanes}, vectorShape: x86.Shape{Word: word, Bytes: word * l.Vector}}
	e.shape, e.frameLayout = e.laneShape, newFrameLayout(l, p, e.laneShape, e.vectorShape)
	e.Code = make([]byte, 0, literalBytes*len(l.Literals)+16*len(l.Instructions)+4096)
	for _, bits := range l.Literals {
		if word == 4 {
			bits = bits<<32 | bits&(1<<32-1)
		}
		for range literalBytes / 8 {
			e.Code = binary.LittleEndian.AppendUint64(e.Code, bits)
		}
	}
	x := &executable{frameLayout: e.frameLayout, start: len(e.Code)}
	e.findUses()
	e.prologue()
	e.startAtFirstRow()
	for e.position = 1; int(e.position) < len(l.Instructions); e.position++ {
		if in := &l.Instructions[e.position]; in.Op >= lower.Store || e.values[e.position].next != never {
			e.instruction(in)
			e.finishInstruction()
		}
	}
	e.Immediate(x86.Set, x86.AX.Operand(), finished)
	e.Return()
	e.suspensions()
	x.resume = len(e.Code)
	e.resumption()
	x.requests = e.requests
	return e.Code, x
}

func (e *emitter) frame(offset int) x86.Operand { return framePointer.At(offset - e.bias) }

var (
	opcodes = [...]x86.Opcode{
		lower.Add: x86.Add, lower.Sub: x86.Subtract, lower.Mul: x86.Multiply, lower.Div: x86.Divide, lower.Max: x86.Maximum,
		lower.And: x86.And, lower.AndNot: x86.AndNot, lower.Or: x86.Or, lower.Xor: x86.Xor,
		lower.MulAdd: x86.MultiplyAdd, lower.MulSub: x86.MultiplySub, lower.SubMul: x86.SubtractProduct,
	}
	predicates  = [...]x86.Predicate{lower.Less: x86.Less, lower.LessEq: x86.LessEq, lower.Equal: x86.Equal, lower.Unequal: x86.Unequal}
	commutative = []lower.Op{lower.Add, lower.Mul, lower.And, lower.Or, lower.Xor, lower.Equal, lower.Unequal, lower.MulAdd, lower.MulSub, lower.SubMul}
)

func (e *emitter) instruction(in *lower.Instruction) {
	e.work++
	switch in.Op {
	case lower.Literal:
	case lower.Load:
		e.load(&e.Addresses[in.Detail])
	case lower.LoadVariable:
		e.borrow(ir.Variable)
	case lower.Number:
		e.index(x86.AX, e.Addresses[in.Detail].At)
		e.Convert(e.shape, e.result(), x86.AX)
	case lower.Less, lower.LessEq, lower.Equal, lower.Unequal:
		x, y := e.operands(in, true)
		e.Compare(predicates[in.Op], e.shape, e.result(), x, y)
	case lower.Sqrt, lower.Round, lower.Shift:
		e.unary(in)
	case lower.Choose:
		dst := e.overwritable(2)
		truth, then := e.operands(in, false)
		e.Choose(e.shape, dst, truth, then)
		e.resultIn(dst)
	case lower.MulAdd, lower.MulSub, lower.SubMul:
		dst := e.overwritable(2)
		x, y := e.operands(in, true)
		e.Vector(opcodes[in.Op], e.shape, dst, x, y)
		e.resultIn(dst)
	case lower.Evaluate:
		e.evaluate(in)
	case lower.Store:
		e.store(&e.Addresses[in.Detail], in.Args[0])
	case lower.StoreVariable:
		e.storeVariable(int(in.Detail), in.Args[0])
	case lower.Begin, lower.End:
		e.boundary(&e.Loops[in.Detail], in.Op == lower.Begin)
	case lower.Call:
		e.flush(nil)
		e.ask(x86.Always, request{call: &e.Calls[in.Detail]})
	case lower.Multiply:
		e.flush(nil)
		e.tile(&e.Tiles[in.Detail])
	default:
		x, y := e.operands(in, opcodes[in.Op].HasScalarForm())
		e.Vector(opcodes[in.Op], e.shape, e.result(), x, y)
	}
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
func (e *emitter) operands(in *lower.Instruction, hasScalarForm bool) (x86.Vector, x86.Operand) {
	first, second := 0, 1
	if !e.inRegister(in.Args[0]) && slices.Contains(commutative, in.Op) &&
		(e.inRegister(in.Args[1]) || e.uses[e.position][0] > e.uses[e.position][1]) {
		first, second = 1, 0
	}
	y := in.Args[second]
	e.protect(y)
	x := e.register(in.Args[first])
	fits := hasScalarForm || !e.shape.Scalar() || e.Instructions[y].Op == lower.Literal
	if e.inRegister(y) || !fits || e.uses[e.position][second]-e.position < soon {
		return x, e.register(y).Operand()
	}
	if home := e.home(y); !home.Broadcast || e.shape.Extended() || e.shape.Scalar() {
		return x, home
	}
	return x, e.register(y).Operand()
}

func (e *emitter) evaluate(in *lower.Instruction) {
	r := request{function: in.Function(), lanes: e.shape.Lanes(), wanted: e.register(in.Args[2]), x: e.register(in.Args[0])}
	if r.y = r.x; in.Args[1] != 0 {
		r.y = e.register(in.Args[1])
	}
	r.result = e.result()
	e.TestAny(e.shape, r.wanted)
	e.ask(x86.IfNotZero, r)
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

func (e *emitter) variable(variable int) x86.Operand {
	offset, known := e.variables[variable]
	if !known {
		offset = e.reserve(e.laneShape.Bytes)
		e.variables[variable] = offset
	}
	return e.frame(offset)
}
