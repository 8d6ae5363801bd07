// Package arm64 is the asm.Assembler for arm64, with NEON. Where an operand is in memory, or a number
// or an offset is too large for one instruction, it goes by way of registers that are kept for that.
package arm64

import (
	"encoding/binary"
	"slices"

	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

// R18 belongs to the system, and R27 to R30 to Go.
const (
	frame asm.Register = iota
	first
	second
	innerCounter
	fuel
	// literals points at the start of the code, as a load reaches only 1 MB from itself.
	literals
	// These three last for one call of a method.
	farAddress
	fetched
	number
	zero asm.Register = 31
)

// passing is a vector register that lasts for one call of a method.
const passing asm.Vector = 31

const vectorBytes = 16

// Assembler appends instructions to its code.
type Assembler struct{ code []byte }

// Conventions has nothing behind a pointer, since offsets reach far only forwards.
func (*Assembler) Conventions() asm.Conventions {
	return asm.Conventions{
		Frame: frame, InnerCounter: innerCounter, Fuel: fuel, First: first, Second: second,
		Cursors: []asm.Register{9, 10, 11, 12, 13, 14, 15, 16, 17, 19, 20, 21, 22, 23, 24, 25, 26}, Vectors: int(passing),
	}
}

func (a *Assembler) Grow(bytes int) { a.code = slices.Grow(a.code, bytes) }

func (a *Assembler) Code() []byte { return a.code }

func (a *Assembler) word(instruction uint32) {
	a.code = binary.LittleEndian.AppendUint32(a.code, instruction)
}

// emit appends an instruction with its registers in their usual fields.
func emit[D, N asm.Register | asm.Vector](a *Assembler, code uint32, d D, n, m N) {
	a.word(code | uint32(m)<<16 | uint32(n)<<5 | uint32(d))
}

func (a *Assembler) Literals(word int, bits []uint64) {
	for _, pattern := range bits {
		a.code = asm.AppendRepeated(a.code, pattern, asm.Shape{Word: word, Bytes: vectorBytes})
	}
}

func (*Assembler) Literal(_ asm.Shape, which int) asm.Operand {
	return literals.At(which * vectorBytes)
}

func (*Assembler) Accepts(lower.Op, asm.Shape, asm.Operand) bool { return false }

func (a *Assembler) Enter() {
	const addressOfThis = 0x10000000
	here := len(a.code)
	a.word(addressOfThis | uint32(literals))
	a.Immediate(asm.Increase, literals.Operand(), -here)
}

func (a *Assembler) Return() { a.word(0xd65f03c0) }
