// Package interp runs a kernel in Go when no compiled twin of it exists. Each
// instruction works on many blocks at a time, which hides the cost of decoding it.
package interp

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

type opcode uint8

const (
	arithmetic opcode = iota // op, on a, b and c
	mulAdd                   // a b + c
	mulSub                   // c - a b
	move
	load
	store
	loop
	rows
	while
	call
)

type instruction struct {
	code         opcode
	op           expr.Op
	dst, a, b, c int32
	statement    *ir.Statement
}

// Code is a program prepared for interpretation. Machines may share it.
type Code struct {
	program *ir.Program
	body    []instruction
	// bodies are those of the loops, which name them by their dst.
	bodies    [][]instruction
	registers int32
	literals  map[int32]float64
}

// Compile prepares a program.
func Compile(p *ir.Program) *Code {
	c := compiler{
		Code:   &Code{program: p, registers: int32(p.Variables), literals: map[int32]float64{}},
		values: make([]value, p.Nodes),
	}
	c.body = c.block(p.Body)
	return c.Code
}

type compiler struct {
	*Code
	values  []value
	free    []int32
	surveys int32
}

// value is what is known of one node.
type value struct {
	register int32
	named    bool
	// lastRead is the last statement that reads it, in the block that defines it. Survey tells one survey from another.
	lastRead, survey int32
}

func (c *compiler) name(n *expr.Node, register int32) {
	c.values[n.ID].register, c.values[n.ID].named = register, true
}

func (c *compiler) allocate() int32 {
	if last := len(c.free) - 1; last >= 0 {
		r := c.free[last]
		c.free = c.free[:last]
		return r
	}
	c.registers++
	return c.registers - 1
}

// survey notes where in a block each value is last read, and returns where each variable is written.
func (c *compiler) survey(body []ir.Statement) (written map[int][]int32) {
	c.surveys++
	written = map[int][]int32{}
	var read func(n *expr.Node, at int32)
	read = func(n *expr.Node, at int32) {
		if v := &c.values[n.ID]; !v.named { // one with a name belongs to an outer block
			seen := v.survey == c.surveys
			v.lastRead, v.survey = at, c.surveys
			for i := 0; i < n.Op.Arity() && !seen; i++ {
				read(n.Args[i], at)
			}
		}
	}
	for at := range int32(len(body)) {
		ir.Walk(body[at:at+1], func(s *ir.Statement) {
			if s.Node != nil {
				read(s.Node, at)
			}
			if s.Kind == ir.Store && s.Place.Space == ir.Variable {
				written[s.Place.ID] = append(written[s.Place.ID], at)
			}
		})
	}
	return written
}

// unchanged reports whether a variable with these writes keeps its value from one statement to another.
func unchanged(body []ir.Statement, writes []int32, from, to int32) bool {
	return !slices.ContainsFunc(writes, func(write int32) bool {
		return write > from && (write < to || write == to && body[write].Kind != ir.Store)
	})
}

func (c *compiler) block(body []ir.Statement) []instruction {
	out := make([]instruction, 0, 2*len(body))
	written, expiring := c.survey(body), make([][]int32, len(body))
	define := func(n *expr.Node) int32 {
		r, last := c.allocate(), c.values[n.ID].lastRead
		expiring[last] = append(expiring[last], r)
		return r
	}
	for at := range int32(len(body)) {
		s := &body[at]
		variable, id := s.Place.Space == ir.Variable, int32(s.Place.ID)
		switch {
		case s.Kind == ir.Let:
			r := define(s.Node)
			out = c.compute(out, r, s.Node)
			c.name(s.Node, r)
		case s.Kind == ir.Load && variable && unchanged(body, written[s.Place.ID], at, c.values[s.Node.ID].lastRead):
			c.name(s.Node, id)
		case s.Kind == ir.Load:
			in := instruction{code: load, dst: define(s.Node), statement: s}
			if variable {
				in.code, in.a = move, id
			}
			c.name(s.Node, in.dst)
			out = append(out, in)
		case s.Kind == ir.Store && variable:
			out = c.compute(out, id, s.Node)
		case s.Kind == ir.Store:
			out = c.emit(out, instruction{code: store, statement: s}, s.Node)
		case s.Kind == ir.Call:
			out = append(out, instruction{code: call, statement: s})
		default:
			code := map[ir.Kind]opcode{ir.Loop: loop, ir.Rows: rows, ir.While: while}[s.Kind]
			out = append(out, instruction{code: code, a: id, statement: s, dst: int32(len(c.bodies))})
			c.bodies = append(c.bodies, nil)
			inner := c.block(s.Body)
			c.bodies[out[len(out)-1].dst] = inner
		}
		c.free = append(c.free, expiring[at]...)
	}
	return out
}

// named returns the register of a node that needs no computing.
func (c *compiler) named(n *expr.Node) (int32, bool) {
	if !c.values[n.ID].named && n.Op == expr.Const {
		c.name(n, c.registers)
		c.literals[c.registers] = n.Value
		c.registers++
	}
	return c.values[n.ID].register, c.values[n.ID].named
}

func (c *compiler) compute(out []instruction, dst int32, n *expr.Node) []instruction {
	if _, ok := c.named(n); ok {
		return c.emit(out, instruction{code: move, dst: dst}, n)
	}
	product := func(m *expr.Node) bool { return m.Op == expr.Mul && !c.values[m.ID].named }
	x, y := n.Args[0], n.Args[1]
	if n.Op == expr.Add && product(x) {
		x, y = y, x
	}
	switch {
	case n.Op == expr.Add && product(y):
		return c.emit(out, instruction{code: mulAdd, dst: dst}, y.Args[0], y.Args[1], x)
	case n.Op == expr.Sub && product(y):
		return c.emit(out, instruction{code: mulSub, dst: dst}, y.Args[0], y.Args[1], x)
	}
	return c.emit(out, instruction{op: n.Op, dst: dst}, n.Operands()...)
}

// emit appends in, after whatever computes its operands.
func (c *compiler) emit(out []instruction, in instruction, operands ...*expr.Node) []instruction {
	var registers [3]int32
	temporaries := make([]int32, 0, 3)
	for i, operand := range operands {
		r, ok := c.named(operand)
		if !ok {
			r = c.allocate()
			temporaries = append(temporaries, r)
			out = c.compute(out, r, operand)
		}
		registers[i] = r
	}
	c.free = append(c.free, temporaries...)
	in.a, in.b, in.c = registers[0], registers[1], registers[2]
	return append(out, in)
}
