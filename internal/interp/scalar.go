package interp

import (
	"math"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

// runSteps runs a script on one lane. All that is common is in one switch, as
// the runs of a small kernel are too short to repay a call.
func (m *Machine[T]) runSteps(steps []step) {
	r := m.registers
	for i := range steps {
		switch s := &steps[i]; s.action {
		case action(expr.Add):
			for _, o := range s.run {
				r[o.dst] = r[o.a] + r[o.b]
			}
		case action(expr.Sub):
			for _, o := range s.run {
				r[o.dst] = r[o.a] - r[o.b]
			}
		case action(expr.Mul), action(expr.And):
			for _, o := range s.run {
				r[o.dst] = r[o.a] * r[o.b]
			}
		case action(expr.Div):
			for _, o := range s.run {
				r[o.dst] = r[o.a] / r[o.b]
			}
		case action(expr.Neg):
			for _, o := range s.run {
				r[o.dst] = -r[o.a]
			}
		case action(expr.Abs):
			for _, o := range s.run {
				r[o.dst] = T(math.Abs(float64(r[o.a])))
			}
		case action(expr.Sqrt):
			for _, o := range s.run {
				r[o.dst] = T(math.Sqrt(float64(r[o.a])))
			}
		case action(expr.ProductError):
			for _, o := range s.run {
				r[o.dst] = productError(r[o.a], r[o.b])
			}
		case action(expr.Less):
			for _, o := range s.run {
				r[o.dst] = kernels.Select[T](r[o.a] < r[o.b], 1, 0)
			}
		case action(expr.LessEq):
			for _, o := range s.run {
				r[o.dst] = kernels.Select[T](r[o.a] <= r[o.b], 1, 0)
			}
		case action(expr.Equal):
			for _, o := range s.run {
				r[o.dst] = kernels.Select[T](r[o.a] == r[o.b], 1, 0)
			}
		case action(expr.Max), action(expr.Or):
			for _, o := range s.run {
				r[o.dst] = kernels.Max(r[o.a], r[o.b])
			}
		case action(expr.Select):
			for _, o := range s.run {
				r[o.dst] = kernels.Select(r[o.a] != 0, r[o.b], r[o.c])
			}
		case firstOpcode + action(mulAdd):
			for _, o := range s.run {
				r[o.dst] = r[o.c] + T(r[o.a]*r[o.b])
			}
		case firstOpcode + action(mulSub):
			for _, o := range s.run {
				r[o.dst] = r[o.c] - T(r[o.a]*r[o.b])
			}
		case firstOpcode + action(move):
			for _, o := range s.run {
				r[o.dst] = r[o.a]
			}
		case firstOpcode + action(load):
			m.loadRun(s)
		case firstOpcode + action(store):
			memory, at := m.locate(&s.statement.Place)
			for _, o := range s.run {
				memory[at+int(o.b)] = r[o.a]
			}
		default:
			m.runOther(s)
		}
	}
}

func (m *Machine[T]) runOther(s *step) {
	switch statement := s.statement; s.code {
	case arithmetic:
		for _, o := range s.run {
			m.registers[o.dst] = T(expr.Op(s.action).Eval(float64(m.registers[o.a]), float64(m.registers[o.b]), 0))
		}
	case loop:
		for k, end := m.index(&statement.From), m.index(&statement.To); k < end; k += statement.Step {
			m.counters[statement.Counter] = k
			m.runSteps(s.body)
		}
	case rows:
		m.eachRow(statement.Reverse, func() { m.runSteps(s.body) })
	case while:
		for m.registers[statement.Place.ID] != 0 {
			m.runSteps(s.body)
		}
	case call:
		m.call(statement)
	case product:
		m.multiply(statement.Product)
	default:
		m.runNest(s.nest)
	}
}

// locate returns the memory that holds a place of the one lane, and the place's index there.
func (m *Machine[T]) locate(p *ir.Place) (memory []T, at int) {
	at, row := m.index(&p.At), m.counters[ir.RowCounter]
	switch p.Space {
	case ir.Array:
		return m.args.Scratch, at
	case ir.Tape:
		return m.args.Scratch, m.program.Scratch(row) + at
	case ir.Constant:
		return m.args.Constants, at
	case ir.Word:
		return m.args.Streams[p.ID], at
	case ir.Slot:
		return m.args.Slots, m.field(0, p.ID)*m.program.SlotWords + at
	case ir.Report:
		return m.args.Reports, m.block*m.program.ReportWords + at
	case ir.PreviousRow:
		row--
	default:
	}
	return m.args.Streams[p.ID], max(0, m.starts[0]+row)*m.program.Streams[p.ID].Width + at
}

func (m *Machine[T]) loadRun(s *step) {
	switch r, p := m.registers, &s.statement.Place; p.Space {
	case ir.Field:
		for _, o := range s.run {
			r[o.dst] = T(m.field(0, p.ID))
		}
	case ir.Counter:
		for _, o := range s.run {
			r[o.dst] = T(m.index(&p.At) + int(o.b))
		}
	default:
		memory, at := m.locate(p)
		for _, o := range s.run {
			r[o.dst] = memory[at+int(o.b)]
		}
	}
}
