package interp

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

// Machine runs one program for one goroutine.
type Machine[T kernels.Float] struct {
	// Host answers Call statements, for each lane whose block has the current row.
	// Outside a Rows loop that is the block's first. It must not keep numbers.
	Host   func(function, row int, numbers []float64)
	handed []float64
	code   *Code
	// width is the most lanes, and the distance between registers.
	width, lanes    int
	registers       []T
	counters        []int
	args            *kernels.Args[T]
	block           int
	starts, lengths []int
}

// NewMachine returns a machine that runs up to width blocks at a time.
func NewMachine[T kernels.Float](code *Code, width int) *Machine[T] {
	m := &Machine[T]{
		code: code, width: width, lanes: width,
		registers: make([]T, max(1, int(code.registers))*width),
		counters:  make([]int, code.program.Counters),
		starts:    make([]int, width), lengths: make([]int, width),
	}
	for r, value := range code.literals {
		fill(m.register(r), T(value))
	}
	return m
}

// Run works on count blocks from first. The scratch memory must hold the
// machine's width times what the program needs for one lane.
func (m *Machine[T]) Run(args *kernels.Args[T], first, count int) {
	m.args, m.block, m.lanes = args, first, count
	if !m.code.program.Operator {
		for lane := range count {
			m.starts[lane], m.lengths[lane] = m.field(lane, int(ir.Start)), m.field(lane, int(ir.Length))
		}
	}
	m.run(m.code.body)
	m.args = nil
}

func (m *Machine[T]) field(lane, field int) int {
	return int(m.args.Blocks[(m.block+lane)*int(ir.BlockFields)+field])
}

func (m *Machine[T]) register(r int32) []T { return m.registers[int(r)*m.width:][:m.lanes] }

func (m *Machine[T]) index(i *ir.Index) int {
	value := i.Offset
	for k := 0; k < len(i.Terms) && i.Terms[k].Stride != 0; k++ {
		value += int(i.Terms[k].Stride) * m.counters[i.Terms[k].Counter]
	}
	return value
}

func (m *Machine[T]) run(body []instruction) {
	for i := range body {
		in := &body[i]
		switch s := in.statement; in.code {
		case arithmetic:
			apply(in.op, m.register(in.dst), m.register(in.a), m.register(in.b), m.register(in.c))
		case mulAdd:
			multiplyAdd(m.register(in.dst), m.register(in.a), m.register(in.b), m.register(in.c))
		case mulSub:
			multiplySubtract(m.register(in.dst), m.register(in.a), m.register(in.b), m.register(in.c))
		case move:
			copy(m.register(in.dst), m.register(in.a))
		case load:
			m.load(m.register(in.dst), &s.Place)
		case store:
			m.store(&s.Place, m.register(in.a))
		case loop:
			for k, end := m.index(&s.From), m.index(&s.To); k < end; k += s.Step {
				m.counters[s.Counter] = k
				m.run(m.code.bodies[in.dst])
			}
		case call:
			m.call(s)
		case rows:
			m.runRows(in)
		case while:
			for slices.ContainsFunc(m.register(in.a), func(v T) bool { return v != 0 }) {
				m.run(m.code.bodies[in.dst])
			}
		}
	}
}

func (m *Machine[T]) runRows(in *instruction) {
	longest := slices.Max(m.lengths[:m.lanes])
	for row := range longest {
		m.counters[ir.RowCounter] = row
		if in.statement.Reverse {
			m.counters[ir.RowCounter] = longest - 1 - row
		}
		m.run(m.code.bodies[in.dst])
	}
	m.counters[ir.RowCounter] = 0
}

func (m *Machine[T]) call(s *ir.Statement) {
	row, start, words := m.counters[ir.RowCounter], m.index(&s.Place.At), s.Host.Words
	m.handed = slices.Grow(m.handed[:0], s.Host.Size)[:s.Host.Size]
	for lane := range m.lanes {
		if row >= m.lengths[lane] && !m.code.program.Operator {
			continue
		}
		array := m.args.Scratch[start*m.width+lane:]
		for i := range m.handed {
			m.handed[i] = float64(array[i*words*m.width])
		}
		m.Host(s.Host.Function, m.starts[lane]+row, m.handed)
		for i, number := range m.handed {
			array[(i*words+words-1)*m.width] = 0
			array[i*words*m.width] = T(number)
		}
	}
}

// scratch returns the lanes of an array's or the tape's entry.
func (m *Machine[T]) scratch(p *ir.Place, at int) []T {
	if p.Space == ir.Tape {
		at += m.code.program.Scratch(m.counters[ir.RowCounter])
	}
	return m.args.Scratch[at*m.width:][:m.lanes]
}

func (m *Machine[T]) load(dst []T, p *ir.Place) {
	at, program := m.index(&p.At), m.code.program
	switch p.Space {
	case ir.Array, ir.Tape:
		copy(dst, m.scratch(p, at))
	case ir.Constant:
		fill(dst, m.args.Constants[at])
	case ir.Counter:
		fill(dst, T(at))
	case ir.Word:
		dst[0] = m.args.Streams[p.ID][at]
	case ir.Field:
		for lane := range dst {
			dst[lane] = T(m.field(lane, p.ID))
		}
	case ir.Slot:
		for lane := range dst {
			dst[lane] = m.args.Slots[m.field(lane, p.ID)*program.SlotWords+at]
		}
	default:
		stream, width, row := m.args.Streams[p.ID], program.Streams[p.ID].Width, m.counters[ir.RowCounter]
		if p.Space == ir.PreviousRow {
			row--
		}
		for lane := range dst {
			dst[lane] = stream[max(0, m.starts[lane]+min(row, m.lengths[lane]-1))*width+at]
		}
	}
}

func (m *Machine[T]) store(p *ir.Place, values []T) {
	at, program := m.index(&p.At), m.code.program
	switch p.Space {
	case ir.Array, ir.Tape:
		copy(m.scratch(p, at), values)
	case ir.Word:
		m.args.Streams[p.ID][at] = values[0]
	case ir.Slot:
		for lane, v := range values {
			m.args.Slots[m.field(lane, p.ID)*program.SlotWords+at] = v
		}
	case ir.Report:
		for lane, v := range values {
			m.args.Reports[(m.block+lane)*program.ReportWords+at] = v
		}
	default:
		stream, width, row := m.args.Streams[p.ID], program.Streams[p.ID].Width, m.counters[ir.RowCounter]
		for lane, v := range values {
			if row < m.lengths[lane] {
				stream[(m.starts[lane]+row)*width+at] = v
			}
		}
	}
}
