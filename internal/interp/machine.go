// Package interp runs a kernel in Go where it can have neither machine code nor a twin.
//
// Decoding an instruction costs more than its arithmetic, so each is given much
// to do. With several lanes it works on a block in each. With one lane, like
// instructions are gathered into runs, nests of loops work on vectors of their
// turns, and matrix products skip zeros. All routes round alike, but for the sign
// of a zero and which triangle of a symmetric product is mirrored.
package interp

import (
	"slices"
	"sync"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

// Code is a program prepared for interpretation. Machines may share it.
type Code struct {
	program *ir.Program
	lanes   func() *listing
	oneLane func() *script
}

// Compile returns the code of a program. The form for one lane and that for several are each made when first needed.
func Compile(p *ir.Program) *Code {
	return &Code{
		program: p,
		lanes:   sync.OnceValue(func() *listing { return list(p, false) }),
		oneLane: sync.OnceValue(func() *script { return newScript(p) }),
	}
}

// Prepare makes the form that machines of that width run, so that its time can be counted apart.
func (c *Code) Prepare(width int) {
	if width == 1 {
		c.oneLane()
	} else {
		c.lanes()
	}
}

// Machine runs one program for one goroutine.
type Machine[T kernels.Float] struct {
	// Host answers Call statements, for each lane whose block has the current row.
	// Outside a Rows loop that is the block's first. It must not keep numbers.
	Host   func(function, row int, numbers []float64)
	handed []float64

	program *ir.Program
	// width is the most lanes, and the distance between registers.
	width, lanes    int
	registers       []T
	counters        []int
	args            *kernels.Args[T]
	block           int
	starts, lengths []int

	// Several lanes run these.
	body   []instruction
	bodies [][]instruction

	// One lane runs these.
	steps      []step
	vectors    vectors[T]
	multiplier multiplier[T]
}

// NewMachine returns a machine that runs up to width blocks at a time.
func NewMachine[T kernels.Float](code *Code, width int) *Machine[T] {
	m := &Machine[T]{
		program: code.program, width: width, lanes: width,
		counters: make([]int, code.program.Counters),
		starts:   make([]int, width), lengths: make([]int, width),
	}
	if width == 1 {
		s := code.oneLane()
		m.steps = s.steps
		m.makeRegisters(s.registers, s.literals)
	} else {
		l := code.lanes()
		m.body, m.bodies = l.body, l.bodies
		m.makeRegisters(l.registers, l.literals)
	}
	return m
}

func (m *Machine[T]) makeRegisters(count int32, literals []literal) {
	m.registers = make([]T, max(1, int(count))*m.width)
	for _, l := range literals {
		fill(m.register(l.register), T(l.value))
	}
}

// Run works on count blocks from first. The scratch memory must hold the
// machine's width times what the program needs for one lane.
func (m *Machine[T]) Run(args *kernels.Args[T], first, count int) {
	m.args, m.block, m.lanes = args, first, count
	if !m.program.Operator {
		for lane := range count {
			m.starts[lane], m.lengths[lane] = m.field(lane, int(ir.Start)), m.field(lane, int(ir.Length))
		}
	}
	if m.width == 1 {
		m.runSteps(m.steps)
	} else {
		m.runLanes(m.body)
	}
	m.args = nil
}

func (m *Machine[T]) field(lane, field int) int {
	return int(m.args.Blocks[(m.block+lane)*int(ir.BlockFields)+field])
}

func (m *Machine[T]) index(i *ir.Index) int {
	value := i.Offset
	for k := 0; k < len(i.Terms) && i.Terms[k].Stride != 0; k++ {
		value += int(i.Terms[k].Stride) * m.counters[i.Terms[k].Counter]
	}
	return value
}

func (m *Machine[T]) eachRow(reverse bool, body func()) {
	longest := slices.Max(m.lengths[:m.lanes])
	for row := range longest {
		m.counters[ir.RowCounter] = row
		if reverse {
			m.counters[ir.RowCounter] = longest - 1 - row
		}
		body()
	}
	m.counters[ir.RowCounter] = 0
}

func (m *Machine[T]) call(s *ir.Statement) {
	row, start, words := m.counters[ir.RowCounter], m.index(&s.Place.At), s.Host.Words
	m.handed = slices.Grow(m.handed[:0], s.Host.Size)[:s.Host.Size]
	for lane := range m.lanes {
		if row >= m.lengths[lane] && !m.program.Operator {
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
