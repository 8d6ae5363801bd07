package x86

import (
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

// extended reports whether a shape needs AVX-512, and so has its masks and broadcasts.
func extended(s asm.Shape) bool { return s.Bytes == 64 }

// family is how an instruction's encoding says its shape.
type family uint8

const (
	arithmetic family = iota // by the prefix, and with a scalar form
	bitwise                  // by the prefix
	fused                    // by the W bit, and the next code is the scalar form
	byCode                   // the next code is for doubles, and AVX-512 wants the W bit too
	byW                      // by the W bit alone
)

// opcode is an instruction on vectors.
type opcode struct {
	family      family
	table, code byte
}

// The fused ones are the 231 forms, which accumulate.
var opcodes = [...]opcode{
	lower.Add: {arithmetic, 1, 0x58}, lower.Mul: {arithmetic, 1, 0x59}, lower.Sub: {arithmetic, 1, 0x5c},
	lower.Div: {arithmetic, 1, 0x5e}, lower.Max: {arithmetic, 1, 0x5f},
	lower.And: {bitwise, 1, 0x54}, lower.AndNot: {bitwise, 1, 0x55}, lower.Or: {bitwise, 1, 0x56}, lower.Xor: {bitwise, 1, 0x57},
	lower.MulAdd: {fused, 2, 0xb8}, lower.MulSub: {fused, 2, 0xba}, lower.SubMul: {fused, 2, 0xbc},
}

func (a *Assembler) Operate(op lower.Op, s asm.Shape, dst, x asm.Vector, y asm.Operand) {
	switch op {
	case lower.Less, lower.LessEq, lower.Equal, lower.Unequal:
		a.compare(predicates[op], s, dst, x, y)
	case lower.Choose:
		a.choose(s, dst, x, y)
	default:
		a.vector(opcodes[op], s, dst, x, y)
	}
}

// Scale uses the 213 forms.
func (a *Assembler) Scale(op lower.Op, s asm.Shape, dst, factor asm.Vector, term asm.Operand) {
	a.vector(opcode{fused, 2, opcodes[op].code - 0x10}, s, dst, factor, term)
}

func (a *Assembler) Accepts(op lower.Op, s asm.Shape, y asm.Operand) bool {
	if !s.Scalar() {
		return !y.Broadcast || extended(s)
	}
	// With no scalar form an instruction reads a whole vector, which only a literal is sure to have.
	return y.Kind == asm.InCode || op != lower.Choose && opcodes[op].family != bitwise
}

// encoding is the fields of a VEX or EVEX instruction, but for its registers.
type encoding struct {
	prefix, table, code, w, mask byte
	// oneWord says that memory is read a word at a time.
	oneWord bool
	// trailing is 1 if a byte follows the operands.
	trailing int
}

func (op opcode) in(s asm.Shape) encoding {
	double := byte(s.Word / 8)
	e := encoding{prefix: 1, table: op.table, code: op.code, w: double}
	switch op.family {
	case arithmetic, bitwise:
		if e.prefix = double; op.family == arithmetic && s.Scalar() {
			e.prefix += 2
		}
	case fused:
		if s.Scalar() {
			e.code++
		}
	case byCode:
		e.code += double
	default:
	}
	if !extended(s) && op.family != fused && op.family != byW {
		e.w = 0
	}
	return e
}

func (a *Assembler) encode(e encoding, s asm.Shape, reg, second asm.Vector, o asm.Operand) {
	r, v, unit := byte(reg), byte(second), 0
	x, b, long := o.Index>>3&1, o.Base>>3&1, byte(s.Bytes/32)
	switch {
	case extended(s) || r|v >= 16:
		if o.Kind == asm.Direct {
			x = o.Base >> 4
		}
		last := long<<5 | ^(v|o.Index)>>4&1<<3 | e.mask
		if o.Broadcast {
			last |= 0x10
		}
		if unit = 6; o.Broadcast || e.oneWord {
			unit = 2 + s.Word/8
		}
		a.bytes(0x62, ^(r>>3&1<<3|x<<2|b<<1|r>>4)<<4|e.table, e.w<<7|^v&15<<3|4|e.prefix, last, e.code)
	case x|b|e.w == 0 && e.table == 1:
		a.bytes(0xc5, ^r>>3<<7|^v&15<<3|long<<2|e.prefix, e.code)
	default:
		a.bytes(0xc4, ^(r>>3<<2|x<<1|b)<<5|e.table, e.w<<7|^v&15<<3|long<<2|e.prefix, e.code)
	}
	a.operands(r, o, unit, e.trailing)
}

func (a *Assembler) withByte(e encoding, s asm.Shape, reg, second asm.Vector, o asm.Operand, last byte) {
	e.trailing = 1
	a.encode(e, s, reg, second, o)
	a.bytes(last)
}

// vector appends dst = x op y.
func (a *Assembler) vector(op opcode, s asm.Shape, dst, x asm.Vector, y asm.Operand) {
	a.encode(op.in(s), s, dst, x, y)
}

func (a *Assembler) Copy(s asm.Shape, dst, src asm.Vector) {
	if dst != src {
		a.vector(opcode{bitwise, 1, 0x28}, s, dst, 0, src.Operand())
	}
}

func (a *Assembler) Clear(s asm.Shape, dst asm.Vector) {
	a.vector(opcodes[lower.Xor], s, dst, dst, dst.Operand())
}

func (a *Assembler) Load(s asm.Shape, dst asm.Vector, from asm.Operand) {
	e := opcode{arithmetic, 1, 0x10}.in(s)
	if from.Broadcast && !s.Scalar() {
		e = opcode{byCode, 2, 0x18}.in(s)
		e.oneWord = true
	}
	from.Broadcast = false
	a.encode(e, s, dst, 0, from)
}

func (a *Assembler) Store(s asm.Shape, to asm.Operand, src asm.Vector) {
	a.vector(opcode{arithmetic, 1, 0x11}, s, src, 0, to)
}

func (a *Assembler) Sqrt(s asm.Shape, dst, x asm.Vector) {
	var upper asm.Vector // the scalar form copies its other lanes from here, and so waits for it
	if s.Scalar() {
		upper = x
	}
	a.vector(opcode{arithmetic, 1, 0x51}, s, dst, upper, x.Operand())
}

func (a *Assembler) Round(s asm.Shape, dst, x asm.Vector) {
	a.withByte(opcode{byCode, 3, 0x08}.in(s), s, dst, 0, x.Operand(), 8)
}

func (a *Assembler) Shift(s asm.Shape, dst, x asm.Vector, by int) {
	direction := asm.Vector(6)
	if by < 0 {
		direction, by = 2, -by
	}
	a.withByte(opcode{byCode, 1, 0x72}.in(s), s, direction, dst, x.Operand(), byte(by))
}

func (a *Assembler) Convert(s asm.Shape, dst asm.Vector, from asm.Register) {
	scalar := asm.Shape{Word: s.Word, Bytes: s.Word}
	e := opcode{arithmetic, 1, 0x2a}.in(scalar)
	e.w = 1
	a.Clear(s, dst)
	a.encode(e, scalar, dst, dst, from.Operand())
	if !s.Scalar() {
		a.vector(opcode{byCode, 2, 0x18}, s, dst, 0, dst.Operand())
	}
}
