package native

import (
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/lower"
	"github.com/bucy-go/bucy/kernels"
)

// MostWords is the longest stream or table of slots that several lanes can address.
const MostWords = math.MaxInt32

// Machine runs one program for one goroutine.
type Machine[T float32 | float64] struct {
	// Host answers Call statements, as it does for the interpreter.
	Host func(function, row int, numbers []float64)
	// Done, once closed, makes a run that is not short stop unfinished.
	Done <-chan struct{}

	// Holding code and args keeps alive the memory that the frame has only the addresses of.
	code         *Code
	args         *kernels.Args[T]
	frame        frame
	first, count int
	handed       []float64
}

// NewMachine returns a machine for code of T's precision.
func NewMachine[T float32 | float64](code *Code) *Machine[T] {
	if int(unsafe.Sizeof(T(0)))*8 != code.program.Bits {
		panic("native: the code is of the other precision")
	}
	m := &Machine[T]{code: code, frame: code.newFrame()}
	*entry[int64](m.frame, code.allLanes, 0) = 1<<code.lanes - 1
	return m
}

// Run works on count blocks from first. The scratch memory must hold the code's lanes
// times what the program needs for one. Like the interpreter, it panics if any memory is too short.
func (m *Machine[T]) Run(args *kernels.Args[T], first, count int) {
	m.args = args
	for end := first + count; first < end; first += m.count {
		m.first, m.count = first, min(end-first, m.code.lanes)
		m.bind()
		m.execute()
	}
	m.args = nil
}

// block returns a lane's. Spare lanes repeat the last, so they store the same words in the same places.
func (m *Machine[T]) block(lane int) int { return m.first + min(lane, m.count-1) }

func (m *Machine[T]) field(lane int, field ir.BlockField) int {
	return int(m.args.Blocks[m.block(lane)*int(ir.BlockFields)+int(field)])
}

// bindRows returns the rows of the longest block, and those that the streams must have.
func (m *Machine[T]) bindRows() (longest, rows int) {
	c, rows := m.code, 1
	steadyFrom, shortest := 1, math.MaxInt
	for lane := range c.lanes {
		start, length := m.field(lane, ir.Start), m.field(lane, ir.Length)
		if start < 0 || length < 0 {
			panic(fmt.Sprintf("native: block %d has %d rows from %d", m.block(lane), length, start))
		}
		if c.lanes == 1 {
			*entry[int64](m.frame, c.starts, 0), *entry[int64](m.frame, c.lasts, 0) = int64(start), int64(start+length-1)
		} else {
			*entry[int32](m.frame, c.starts, lane), *entry[int32](m.frame, c.lasts, lane) = int32(start), int32(start+length-1)
			*entry[int32](m.frame, c.lengths, lane) = int32(length)
		}
		if start == 0 { // its first row has none before it
			steadyFrom = 2
		}
		shortest, longest, rows = min(shortest, length), max(longest, length), max(rows, start+length)
	}
	*entry[int64](m.frame, c.longest, 0) = int64(longest)
	*entry[int64](m.frame, c.steadyFrom, 0), *entry[int64](m.frame, c.steadyTo, 0) = int64(steadyFrom), int64(shortest-1)
	return longest, rows
}

// bind tells the frame where each source is, having checked that it has all the words that the code may touch.
func (m *Machine[T]) bind() {
	c, p, args := m.code, m.code.program, m.args
	longest, rows := 0, 0
	if !p.Operator {
		longest, rows = m.bindRows()
	}
	for i := range c.sources {
		switch s := &c.sources[i]; s.Space {
		case ir.Array:
			m.point(s, args.Scratch, s.Extent*c.lanes)
		case ir.Tape:
			m.point(s, args.Scratch[p.ScratchWords*c.lanes:], max(1, longest)*p.TapeStep*c.lanes)
		case ir.Constant:
			m.point(s, args.Constants, s.Extent)
		case ir.Word:
			m.point(s, args.Streams[s.ID], s.Extent)
		case ir.Row, ir.PreviousRow:
			m.point(s, args.Streams[s.ID], rows*s.rowWords)
		case ir.Slot:
			m.pointLanes(s, args.Slots, func(lane int) int { return m.field(lane, ir.BlockField(s.ID)) * p.SlotWords })
		case ir.Report:
			m.pointLanes(s, args.Reports, func(lane int) int { return m.block(lane) * p.ReportWords })
		case ir.Field:
			for lane := range c.lanes {
				*entry[T](m.frame, s.words, lane) = T(m.field(lane, ir.BlockField(s.ID)))
			}
		case lower.Staging:
			*entry[uintptr](m.frame, s.origin, 0) = address(m.frame[s.words:])
		default:
		}
	}
}

func (m *Machine[T]) point(s *source, memory []T, words int) {
	if words > len(memory) || words > MostWords && s.offsets != 0 {
		panic(fmt.Sprintf("native: kernel %s needs %d words of space %d, which has %d", m.code.program.Name, words, s.Space, len(memory)))
	}
	*entry[uintptr](m.frame, s.origin, 0) = address(memory)
}

func (m *Machine[T]) pointLanes(s *source, memory []T, start func(lane int) int) {
	if m.code.lanes == 1 {
		m.point(s, memory[start(0):], s.Extent)
		return
	}
	for lane := range m.code.lanes {
		offset := len(memory[:start(lane)])
		m.point(s, memory, offset+s.Extent)
		*entry[int32](m.frame, s.offsets, lane) = int32(offset)
	}
}

func (m *Machine[T]) execute() {
	base := address(m.code.memory)
	for at := m.code.start; ; at = m.code.resume {
		number := enter(base+uintptr(at), &m.frame[0])
		if number == finished || !m.serve(&m.code.requests[number]) {
			return
		}
		*entry[uintptr](m.frame, m.code.resumeAt, 0) = base + uintptr(m.code.requests[number].resume)
	}
}

// serve answers a request, and reports whether to go on. Its prologue is where the runtime can stop the goroutine.
//
//go:noinline
func (m *Machine[T]) serve(r *request) bool {
	if r.call != nil {
		m.call(r.call)
	}
	x, y, wanted, result := m.code.savedVector(r.x), m.code.savedVector(r.y), m.code.savedVector(r.wanted), m.code.savedVector(r.result)
	for lane := range r.lanes {
		if *entry[T](m.frame, wanted, lane) != 0 {
			*entry[T](m.frame, result, lane) = T(r.function.Eval(float64(*entry[T](m.frame, x, lane)), float64(*entry[T](m.frame, y, lane)), 0))
		}
	}
	select {
	case <-m.Done:
		return false
	default:
		return true
	}
}

// call is for one lane.
func (m *Machine[T]) call(s *lower.HostCall) {
	counter := func(k int32) int { return int(*entry[int64](m.frame, m.code.counters, int(k))) }
	row, start := counter(ir.RowCounter), s.At.Offset
	for _, term := range s.At.Used() {
		start += int(term.Stride) * counter(term.Counter)
	}
	if !m.code.program.Operator {
		row += m.field(0, ir.Start)
	}
	array := m.args.Scratch[start:][:s.Size*s.Words]
	m.handed = slices.Grow(m.handed[:0], s.Size)[:s.Size]
	for i := range m.handed {
		m.handed[i] = float64(array[i*s.Words])
	}
	m.Host(s.Function, row, m.handed)
	clear(array)
	for i, number := range m.handed {
		array[i*s.Words] = T(number)
	}
}
