package x86

import (
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

// A truth is a word of ones or of zeros in a vector register. AVX-512's own mask
// registers would be a second kind to allocate, so just one is used, in passing.
const passing = 1

var predicates = [...]byte{lower.Equal: 0, lower.Less: 1, lower.LessEq: 2, lower.Unequal: 4}

func (a *Assembler) compare(predicate byte, s asm.Shape, dst, x asm.Vector, y asm.Operand) {
	compare := opcode{arithmetic, 1, 0xc2}.in(s)
	if !extended(s) {
		a.withByte(compare, s, dst, x, y, predicate)
		return
	}
	a.withByte(compare, s, passing, x, y, predicate)
	a.encode(encoding{prefix: 2, table: 2, code: 0x38, w: compare.w}, s, dst, 0, asm.Vector(passing).Operand())
}

// choose sets dst to then where truth holds, and leaves it elsewhere.
func (a *Assembler) choose(s asm.Shape, dst, truth asm.Vector, then asm.Operand) {
	if extended(s) {
		const secondChoosesThirdOrFirst = 0xb8
		a.withByte(opcode{byW, 3, 0x25}.in(s), s, dst, truth, then, secondChoosesThirdOrFirst)
		return
	}
	a.withByte(opcode{byCode, 3, 0x4a}.in(s), s, dst, dst, then, byte(truth)<<4)
}

// onMask appends an instruction on the mask register.
func (a *Assembler) onMask(code byte, o asm.Operand) {
	a.encode(encoding{table: 1, code: code}, asm.Shape{}, passing, 0, o)
}

func (a *Assembler) signs(s asm.Shape, dst asm.Register, of asm.Vector) {
	a.vector(opcode{bitwise, 1, 0x50}, s, asm.Vector(dst), 0, of.Operand())
}

func (a *Assembler) TestAny(s asm.Shape, truth asm.Vector) {
	if extended(s) {
		a.vector(opcode{byW, 2, 0x27}, s, passing, truth, truth.Operand())
		a.onMask(0x98, asm.Vector(passing).Operand())
		return
	}
	a.signs(s, ax, truth)
	a.Immediate(asm.TestBits, ax.Operand(), 1<<s.Lanes()-1)
}

func (a *Assembler) StoreGreater(s asm.Shape, to asm.Operand, x, y asm.Vector) {
	if greater := (opcode{byW, 1, 0x66}); extended(s) {
		a.vector(greater, s, passing, x, y.Operand())
		a.encode(encoding{table: 1, code: 0x93}, asm.Shape{}, asm.Vector(ax), 0, asm.Vector(passing).Operand())
	} else {
		a.vector(greater, s, x, x, y.Operand())
		a.signs(s, ax, x)
	}
	a.Integer(asm.Store, ax, to)
}

// Gather needs dst and offsets to be two registers.
func (a *AVX512) Gather(s asm.Shape, dst asm.Vector, from asm.Operand, offsets asm.Vector) {
	e := opcode{byW, 2, 0x92}.in(s)
	e.mask, e.oneWord = passing, true
	a.Clear(s, dst) // or it would wait for what dst held
	a.encode(encoding{table: 1, code: 0x46}, asm.Shape{Bytes: 32}, passing, 0, asm.Vector(0).Operand())
	from.Kind, from.Index = asm.Indexed, uint8(offsets)
	a.encode(e, s, dst, 0, from)
}

func (a *AVX512) Scatter(s asm.Shape, to asm.Operand, offsets, src asm.Vector, lanes asm.Operand) {
	e := opcode{byW, 2, 0xa2}.in(s)
	e.mask, e.oneWord = passing, true
	a.onMask(0x90, lanes)
	to.Kind, to.Index = asm.Indexed, uint8(offsets)
	a.encode(e, s, src, 0, to)
}
