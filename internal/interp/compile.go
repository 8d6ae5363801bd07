// Package interp runs a kernel in Go when no compiled twin of it exists. Each
// instruction works on many blocks at a time, which hides the cost of decoding it.
package interp

import (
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
)

type instruction struct {
	code         opcode
	op           expr.Op
	dst, a, b, c int
	statement    *ir.Statement
	body         []instruction
}

// Code is a program prepared for interpretation. Machines may share it.
type Code struct {
	program   *ir.Program
	body      []instruction
	registers int
	literals  map[int]float64
}

// Compile prepares a program.
func Compile(p *ir.Program) *Code {
	c := compiler{
		Code:     &Code{program: p, registers: p.Variables, literals: map[int]float64{}},
		register: map[*expr.Node]int{},
	}
	c.body = c.block(p.Body)
	return c.Code
}

type compiler struct {
	*Code
	register map[*expr.Node]int
	free     []int
}

func (c *compiler) allocate() int {
	if last := len(c.free) - 1; last >= 0 {
		r := c.free[last]
		c.free = c.free[:last]
		return r
	}
	c.registers++
	return c.registers - 1
}

// usage is where in a block each of its values is last read, and each variable written.
type usage struct {
	lastRead map[*expr.Node]int
	written  map[int][]int
}

func survey(body []ir.Statement) usage {
	u := usage{map[*expr.Node]int{}, map[int][]int{}}
	var read func(n *expr.Node, at int)
	read = func(n *expr.Node, at int) {
		_, seen := u.lastRead[n]
		u.lastRead[n] = at
		if !seen {
			for _, arg := range n.Operands() {
				read(arg, at)
			}
		}
	}
	for at := range body {
		ir.Walk(body[at:at+1], func(s *ir.Statement) {
			if s.Node != nil {
				read(s.Node, at)
			}
			if s.Kind == ir.Store && s.Place.Space == ir.Variable {
				u.written[s.Place.ID] = append(u.written[s.Place.ID], at)
			}
		})
	}
	return u
}

// canAlias reports whether the variable loaded at that position keeps its
// value for as long as the load's result is read.
func (u usage) canAlias(body []ir.Statement, at int) bool {
	last := u.lastRead[body[at].Node]
	for _, write := range u.written[body[at].Place.ID] {
		if write > at && (write < last || write == last && body[write].Kind != ir.Store) {
			return false
		}
	}
	return true
}

func (c *compiler) block(body []ir.Statement) []instruction {
	var out []instruction
	u, expiring := survey(body), map[int][]int{}
	define := func(n *expr.Node) int {
		r := c.allocate()
		expiring[u.lastRead[n]] = append(expiring[u.lastRead[n]], r)
		return r
	}
	for at := range body {
		s := &body[at]
		variable := s.Place.Space == ir.Variable
		switch {
		case s.Kind == ir.Let:
			r := define(s.Node)
			out = c.compute(out, r, s.Node)
			c.register[s.Node] = r
		case s.Kind == ir.Load && variable && u.canAlias(body, at):
			c.register[s.Node] = s.Place.ID
		case s.Kind == ir.Load && variable:
			c.register[s.Node] = define(s.Node)
			out = append(out, instruction{code: move, dst: c.register[s.Node], a: s.Place.ID})
		case s.Kind == ir.Load:
			c.register[s.Node] = define(s.Node)
			out = append(out, instruction{code: load, dst: c.register[s.Node], statement: s})
		case s.Kind == ir.Store && variable:
			out = c.compute(out, s.Place.ID, s.Node)
		case s.Kind == ir.Store:
			out = c.emit(out, instruction{code: store, statement: s}, s.Node)
		default:
			code := map[ir.Kind]opcode{ir.Loop: loop, ir.Rows: rows, ir.While: while}[s.Kind]
			out = append(out, instruction{code: code, a: s.Place.ID, statement: s, body: c.block(s.Body)})
		}
		c.free = append(c.free, expiring[at]...)
	}
	return out
}

// named returns the register of a node that needs no computing.
func (c *compiler) named(n *expr.Node) (int, bool) {
	r, ok := c.register[n]
	if !ok && n.Op == expr.Const {
		r, ok = c.registers, true
		c.registers++
		c.register[n], c.literals[r] = r, n.Value
	}
	return r, ok
}

func (c *compiler) compute(out []instruction, dst int, n *expr.Node) []instruction {
	if _, ok := c.named(n); ok {
		return c.emit(out, instruction{code: move, dst: dst}, n)
	}
	product := func(m *expr.Node) bool {
		_, named := c.register[m]
		return m.Op == expr.Mul && !named
	}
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
	var registers [3]int
	var temporaries []int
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
