// Package x86 is the asm.Assembler for amd64, with AVX2 or AVX-512.
package x86

import (
	"slices"

	"github.com/bucy-go/bucy/internal/native/asm"
)

// The general registers, in the order of their codes.
const (
	ax asm.Register = iota
	cx
	dx
	bx
	_ // SP and BP stay Go's
	_
	si
	di
	r8
	r9
	r10
	r11
	r12
	r13
	r14
	r15
)

// Assembler is the asm.Assembler for AVX2.
type Assembler struct{ code []byte }

// AVX512 is also an asm.Gatherer. AVX2 has a gather too, but that is slower than loading each lane.
type AVX512 struct{ Assembler }

// Conventions has what a short offset reaches, which is a signed byte.
func (*Assembler) Conventions() asm.Conventions {
	return asm.Conventions{
		Frame: di, InnerCounter: bx, Fuel: r15, First: ax, Second: cx,
		Cursors: []asm.Register{dx, si, r8, r9, r10, r11, r12, r13, r14}, Vectors: 16, Behind: 128,
	}
}

// Conventions has twice the registers, and short offsets that count vectors.
func (a *AVX512) Conventions() asm.Conventions {
	c := a.Assembler.Conventions()
	c.Vectors, c.Behind = 32, 64*c.Behind
	return c
}

func (a *Assembler) Grow(bytes int) { a.code = slices.Grow(a.code, bytes) }

func (a *Assembler) Code() []byte { return a.code }

// literalBytes lets AVX2 take a literal as an operand, which it cannot broadcast.
const literalBytes = 32

func (a *Assembler) Literals(word int, bits []uint64) {
	for _, pattern := range bits {
		a.code = asm.AppendRepeated(a.code, pattern, asm.Shape{Word: word, Bytes: literalBytes})
	}
}

func (*Assembler) Literal(s asm.Shape, which int) asm.Operand {
	return asm.Operand{Kind: asm.InCode, Offset: int32(which * literalBytes), Broadcast: extended(s)}
}

// Enter has nothing to do, as an instruction can name a literal by its distance.
func (*Assembler) Enter() {}

// Return first clears the upper lanes, which would slow Go's SSE code.
func (a *Assembler) Return() { a.bytes(0xc5, 0xf8, 0x77, 0xc3) }
