// Package asm says what package native asks of a processor. Packages x86 and arm64 each encode it.
// The destination comes first, and a truth is a word of ones or of zeros.
package asm

import "github.com/bucy-go/bucy/internal/native/lower"

// Assembler appends instructions to its code.
type Assembler interface {
	Integers
	Jumps
	Vectors
	Lanes
	Conventions() Conventions
	// Grow makes room for more code.
	Grow(bytes int)
	// Code returns all that has been appended.
	Code() []byte
	// Literals begins the code with a table of words, to which Literal gives access.
	Literals(word int, bits []uint64)
	Literal(s Shape, which int) Operand
	// Enter is needed wherever Go enters the code.
	Enter()
	Return()
}

// Conventions is what the registers are for.
type Conventions struct {
	// Go passes the frame in Frame, and takes the answer from First.
	Frame, InnerCounter, Fuel Register
	// First and Second hold a number for an instruction or two.
	First, Second Register
	Cursors       []Register
	// Vectors is how many vector registers may be used, from 0 up.
	Vectors int
	// Behind is the bytes before a pointer that the shortest instructions reach.
	Behind int
}

// IntegerOp is an operation on a general register and an operand, of 64 bits unless its name says otherwise.
type IntegerOp uint8

// Store writes the operand, and the others read it. That of LoadSigned32 is in memory.
const (
	Load IntegerOp = iota
	Store
	LoadSigned32
	AddInteger
	Compare
	LoadIfLess
	LoadIfGreater
)

// ImmediateOp is an operation on an operand of 64 bits and a number of 32.
type ImmediateOp uint8

// All but Set leave flags that a Condition can test.
const (
	Set ImmediateOp = iota
	Increase
	CompareWith
	TestBits
)

// Integers are the instructions on general registers.
type Integers interface {
	Integer(op IntegerOp, r Register, o Operand)
	Immediate(op ImmediateOp, o Operand, n int)
	// Multiple sets r to n times an operand.
	Multiple(r Register, o Operand, n int)
}

// Condition is when a jump is taken.
type Condition uint8

// The conditions, which are signed.
const (
	Always Condition = iota
	IfZero
	IfNotZero
	IfLess
	IfNotLess
)

// Jump is one whose target is still to be given to Land. It is never 0.
type Jump int

// MostCodeBytes is as far as a jump reaches on every processor.
const MostCodeBytes = 1 << 27

// Jumps are the instructions that choose the next.
type Jumps interface {
	Jump(when Condition) Jump
	// Land makes the next instruction the target of a jump.
	Land(j Jump)
	// JumpBack jumps to an offset in the code.
	JumpBack(when Condition, target int)
	// JumpThrough jumps to the address that an operand holds.
	JumpThrough(o Operand)
}

// Vectors are the instructions that treat all lanes alike.
type Vectors interface {
	// Operate sets dst = x op y. If op has a third argument, dst holds that first.
	Operate(op lower.Op, s Shape, dst, x Vector, y Operand)
	// Accepts reports whether Operate can take that memory for y.
	Accepts(op lower.Op, s Shape, y Operand) bool
	Sqrt(s Shape, dst, x Vector)
	// Round gives the nearest integer, or the even one on a tie.
	Round(s Shape, dst, x Vector)
	// Shift moves the bits of each word left, or right if by is negative.
	Shift(s Shape, dst, x Vector, by int)
	// Convert sets every lane to an integer.
	Convert(s Shape, dst Vector, from Register)
	Copy(s Shape, dst, src Vector)
	Clear(s Shape, dst Vector)
	Load(s Shape, dst Vector, from Operand)
	Store(s Shape, to Operand, src Vector)
	// TestAny makes IfNotZero hold if truth does in some lane. It may overwrite First.
	TestAny(s Shape, truth Vector)
}

// Int32Op is an operation on vectors of int32.
type Int32Op uint8

// The operations, which are signed.
const (
	AddInt32s Int32Op = iota
	SubtractInt32s
	MultiplyInt32s
	MinimumInt32s
	MaximumInt32s
)

// Lanes are the instructions that serve lanes with addresses of their own.
type Lanes interface {
	Int32s(op Int32Op, s Shape, dst, x, y Vector)
	// StoreGreater stores 64 bits, one for each int32 of x that is greater than y's. It may overwrite x and First.
	StoreGreater(s Shape, to Operand, x, y Vector)
	// LoadLane loads one word. Lane 0 must come first, and spare may be overwritten.
	LoadLane(s Shape, dst Vector, lane int, from Operand, spare Vector)
	// LoadRun and StoreRun move one part of a vector, of lower.RunBytes. Part 0 must be loaded first.
	LoadRun(dst Vector, part int, from Operand)
	StoreRun(to Operand, src Vector, part int)
	// Interleave takes words in turn from x and y, from the lower or the upper half of each such part.
	Interleave(s Shape, dst, x, y Vector, upper bool)
}

// Scaler is an Assembler whose fused operations can overwrite a factor instead of the term.
type Scaler interface {
	Scale(op lower.Op, s Shape, dst, factor Vector, term Operand)
}

// Gatherer is an Assembler that reaches all the lanes' addresses in one instruction.
// Offsets has an int32 for each lane, which counts words.
type Gatherer interface {
	Gather(s Shape, dst Vector, from Operand, offsets Vector)
	// Scatter stores the lanes that have their bits in the memory at lanes.
	Scatter(s Shape, to Operand, offsets, src Vector, lanes Operand)
}
