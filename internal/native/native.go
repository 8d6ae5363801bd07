// Package native compiles a kernel to machine code at run time, for amd64 with
// AVX2 or AVX-512 and for arm64. It needs no cgo, and takes about as long as generating
// the kernel did, so even a single launch repays it.
//
// With several lanes, each holds a block and gets what it would alone. With one, vectors serve for the
// turns of loops and the columns of products. All routes round alike. They differ
// from package interp in fusing products with sums, except in pairs, and in their
// elementary functions, which are within a few units in the last place.
package native

import (
	"errors"
	"runtime"
	"sync"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/arm64"
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
	"github.com/bucy-go/bucy/internal/native/x86"
)

// InstructionSet is named by the bytes in its vectors.
type InstructionSet int

// The instruction sets. NEON is that of arm64, and a processor with AVX-512 has AVX2 too.
const (
	None   InstructionSet = 0
	NEON   InstructionSet = 16
	AVX2   InstructionSet = 32
	AVX512 InstructionSet = 64
)

// Lanes returns how many numbers of that size a vector holds.
func (s InstructionSet) Lanes(bits int) int { return int(s) * 8 / bits }

func (s InstructionSet) assembler() asm.Assembler {
	switch s {
	case NEON:
		return new(arm64.Assembler)
	case AVX512:
		return new(x86.AVX512)
	default:
		return new(x86.Assembler)
	}
}

func (s InstructionSet) usable() bool {
	return s != None && s == Best() || s == AVX2 && Best() == AVX512
}

// Best returns the widest instruction set that can be used. It is None on other
// processors, under the purego tag, and where the system refuses executable memory.
func Best() InstructionSet { return best() }

var best = sync.OnceValue(func() InstructionSet {
	set := detect()
	if set == None {
		return None
	}
	memory, err := mapExecutable([]byte{0})
	if err != nil {
		return None
	}
	unmap(memory)
	return set
})

// Code is a compiled program. Machines may share it, and its memory is released when it is collected.
type Code struct {
	*executable
	program *ir.Program
	lanes   int
	memory  []byte
}

// executable is what the emitter knows of the code that it wrote.
type executable struct {
	*frameLayout
	// start and resume are the offsets at which the code is entered.
	start, resume int
	requests      []request
}

// Compile returns the code of a program for one lane, or for as many as the
// instruction set has. The interpreter can run whatever it refuses.
func Compile(p *ir.Program, set InstructionSet, oneLane bool) (*Code, error) {
	return compile(p, set, oneLane, !p.Pairs)
}

// compile rounds arithmetic as the interpreter does, unless it is to be fused.
func compile(p *ir.Program, set InstructionSet, oneLane, fused bool) (*Code, error) {
	if !set.usable() {
		return nil, errors.ErrUnsupported
	}
	if oneLane { // few rows of a matrix would fill the widest vectors, and their scalar code is longer
		set = min(set, AVX2)
	}
	assembler := set.assembler()
	target := lower.Target{Lanes: set.Lanes(p.Bits), Vector: set.Lanes(p.Bits), Registers: assembler.Conventions().Vectors, Fused: fused}
	if _, gathers := assembler.(asm.Gatherer); oneLane {
		target.Lanes = 1
	} else if !gathers {
		target.RunWords = lower.RunBytes * 8 / p.Bits
	}
	listing, err := lower.Program(p, target)
	if err != nil {
		return nil, err
	}
	if !oneLane && (p.Operator || len(listing.Calls) > 0) {
		return nil, errors.New("operators and calls to the host need one lane")
	}
	text, x := emit(assembler, listing, p)
	if len(text) > asm.MostCodeBytes {
		return nil, errors.New("the code is too long for its jumps")
	}
	memory, err := mapExecutable(text)
	if err != nil {
		return nil, err
	}
	code := &Code{executable: x, program: p, lanes: target.Lanes, memory: memory}
	runtime.AddCleanup(code, unmap, memory)
	return code, nil
}

// Lanes returns how many blocks the code runs at a time.
func (c *Code) Lanes() int { return c.lanes }
