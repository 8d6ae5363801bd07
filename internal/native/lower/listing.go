// Package lower turns a program into a flat list of the operations that vector
// processors have. It knows no processor but by its Target.
package lower

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// Target is what a listing is made for.
type Target struct {
	// Lanes is the blocks that run at a time, and Vector the words in a register.
	// With one lane, the vectors serve for the turns of loops.
	Lanes, Vector int
	Registers     int
	// Fused lets a product that is only added to something be rounded with the sum.
	Fused bool
	// RunWords is the words in RunBytes, or 0 if scattered words are to be moved one at a time.
	RunWords int
}

// Op is what an instruction does.
type Op uint8

// The operations, on arguments a, b and c. A truth is a word of ones or of zeros.
// Each comment says what an instruction's Detail is.
const (
	Nothing      Op = iota
	Literal         // which of the Literals
	Load            // which of the Addresses
	LoadVariable    // which variable
	Number          // which of the Addresses has the index to convert
	Add
	Sub
	Mul
	Div
	Max // a if it is greater than b, and otherwise b
	And
	AndNot // b without the bits of a
	Or
	Xor
	Less
	LessEq
	Equal
	Unequal
	Sqrt
	Round
	Shift    // how many bits to the left
	Choose   // b where a holds, and otherwise c
	MulAdd   // a b + c, rounded once
	MulSub   // a b - c, likewise
	SubMul   // c - a b, likewise
	Evaluate // the expr.Op that Go applies to a and b, in the lanes where c holds

	// These give no value.
	Store         // which of the Addresses; if that is scattered, the arguments may be a whole run
	StoreVariable // which variable
	Begin         // which of the Loops
	End           // likewise
	Call          // which of the Calls
	Multiply      // which of the Tiles
)

// Value is the position of the instruction that gives it. None is at position 0.
type Value int32

// Instruction is one step of a listing.
type Instruction struct {
	Op     Op
	Args   [4]Value
	Detail int32
}

// Staging is a space beside those of package ir, for copies of a product's operands.
const Staging = ir.Word + 1

// Source is the memory of a space, or of one of its IDs where each has its own.
type Source struct {
	Space ir.Space
	ID    int
	// Extent is above every index that is used.
	Extent int
}

// Address is an index in one of the Sources.
type Address struct {
	Source int
	At     ir.Index
	// Repeated says that the one word there fills a vector.
	Repeated bool
}

// HostCall is a Call statement on the scratch memory at an index.
type HostCall struct {
	ir.HostCall
	At ir.Index
}

// Loop is a Loop, Rows or While statement, whose body lies between two positions.
type Loop struct {
	Kind ir.Kind
	ir.Range
	// Variable is what a While tests.
	Variable   int
	Begin, End Value
	// Widened marks no loop, but a stretch in which the one lane works on whole vectors.
	Widened bool
}

// Listing is a lowered program. A value is used only inside the loop that gives it, unless it is a literal.
// Every value is used.
type Listing struct {
	Target
	Instructions []Instruction
	// Literals are the bits of words.
	Literals  []uint64
	Sources   []Source
	Addresses []Address
	Loops     []Loop
	Calls     []HostCall
	Tiles     []Tile
	Counters  int
	// Runs has that of each load that is in one.
	Runs map[Value]*Run
}

// Scattered reports whether each lane has an address of its own in a space.
func (t Target) Scattered(space ir.Space) bool {
	return t.Lanes > 1 && (space == ir.Slot || space == ir.Report || space == ir.Row || space == ir.PreviousRow)
}

// Shared reports whether several lanes all read the same word of a space.
func (t Target) Shared(space ir.Space) bool { return t.Lanes > 1 && space == ir.Constant }

// Interleaved reports whether a space has a word for each lane at each index.
func Interleaved(space ir.Space) bool {
	return space == ir.Array || space == ir.Tape || space == ir.Field || space == Staging
}

// Function returns what an Evaluate instruction applies.
func (in *Instruction) Function() expr.Op { return expr.Op(in.Detail) }
