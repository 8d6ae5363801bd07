package x86

// Vector is a vector register. Those from 16 up need AVX-512.
type Vector uint8

// Operand returns the register as an operand.
func (v Vector) Operand() Operand { return Operand{base: uint8(v)} }

// Shape is what an instruction works on.
type Shape struct {
	// Word is 4 or 8 bytes. Bytes is the same for a scalar, and otherwise 32 or 64.
	Word, Bytes int
}

// Scalar reports whether only the first lane counts.
func (s Shape) Scalar() bool { return s.Bytes == s.Word }

// Lanes returns how many words there are.
func (s Shape) Lanes() int { return s.Bytes / s.Word }

// Extended reports whether the shape needs AVX-512, and so has its 32 registers, masks and broadcasts.
func (s Shape) Extended() bool { return s.Bytes == 64 }

// Registers returns how many vector registers there are.
func (s Shape) Registers() int {
	if s.Extended() {
		return 32
	}
	return 16
}

// family is how an instruction's encoding says its shape.
type family uint8

const (
	arithmetic family = iota // by the prefix, and with a scalar form
	bitwise                  // by the prefix
	fused                    // by the W bit, and the next code is the scalar form
	byCode                   // the next code is for doubles, and AVX-512 wants the W bit too
	byW                      // by the W bit alone
)

// Opcode is an instruction on vectors.
type Opcode struct {
	family      family
	table, code byte
}

// Each has the operands of its mnemonic. The fused ones are the 231 forms, which accumulate.
var (
	Add             = Opcode{arithmetic, 1, 0x58}
	Multiply        = Opcode{arithmetic, 1, 0x59}
	Subtract        = Opcode{arithmetic, 1, 0x5c}
	Divide          = Opcode{arithmetic, 1, 0x5e}
	Maximum         = Opcode{arithmetic, 1, 0x5f}
	And             = Opcode{bitwise, 1, 0x54}
	AndNot          = Opcode{bitwise, 1, 0x55}
	Or              = Opcode{bitwise, 1, 0x56}
	Xor             = Opcode{bitwise, 1, 0x57}
	MultiplyAdd     = Opcode{fused, 2, 0xb8}
	MultiplySub     = Opcode{fused, 2, 0xba}
	SubtractProduct = Opcode{fused, 2, 0xbc}
	AddInt32s       = Opcode{byW, 1, 0xfe}
	MinimumInt32s   = Opcode{byW, 2, 0x39}
	MaximumInt32s   = Opcode{byW, 2, 0x3d}
	MultiplyInt32s  = Opcode{byW, 2, 0x40}
)

// HasScalarForm reports whether the instruction can read just one word of memory.
func (op Opcode) HasScalarForm() bool { return op.family == arithmetic || op.family == fused }

// encoding is the fields of a VEX or EVEX instruction, but for its registers.
type encoding struct {
	prefix, table, code, w, mask byte
	// oneWord says that memory is read a word at a time.
	oneWord bool
	// trailing is 1 if a byte follows the operands.
	trailing int
}

func (op Opcode) in(s Shape) encoding {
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
	if !s.Extended() && op.family != fused && op.family != byW {
		e.w = 0
	}
	return e
}

func (a *Assembler) encode(e encoding, s Shape, reg, second Vector, o Operand) {
	r, v, unit := byte(reg), byte(second), 0
	x, b, long := o.index>>3&1, o.base>>3&1, byte(s.Bytes/32)
	switch {
	case s.Extended() || r|v >= 16:
		if o.kind == direct {
			x = o.base >> 4
		}
		last := long<<5 | ^(v|o.index)>>4&1<<3 | e.mask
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

func (a *Assembler) withByte(e encoding, s Shape, reg, second Vector, o Operand, last byte) {
	e.trailing = 1
	a.encode(e, s, reg, second, o)
	a.bytes(last)
}

// Vector appends dst = x op y.
func (a *Assembler) Vector(op Opcode, s Shape, dst, x Vector, y Operand) {
	a.encode(op.in(s), s, dst, x, y)
}

// Copy appends dst = src, unless they are the same.
func (a *Assembler) Copy(s Shape, dst, src Vector) {
	if dst != src {
		a.Vector(Opcode{bitwise, 1, 0x28}, s, dst, 0, src.Operand())
	}
}

// Clear appends dst = 0.
func (a *Assembler) Clear(s Shape, dst Vector) { a.Vector(Xor, s, dst, dst, dst.Operand()) }

// Load reads memory. With or without AVX-512, that may be a word to broadcast.
func (a *Assembler) Load(s Shape, dst Vector, from Operand) {
	e := Opcode{arithmetic, 1, 0x10}.in(s)
	if from.Broadcast && !s.Scalar() {
		e = Opcode{byCode, 2, 0x18}.in(s)
		e.oneWord = true
	}
	from.Broadcast = false
	a.encode(e, s, dst, 0, from)
}

// Store writes memory.
func (a *Assembler) Store(s Shape, to Operand, src Vector) {
	a.Vector(Opcode{arithmetic, 1, 0x11}, s, src, 0, to)
}

// Sqrt appends dst = the root of x.
func (a *Assembler) Sqrt(s Shape, dst, x Vector) {
	var upper Vector // the scalar form copies its other lanes from here, and so waits for it
	if s.Scalar() {
		upper = x
	}
	a.Vector(Opcode{arithmetic, 1, 0x51}, s, dst, upper, x.Operand())
}

// Round appends dst = the integer nearest x, or the even one on a tie.
func (a *Assembler) Round(s Shape, dst, x Vector) {
	a.withByte(Opcode{byCode, 3, 0x08}.in(s), s, dst, 0, x.Operand(), 8)
}

// Shift moves the bits of each word left, or right if by is negative.
func (a *Assembler) Shift(s Shape, dst, x Vector, by int) {
	direction := Vector(6)
	if by < 0 {
		direction, by = 2, -by
	}
	a.withByte(Opcode{byCode, 1, 0x72}.in(s), s, direction, dst, x.Operand(), byte(by))
}

// Convert sets every lane of dst to an integer.
func (a *Assembler) Convert(s Shape, dst Vector, from Register) {
	scalar := Shape{s.Word, s.Word}
	e := Opcode{arithmetic, 1, 0x2a}.in(scalar)
	e.w = 1
	a.Clear(s, dst)
	a.encode(e, scalar, dst, dst, from.Operand())
	if !s.Scalar() {
		a.Vector(Opcode{byCode, 2, 0x18}, s, dst, 0, dst.Operand())
	}
}
