// Package x86 encodes the few amd64 instructions that package native emits.
// Operands are in Intel's order, with the destination first.
package x86

import "encoding/binary"

// Register is a general register.
type Register uint8

// The general registers, in the order of their codes.
const (
	AX Register = iota
	CX
	DX
	BX
	SP
	BP
	SI
	DI
	R8
	R9
	R10
	R11
	R12
	R13
	R14
	R15
)

type operandKind uint8

const (
	direct operandKind = iota
	based
	indexed
	inCode
)

// Operand is a register or a place in memory.
type Operand struct {
	kind               operandKind
	base, index, scale uint8
	// Broadcast repeats one number in all lanes. Only AVX-512 has such operands.
	Broadcast bool
	offset    int32
}

// Operand returns the register as an operand.
func (r Register) Operand() Operand { return Operand{base: uint8(r)} }

// At returns the memory that many bytes on from where r points.
func (r Register) At(offset int) Operand {
	return Operand{kind: based, base: uint8(r), offset: int32(offset)}
}

// InCode returns the memory at an offset in the code itself.
func InCode(offset int) Operand { return Operand{kind: inCode, offset: int32(offset)} }

// Indexed adds to an address the given multiple, 4 or 8, of a general register or of each lane of a vector.
func Indexed[R Register | Vector](o Operand, index R, size int) Operand {
	o.kind, o.index, o.scale = indexed, uint8(index), uint8(2+size/8)
	return o
}

// Assembler appends instructions to Code.
type Assembler struct{ Code []byte }

func (a *Assembler) bytes(b ...byte) { a.Code = append(a.Code, b...) }

func (a *Assembler) int32(n int) { a.Code = binary.LittleEndian.AppendUint32(a.Code, uint32(n)) }

func isByte(n int) bool { return n == int(int8(n)) }

// operands encodes a register and an operand. A short offset counts in units of
// 1<<unit bytes, and trailing is how many bytes of the instruction are still to come.
func (a *Assembler) operands(reg uint8, o Operand, unit, trailing int) {
	reg, offset := reg&7<<3, int(o.offset)
	switch o.kind {
	case direct:
		a.bytes(0xc0 | reg | o.base&7)
		return
	case inCode:
		a.bytes(reg | 5)
		a.int32(offset - (len(a.Code) + 4 + trailing))
		return
	default:
	}
	short, mode := offset&(1<<unit-1) == 0 && isByte(offset>>unit), byte(0x80)
	if short {
		mode = 0x40
	}
	switch {
	case o.kind == indexed:
		a.bytes(mode|reg|4, o.scale<<6|o.index&7<<3|o.base&7)
	case o.base&7 == 4: // this code means that an index byte follows
		a.bytes(mode|reg|4, 0x24)
	default:
		a.bytes(mode | reg | o.base&7)
	}
	if short {
		a.bytes(byte(offset >> unit))
	} else {
		a.int32(offset)
	}
}

// General is an instruction on a general register and an operand.
type General struct {
	code            byte
	escaped, narrow bool
}

// These work on 64 bits unless their names say otherwise. A store writes the operand.
var (
	Load          = General{code: 0x8b}
	Store         = General{code: 0x89}
	Load32        = General{code: 0x8b, narrow: true}
	Store32       = General{code: 0x89, narrow: true}
	LoadSigned32  = General{code: 0x63}
	LoadAddress   = General{code: 0x8d}
	AddInteger    = General{code: 0x03}
	CompareSigned = General{code: 0x3b}
	LoadIfLess    = General{code: 0x4c, escaped: true}
	LoadIfGreater = General{code: 0x4f, escaped: true}
)

func (a *Assembler) general(op General, reg uint8, o Operand, trailing int) {
	prefix := 0x40 | reg>>3<<2 | o.index>>3<<1 | o.base>>3
	if !op.narrow {
		prefix |= 8
	}
	if a.bytes(prefix); op.escaped {
		a.bytes(0x0f)
	}
	a.bytes(op.code)
	a.operands(reg, o, 0, trailing)
}

// General appends an instruction on general registers.
func (a *Assembler) General(op General, r Register, o Operand) { a.general(op, uint8(r), o, 0) }

// Immediate is an instruction on an operand of 64 bits and a number of 32.
type Immediate struct{ code, extension byte }

// All but Set change the flags.
var (
	Set         = Immediate{0xc7, 0}
	Increase    = Immediate{0x81, 0}
	CompareWith = Immediate{0x81, 7}
	TestBits    = Immediate{0xf7, 0}
)

// Immediate appends an instruction that holds its number.
func (a *Assembler) Immediate(op Immediate, o Operand, n int) {
	if op.code == 0x81 && isByte(n) {
		a.general(General{code: 0x83}, op.extension, o, 1)
		a.bytes(byte(n))
		return
	}
	a.general(General{code: op.code}, op.extension, o, 4)
	a.int32(n)
}

// Multiple sets r to n times an operand.
func (a *Assembler) Multiple(r Register, o Operand, n int) {
	a.general(General{code: 0x69}, uint8(r), o, 4)
	a.int32(n)
}

// Condition is when a jump is taken.
type Condition byte

// The conditions.
const (
	Always    Condition = 0
	IfZero    Condition = 0x84
	IfNotZero Condition = 0x85
	IfLess    Condition = 0x8c
	IfNotLess Condition = 0x8d
)

// Jump is one whose target is still to be given to Land.
type Jump int

// Jump appends a jump forwards.
func (a *Assembler) Jump(when Condition) Jump {
	if when == Always {
		a.bytes(0xe9)
	} else {
		a.bytes(0x0f, byte(when))
	}
	a.int32(0)
	return Jump(len(a.Code))
}

// Land makes the next instruction the target of a jump.
func (a *Assembler) Land(j Jump) { a.aim(j, len(a.Code)) }

// JumpBack appends a jump to an offset in the code.
func (a *Assembler) JumpBack(when Condition, target int) { a.aim(a.Jump(when), target) }

func (a *Assembler) aim(j Jump, target int) {
	binary.LittleEndian.PutUint32(a.Code[j-4:], uint32(target-int(j)))
}

// JumpThrough appends a jump to the address that an operand holds.
func (a *Assembler) JumpThrough(o Operand) { a.general(General{code: 0xff, narrow: true}, 4, o, 0) }

// Return clears the upper lanes, which would slow Go's SSE code, and returns.
func (a *Assembler) Return() { a.bytes(0xc5, 0xf8, 0x77, 0xc3) }
