package x86

import "github.com/bucy-go/bucy/internal/native/asm"

var int32Ops = [...]opcode{
	asm.AddInt32s: {byW, 1, 0xfe}, asm.SubtractInt32s: {byW, 1, 0xfa}, asm.MultiplyInt32s: {byW, 2, 0x40},
	asm.MinimumInt32s: {byW, 2, 0x39}, asm.MaximumInt32s: {byW, 2, 0x3d},
}

func (a *Assembler) Int32s(op asm.Int32Op, s asm.Shape, dst, x, y asm.Vector) {
	a.vector(int32Ops[op], s, dst, x, y.Operand())
}

// The rest of this file is for AVX2, whose vectors have two parts.
var (
	lowerPart = asm.Shape{Word: 4, Bytes: 16}
	bothParts = asm.Shape{Word: 4, Bytes: 32}
)

// LoadLane broadcasts and blends, neither of which waits for the units that shuffle.
func (a *Assembler) LoadLane(s asm.Shape, dst asm.Vector, lane int, from asm.Operand, spare asm.Vector) {
	if from.Broadcast = true; lane == 0 {
		a.Load(s, dst, from)
		return
	}
	a.Load(s, spare, from)
	a.withByte(opcode{byCode, 3, 0x0c}.in(s), s, dst, dst, spare.Operand(), 1<<lane)
}

func (a *Assembler) LoadRun(dst asm.Vector, part int, from asm.Operand) {
	if part == 0 {
		a.Load(lowerPart, dst, from)
		return
	}
	a.withByte(opcode{byW, 3, 0x18}.in(bothParts), bothParts, dst, dst, from, 1)
}

func (a *Assembler) StoreRun(to asm.Operand, src asm.Vector, part int) {
	if part == 0 {
		a.Store(lowerPart, to, src)
		return
	}
	a.withByte(opcode{byW, 3, 0x19}.in(bothParts), bothParts, src, 0, to, 1)
}

func (a *Assembler) Interleave(s asm.Shape, dst, x, y asm.Vector, upper bool) {
	unpack := opcode{bitwise, 1, 0x14}
	if upper {
		unpack.code++
	}
	a.vector(unpack, s, dst, x, y.Operand())
}
