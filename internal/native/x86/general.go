package x86

import (
	"encoding/binary"
	"math/bits"

	"github.com/bucy-go/bucy/internal/native/asm"
)

func (a *Assembler) bytes(b ...byte) { a.code = append(a.code, b...) }

func (a *Assembler) int32(n int) { a.code = binary.LittleEndian.AppendUint32(a.code, uint32(n)) }

func isByte(n int) bool { return n == int(int8(n)) }

// operands encodes a register and an operand. A short offset counts in units of
// 1<<unit bytes, as an index does. Trailing is how many bytes of the instruction are still to come.
func (a *Assembler) operands(reg uint8, o asm.Operand, unit, trailing int) {
	reg, offset := reg&7<<3, int(o.Offset)
	switch o.Kind {
	case asm.Direct:
		a.bytes(0xc0 | reg | o.Base&7)
		return
	case asm.InCode:
		a.bytes(reg | 5)
		a.int32(offset - (len(a.code) + 4 + trailing))
		return
	default:
	}
	short, mode := offset&(1<<unit-1) == 0 && isByte(offset>>unit), byte(0x80)
	if short {
		mode = 0x40
	}
	switch {
	case o.Kind == asm.Indexed:
		a.bytes(mode|reg|4, byte(unit)<<6|o.Index&7<<3|o.Base&7)
	case o.Base&7 == 4: // this code means that an index byte follows
		a.bytes(mode|reg|4, 0x24)
	default:
		a.bytes(mode | reg | o.Base&7)
	}
	if short {
		a.bytes(byte(offset >> unit))
	} else {
		a.int32(offset)
	}
}

// general is an instruction on a general register and an operand, of 64 bits unless it is narrow.
type general struct {
	code            byte
	escaped, narrow bool
}

var integerOps = [...]general{
	asm.Load: {code: 0x8b}, asm.Store: {code: 0x89}, asm.LoadSigned32: {code: 0x63}, asm.AddInteger: {code: 0x03}, asm.Compare: {code: 0x3b},
	asm.LoadIfLess: {code: 0x4c, escaped: true}, asm.LoadIfGreater: {code: 0x4f, escaped: true},
}

func (a *Assembler) general(op general, reg uint8, o asm.Operand, trailing int) {
	prefix := 0x40 | reg>>3<<2 | o.Index>>3<<1 | o.Base>>3
	if !op.narrow {
		prefix |= 8
	}
	if a.bytes(prefix); op.escaped {
		a.bytes(0x0f)
	}
	a.bytes(op.code)
	a.operands(reg, o, 0, trailing)
}

func (a *Assembler) Integer(op asm.IntegerOp, r asm.Register, o asm.Operand) {
	a.general(integerOps[op], uint8(r), o, 0)
}

var immediateOps = [...]struct{ code, extension byte }{asm.Set: {0xc7, 0}, asm.Increase: {0x81, 0}, asm.CompareWith: {0x81, 7}, asm.TestBits: {0xf7, 0}}

func (a *Assembler) Immediate(which asm.ImmediateOp, o asm.Operand, n int) {
	op := immediateOps[which]
	if op.code == 0x81 && isByte(n) {
		a.general(general{code: 0x83}, op.extension, o, 1)
		a.bytes(byte(n))
		return
	}
	a.general(general{code: op.code}, op.extension, o, 4)
	a.int32(n)
}

func (a *Assembler) Multiple(r asm.Register, o asm.Operand, n int) {
	if o == r.Operand() && n > 0 && n&(n-1) == 0 {
		const shiftLeft = 4
		a.general(general{code: 0xc1}, shiftLeft, o, 1)
		a.bytes(byte(bits.TrailingZeros(uint(n))))
		return
	}
	a.general(general{code: 0x69}, uint8(r), o, 4)
	a.int32(n)
}

var conditions = [...]byte{asm.IfZero: 0x84, asm.IfNotZero: 0x85, asm.IfLess: 0x8c, asm.IfNotLess: 0x8d}

func (a *Assembler) Jump(when asm.Condition) asm.Jump {
	if when == asm.Always {
		a.bytes(0xe9)
	} else {
		a.bytes(0x0f, conditions[when])
	}
	a.int32(0)
	return asm.Jump(len(a.code))
}

func (a *Assembler) Land(j asm.Jump) { a.aim(j, len(a.code)) }

func (a *Assembler) JumpBack(when asm.Condition, target int) { a.aim(a.Jump(when), target) }

func (a *Assembler) aim(j asm.Jump, target int) {
	binary.LittleEndian.PutUint32(a.code[j-4:], uint32(target-int(j)))
}

func (a *Assembler) JumpThrough(o asm.Operand) { a.general(general{code: 0xff, narrow: true}, 4, o, 0) }
