package interp

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
)

func (m *Machine[T]) register(r int32) []T { return m.registers[int(r)*m.width:][:m.lanes] }

// runLanes runs a listing, each instruction on all the lanes.
func (m *Machine[T]) runLanes(body []instruction) {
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
				m.runLanes(m.bodies[in.dst])
			}
		case call:
			m.call(s)
		case product:
			m.runLanes(m.bodies[in.dst])
		case rows:
			m.eachRow(s.Reverse, func() { m.runLanes(m.bodies[in.dst]) })
		case while:
			for slices.ContainsFunc(m.register(in.a), func(v T) bool { return v != 0 }) {
				m.runLanes(m.bodies[in.dst])
			}
		}
	}
}

// scratch returns the lanes of an array's or the tape's entry.
func (m *Machine[T]) scratch(p *ir.Place, at int) []T {
	if p.Space == ir.Tape {
		at += m.program.Scratch(m.counters[ir.RowCounter])
	}
	return m.args.Scratch[at*m.width:][:m.lanes]
}

func (m *Machine[T]) load(dst []T, p *ir.Place) {
	at, program := m.index(&p.At), m.program
	switch p.Space {
	case ir.Array, ir.Tape:
		copy(dst, m.scratch(p, at))
	case ir.Constant:
		fill(dst, m.args.Constants[at])
	case ir.Counter:
		fill(dst, T(at))
	case ir.Word:
		fill(dst, m.args.Streams[p.ID][at])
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
	at, program := m.index(&p.At), m.program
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
