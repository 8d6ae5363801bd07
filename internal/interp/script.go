package interp

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// script is a program in the form for one lane.
type script struct {
	steps     []step
	registers int32
	literals  []literal
}

// step is a run of like instructions, or one statement with a body.
type step struct {
	code   opcode
	action action
	run    []operands
	// statement is, for a run of loads or stores, the first of them.
	statement *ir.Statement
	body      []step
	nest      *loopNest
}

// action numbers the operations and then the other opcodes, so that one switch can tell them all apart.
type action uint8

const firstOpcode = action(expr.Select) + 1

func (in *instruction) action() action {
	if in.code == arithmetic {
		return action(in.op)
	}
	return firstOpcode + action(in.code)
}

// operands are an instruction's registers. In a load or a store, b is instead
// how far its place is from that of the first in its run.
type operands struct{ dst, a, b, c int32 }

func newScript(p *ir.Program) *script {
	l := list(p, true)
	w := scriptWriter{
		nestFinder: newNestFinder(p, l),
		registers:  make([]access, l.registers), accessKinds: map[accessKind]int{}, runsOfKind: make([][]int32, firstAccessKind),
	}
	return &script{steps: w.block(l.body), registers: l.registers, literals: l.literals}
}

// scriptWriter gathers instructions into runs. Each joins the earliest run of its
// kind that comes after all that it depends on, so the instructions of a run
// need no decoding and can overlap in the processor.
type scriptWriter struct {
	*nestFinder
	// Runs are numbered from 1 through the whole program. Those after closed are open to more.
	closed      int32
	open        []step
	runsOfKind  [][]int32
	accessKinds map[accessKind]int
	registers   []access
	spaces      [ir.Word + 1]access
}

// access has the last runs that read and that wrote something.
type access struct{ read, written int32 }

// accessKind is what the loads or stores of one run share: all of a place but its offset.
type accessKind struct {
	code  opcode
	place ir.Place
}

// Kinds of run are numbered: the actions on registers, then the kinds of access.
const firstAccessKind = firstOpcode + action(load)

func (w *scriptWriter) block(body []instruction) (steps []step) {
	closeRuns := func() {
		steps = append(steps, w.open...)
		w.closed, w.open = w.closed+int32(len(w.open)), w.open[:0]
	}
	for i := range body {
		in := &body[i]
		if in.code <= store {
			w.add(in)
			continue
		}
		closeRuns()
		s := step{code: in.code, action: in.action(), statement: in.statement}
		if s.nest = w.find(in); s.nest != nil {
			s.code = nest
		} else if in.code != call && in.code != product {
			s.body = w.block(w.bodies[in.dst])
		}
		steps = append(steps, s)
	}
	closeRuns()
	return steps
}

func (w *scriptWriter) kind(in *instruction) int {
	if in.code < load {
		return int(in.action())
	}
	key := accessKind{in.code, in.statement.Place}
	if key.place.At.Offset = 0; key.place.Space == ir.Array || key.place.Space == ir.Tape {
		key.place.ID = 0
	}
	kind, known := w.accessKinds[key]
	if !known {
		kind, w.accessKinds[key] = len(w.runsOfKind), len(w.runsOfKind)
		w.runsOfKind = append(w.runsOfKind, nil)
	}
	return kind
}

// touched returns what an instruction reads, in the memory given, and what it writes.
func (w *scriptWriter) touched(in *instruction, reads []*access) (_ []*access, written *access) {
	registers, count := in.operands()
	for _, r := range registers[:count] {
		reads = append(reads, &w.registers[r])
	}
	switch in.code {
	case store:
		return reads, &w.spaces[in.statement.Place.Space]
	case load:
		space := in.statement.Place.Space
		if space == ir.PreviousRow { // which at the first row is that row
			space = ir.Row
		}
		reads = append(reads, &w.spaces[space])
	default:
	}
	return reads, &w.registers[in.dst]
}

func (w *scriptWriter) add(in *instruction) {
	reads, written := w.touched(in, make([]*access, 0, 3))
	earliest := max(w.closed+1, written.read, written.written)
	for _, read := range reads {
		earliest = max(earliest, read.written+1)
	}
	runs := &w.runsOfKind[w.kind(in)]
	at, _ := slices.BinarySearch(*runs, earliest)
	if at == len(*runs) {
		w.open = append(w.open, step{code: in.code, action: in.action(), statement: in.statement})
		*runs = append(*runs, w.closed+int32(len(w.open)))
	}
	number := (*runs)[at]
	s, o := &w.open[number-w.closed-1], operands{in.dst, in.a, in.b, in.c}
	if in.code >= load {
		o.b = int32(in.statement.Place.At.Offset - s.statement.Place.At.Offset)
	}
	s.run, written.written = append(s.run, o), number
	for _, read := range reads {
		read.read = max(read.read, number)
	}
}
