package asm

import "encoding/binary"

// Register is a general register.
type Register uint8

// Vector is a vector register.
type Vector uint8

// Kind says where an operand is.
type Kind uint8

// The kinds of operand.
const (
	Direct  Kind = iota // in the register Base
	Based               // Offset bytes on from where Base points
	Indexed             // like Based, plus a word's size times each lane of the vector Index
	InCode              // Offset bytes into the code itself
)

// Operand is a register or a place in memory.
type Operand struct {
	Kind        Kind
	Base, Index uint8
	// Broadcast repeats one number in all lanes.
	Broadcast bool
	Offset    int32
}

// Operand returns the register as an operand.
func (r Register) Operand() Operand { return Operand{Base: uint8(r)} }

// Operand returns the register as an operand.
func (v Vector) Operand() Operand { return Operand{Base: uint8(v)} }

// At returns the memory that many bytes on from where r points.
func (r Register) At(offset int) Operand {
	return Operand{Kind: Based, Base: uint8(r), Offset: int32(offset)}
}

// Shape is what an instruction works on.
type Shape struct {
	// Word is 4 or 8 bytes. Bytes is the same for a scalar, and otherwise that of a vector.
	Word, Bytes int
}

// Scalar reports whether only the first lane counts.
func (s Shape) Scalar() bool { return s.Bytes == s.Word }

// Lanes returns how many words there are.
func (s Shape) Lanes() int { return s.Bytes / s.Word }

// AppendRepeated appends a whole vector with the same bits in each word.
func AppendRepeated(code []byte, bits uint64, s Shape) []byte {
	if s.Word == 4 {
		bits = bits<<32 | bits&(1<<32-1)
	}
	for range s.Bytes / 8 {
		code = binary.LittleEndian.AppendUint64(code, bits)
	}
	return code
}
