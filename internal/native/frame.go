package native

import (
	"unsafe"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

// frameLayout has the offsets in a frame, which is all the memory that one run has to itself.
type frameLayout struct {
	size, vectorBytes int
	// The code points bias bytes into the frame, where short offsets reach the most slots.
	bias                                 int
	savedVectors, savedGeneral, resumeAt int
	// counters has 64 bits for each, and spare is a vector for an instruction or two.
	counters, spare int
	// These have each block's first row, last row and number of rows: an int32 for each lane, or an int64 for the one.
	starts, lasts, lengths int
	longest                int
	// From one of these rows up to the other, every lane has the row and both its neighbours.
	steadyFrom, steadyTo int
	// These have a bit for each lane, and for each that has the current row.
	allLanes, activeLanes int
	sources               []source
}

// source says how the code finds a lower.Source.
type source struct {
	lower.Source
	// step is the bytes from one index to the next, and rowWords the indices from one row to the next.
	step, rowWords int
	// The frame has the address of index 0 at pointer. If that moves with the row, it has the address at row 0 at origin.
	origin, pointer int
	// offsets has, if the source is scattered, an int32 for each lane: its words from the pointer.
	offsets int
	// words is where a source lies that is in the frame itself.
	words int
}

const cacheLine = 64

func newFrameLayout(l *lower.Listing, p *ir.Program, lanes asm.Shape, c asm.Conventions) *frameLayout {
	f := &frameLayout{vectorBytes: l.Vector * lanes.Word}
	f.savedVectors, f.savedGeneral = f.reserve(c.Vectors*f.vectorBytes), f.reserve(8*(len(c.Cursors)+1))
	for _, offset := range []*int{&f.spare, &f.starts, &f.lasts, &f.lengths} {
		*offset = f.reserve(f.vectorBytes)
	}
	for _, offset := range []*int{&f.resumeAt, &f.longest, &f.steadyFrom, &f.steadyTo, &f.allLanes, &f.activeLanes} {
		*offset = f.reserve(8)
	}
	f.counters = f.reserve(8 * l.Counters)
	for _, from := range l.Sources {
		s := source{Source: from, step: lanes.Word, pointer: f.reserve(8)}
		if s.origin = s.pointer; lower.Interleaved(s.Space) {
			s.step = lanes.Bytes
		}
		switch s.Space {
		case ir.Field, lower.Staging:
			s.words = f.reserve(s.Extent * s.step)
		case ir.Tape:
			s.rowWords = p.TapeStep
		case ir.Row, ir.PreviousRow:
			s.rowWords = p.Streams[s.ID].Width
		default:
		}
		if l.Scattered(s.Space) {
			s.offsets = f.reserve(f.vectorBytes)
		}
		if s.rowWords > 0 {
			s.origin = f.reserve(8)
		}
		f.sources = append(f.sources, s)
	}
	f.bias = f.reserve(cacheLine) + c.Behind
	return f
}

// reserve returns the offset of new memory, which crosses no more cache lines than it must.
func (f *frameLayout) reserve(bytes int) int {
	alignment := 4
	for alignment < min(bytes, cacheLine) {
		alignment *= 2
	}
	offset := (f.size + alignment - 1) &^ (alignment - 1)
	f.size = offset + bytes
	return offset
}

func (f *frameLayout) savedVector(r asm.Vector) int { return f.savedVectors + int(r)*f.vectorBytes }

// frame is memory that starts on a cache line, and shares none with another goroutine's.
type frame []byte

func (f *frameLayout) newFrame() frame {
	memory := make([]byte, f.size+2*cacheLine)
	return memory[-address(memory)&(cacheLine-1):]
}

func address[E any](s []E) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(s))) }

// entry returns entry i of the array at an offset.
func entry[E int32 | int64 | uintptr | float32 | float64](f frame, offset, i int) *E {
	return (*E)(unsafe.Pointer(&f[offset+i*int(unsafe.Sizeof(E(0)))]))
}
