// Package ir is the language that kernels are written in before they are
// printed as OpenCL C or Go, or interpreted.
//
// A program describes the work on one block of rows. A back end may run it on
// several blocks at once, one per lane, so control flow is the same for all
// lanes and differences between them are expressed by Select.
package ir

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"

	"github.com/bucy-go/bucy/internal/expr"
)

// Space is a kind of storage.
type Space uint8

// The spaces. Each comment says what a Place's ID means there.
const (
	Variable    Space = iota // which register
	Array                    // which scratch array; once laid out, At counts from the start of them all
	Tape                     // which array of those kept per row; likewise
	Constant                 // unused
	Slot                     // the BlockField that names the slot
	Report                   // unused
	Row                      // which stream, at the current row
	PreviousRow              // which stream; arbitrary at the first row of a series
	Field                    // a BlockField, read as a number
	Counter                  // unused; the index itself, read as a number
	Word                     // which operand of an operator: left, right, result
)

// BlockField is a column of the table that describes the blocks.
type BlockField int

// The block fields. From onwards they name slots, each of which holds an element.
const (
	Start    BlockField = iota // first row
	Length                     // number of rows
	First                      // 1 if the block starts a series
	Observed                   // how many of the rows come no later than the last measurement of the series
	Trial                      // 1 if the state at the block's start may be far from the true one
	From                       // the element onto which the rows are folded
	Before                     // the prefix that ends where the block starts
	Prefix                     // the prefix that ends where the block ends
	Suffix                     // the suffix that starts where the block starts
	After                      // the suffix that starts where the block ends
	Total                      // the prefix that covers the whole series
	Own                        // no element, but the constants that belong to the series. It is only read.
	BlockFields
)

// Place is a location in storage.
type Place struct {
	Space Space
	ID    int
	At    Index
}

// Kind is a kind of statement.
type Kind uint8

// The kinds of statement.
const (
	Let     Kind = iota // name the value of Node
	Load                // give the symbol Node the value at Place
	Store               // put Node at Place
	Loop                // run Body with Counter from From up to To in steps of Step
	Rows                // run Body with RowCounter over the rows of the longest block
	While               // run Body while the variable at Place is not 0 in some lane
	Call                // let the host read and overwrite the array at Place
	Product             // run Body, which does what Product says
	Barrier             // wait for the rest of the work-group. Only Together returns these.
)

// RowCounter is the counter of a Rows statement. In a shorter block than the
// longest, rows past the end load arbitrary numbers and store nothing.
const RowCounter = 0

// Statement is one step of a program.
type Statement struct {
	Kind  Kind
	Node  *expr.Node
	Place Place
	*Range
	Host    *HostCall
	Product *Multiplication
	Body    []Statement
}

// HostCall is what a Call statement hands over: Size numbers of Words words each.
// The host sees the first word of each, and the others are cleared.
type HostCall struct{ Function, Size, Words int }

// Range is what a Loop or a Rows statement counts over.
type Range struct {
	Counter, Step int
	From, To      Index
	Reverse       bool
	Spread
}

// Stream is a row-major table with a row per node.
type Stream struct {
	Width int
	// Paired says that in pairs each number is given as two words.
	Paired bool
}

// Layout is the shape of the memory that a program works on, in numbers.
type Layout struct {
	Name                   string
	Bits                   int
	Streams                []Stream
	SlotWords, ReportWords int
	// Operator marks a program that combines two elements and knows no blocks.
	Operator bool
	// Shared marks one that a GPU runs with a whole work-group on each block.
	Shared bool
}

// Program is a finished kernel. An expression in it is a tree whose leaves are
// constants and the nodes of earlier Let and Load statements.
type Program struct {
	Layout
	Body []Statement
	// Pairs marks programs that carry pairs of words, and must be rounded as written.
	Pairs bool
	// Nodes bounds the IDs of the expressions, so that a pass can keep its notes in a slice.
	Nodes                  int
	Variables, Counters    int
	ScratchWords, TapeStep int
	// Reads and Writes say of each stream whether the program does so.
	Reads, Writes []bool
}

// Scratch returns the words of scratch memory that one lane needs.
func (p *Program) Scratch(blockSize int) int { return p.ScratchWords + p.TapeStep*blockSize }

// Walk calls visit on every statement, parents first.
func Walk(body []Statement, visit func(*Statement)) {
	for i := range body {
		visit(&body[i])
		Walk(body[i].Body, visit)
	}
}

// Operations counts the arithmetic in the text of body, by operation.
func Operations(body []Statement) map[expr.Op]int {
	counts, named := map[expr.Op]int{}, map[*expr.Node]bool{}
	var count func(n *expr.Node)
	count = func(n *expr.Node) {
		if named[n] || n.Op.Arity() == 0 {
			return
		}
		named[n] = true
		counts[n.Op]++
		for _, arg := range n.Operands() {
			count(arg)
		}
	}
	Walk(body, func(s *Statement) {
		if s.Node != nil {
			count(s.Node)
		}
	})
	return counts
}

// Key identifies what the program computes, so that compiled code is only ever
// used in place of exactly the program it was printed from.
func (p *Program) Key() string {
	hash, text := sha256.New(), make([]byte, 0, 1<<10)
	put := func(numbers ...int) {
		for _, n := range numbers {
			text = binary.AppendVarint(text, int64(n))
		}
	}
	putIndex := func(i Index) {
		put(i.Offset, len(i.Used()))
		for _, term := range i.Used() {
			put(int(term.Counter), int(term.Stride))
		}
	}
	names, named := make([]int32, p.Nodes), int32(0)
	var putNode func(n *expr.Node)
	putNode = func(n *expr.Node) {
		if name := names[n.ID]; name != 0 {
			put(-1, int(name))
			return
		}
		named++
		names[n.ID] = named
		put(int(n.Op))
		text = binary.AppendUvarint(text, math.Float64bits(n.Value))
		for _, arg := range n.Operands() {
			putNode(arg)
		}
	}
	put(p.Bits, p.SlotWords, p.ReportWords, p.ScratchWords, p.TapeStep, int(BlockFields))
	for _, stream := range p.Streams {
		put(stream.Width)
	}
	Walk(p.Body, func(s *Statement) {
		id := s.Place.ID
		if s.Place.Space == Array || s.Place.Space == Tape { // the index says it all
			id = 0
		}
		put(int(s.Kind), int(s.Place.Space), id, len(s.Body))
		putIndex(s.Place.At)
		if s.Range != nil {
			put(s.Counter, s.Step, map[bool]int{true: 1}[s.Reverse])
			putIndex(s.From)
			putIndex(s.To)
		}
		if s.Host != nil {
			put(s.Host.Function, s.Host.Size, s.Host.Words)
		}
		if s.Node != nil {
			putNode(s.Node)
		}
		hash.Write(text)
		text = text[:0]
	})
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

// Interleaved is how many work-items of a GPU alternate their words of scratch
// memory, so that neighbours read neighbouring words. It is a warp's width.
const Interleaved = 32
