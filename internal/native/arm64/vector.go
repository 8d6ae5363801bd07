package arm64

import (
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

func double(s asm.Shape) uint32 { return uint32(s.Word / 8) }

// opcode has the forms of an instruction for float32. One bit makes either for float64.
type opcode struct{ vector, scalar uint32 }

func (op opcode) in(s asm.Shape) uint32 {
	if s.Scalar() {
		return op.scalar | double(s)<<22
	}
	return op.vector | double(s)<<22
}

var (
	arithmetic = [...]opcode{
		lower.Add: {0x4e20d400, 0x1e202800}, lower.Sub: {0x4ea0d400, 0x1e203800},
		lower.Mul: {0x6e20dc00, 0x1e200800}, lower.Div: {0x6e20fc00, 0x1e201800},
	}
	isEqual, isGreater, isNotLess = opcode{0x4e20e400, 0x5e20e400}, opcode{0x6ea0e400, 0x7ea0e400}, opcode{0x6e20e400, 0x7e20e400}
	addProduct, subtractProduct   = opcode{0x4e20cc00, 0x1f000000}, opcode{0x4ea0cc00, 0x1f008000}
	negate, root, round           = opcode{0x6ea0f800, 0x1e214000}, opcode{0x6ea1f800, 0x1e21c000}, opcode{0x4e218800, 0x1e244000}
)

// These work on all the bits of a vector, whatever its shape.
const (
	and, andNot, or, xor, not = 0x4e201c00, 0x4e601c00, 0x4ea01c00, 0x6e201c00, 0x6e205800
	// The destination chooses between the operands, or takes the first where the second holds.
	chooseByDestination, insertWhere = 0x6e601c00, 0x6ea01c00
)

// Operate takes only a register for its operand, as Accepts says.
func (a *Assembler) Operate(op lower.Op, s asm.Shape, dst, x asm.Vector, operand asm.Operand) {
	switch y := asm.Vector(operand.Base); op {
	case lower.And:
		emit(a, and, dst, x, y)
	case lower.AndNot:
		emit(a, andNot, dst, y, x)
	case lower.Or:
		emit(a, or, dst, x, y)
	case lower.Xor:
		emit(a, xor, dst, x, y)
	case lower.Less:
		emit(a, isGreater.in(s), dst, y, x)
	case lower.LessEq:
		emit(a, isNotLess.in(s), dst, y, x)
	case lower.Equal:
		emit(a, isEqual.in(s), dst, x, y)
	case lower.Unequal:
		emit(a, isEqual.in(s), dst, x, y)
		emit(a, not, dst, dst, 0)
	case lower.Max: // the processor's own treats NaN and zeros otherwise
		emit(a, isGreater.in(s), passing, x, y)
		emit(a, chooseByDestination, passing, x, y)
		a.Copy(s, dst, passing)
	case lower.Choose:
		emit(a, insertWhere, dst, y, x)
	case lower.MulAdd:
		a.accumulate(addProduct, s, dst, x, y)
	case lower.SubMul:
		a.accumulate(subtractProduct, s, dst, x, y)
	case lower.MulSub: // dst may be a factor too
		emit(a, negate.in(s), passing, dst, 0)
		a.accumulate(addProduct, s, passing, x, y)
		a.Copy(s, dst, passing)
	default:
		emit(a, arithmetic[op].in(s), dst, x, y)
	}
}

func (a *Assembler) accumulate(op opcode, s asm.Shape, sum, x, y asm.Vector) {
	op.scalar |= uint32(sum) << 10 // that form names its term
	emit(a, op.in(s), sum, x, y)
}

func (a *Assembler) Sqrt(s asm.Shape, dst, x asm.Vector) { emit(a, root.in(s), dst, x, 0) }

func (a *Assembler) Round(s asm.Shape, dst, x asm.Vector) { emit(a, round.in(s), dst, x, 0) }

func (a *Assembler) Shift(s asm.Shape, dst, x asm.Vector, by int) {
	const left, right = 0x4f005400, 0x6f000400
	if bits := 8 * s.Word; by >= 0 {
		emit(a, left|uint32(bits+by)<<16, dst, x, 0)
	} else {
		emit(a, right|uint32(2*bits+by)<<16, dst, x, 0)
	}
}

func (a *Assembler) Convert(s asm.Shape, dst asm.Vector, from asm.Register) {
	const fromInteger, repeatFirst = 0x9e220000, 0x4e000400
	emit(a, fromInteger|double(s)<<22, dst, from, 0)
	if !s.Scalar() {
		emit(a, repeatFirst|uint32(s.Word)<<16, dst, dst, 0)
	}
}

func (a *Assembler) Copy(_ asm.Shape, dst, src asm.Vector) {
	if dst != src {
		emit(a, or, dst, src, src)
	}
}

func (a *Assembler) Clear(_ asm.Shape, dst asm.Vector) { a.word(0x6f00e400 | uint32(dst)) }

// lowest32 copies that many bits of a vector to a general register.
const lowest32 = 0x1e260000

func (a *Assembler) TestAny(s asm.Shape, truth asm.Vector) {
	const greatestInt32 = 0x6eb0a800
	if !s.Scalar() {
		emit(a, greatestInt32, passing, truth, 0)
		truth = passing
	}
	emit(a, lowest32, first, truth, 0)
	emit(a, testRegisters, zero, first, first)
}

var int32Ops = [...]uint32{
	asm.AddInt32s: 0x4ea08400, asm.SubtractInt32s: 0x6ea08400, asm.MultiplyInt32s: 0x4ea09c00,
	asm.MinimumInt32s: 0x4ea06c00, asm.MaximumInt32s: 0x4ea06400,
}

func (a *Assembler) Int32s(op asm.Int32Op, _ asm.Shape, dst, x, y asm.Vector) {
	emit(a, int32Ops[op], dst, x, y)
}

// StoreGreater narrows each truth to a byte, keeps a different bit of each, and adds the bytes.
func (a *Assembler) StoreGreater(_ asm.Shape, to asm.Operand, x, y asm.Vector) {
	const greaterInt32s, narrowTo16, narrowTo8, setLowest32, addBytes = 0x4ea03400, 0x0e612800, 0x0e212800, 0x1e270000, 0x0e31b800
	emit(a, greaterInt32s, x, x, y)
	emit(a, narrowTo16, x, x, 0)
	emit(a, narrowTo8, x, x, 0)
	a.set(first, 0x08040201)
	emit(a, setLowest32, passing, first, 0)
	emit(a, and, x, x, passing)
	emit(a, addBytes, x, x, 0)
	move(a, storeVector(8), x, to)
}

func (a *Assembler) Interleave(s asm.Shape, dst, x, y asm.Vector, upper bool) {
	zip := uint32(0x4e803800)
	if upper {
		zip |= 1 << 14
	}
	emit(a, zip|double(s)<<22, dst, x, y)
}
