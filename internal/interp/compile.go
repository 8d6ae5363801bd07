package interp

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// opcode is a kind of instruction. Those up to store have no body, and those before load touch only registers.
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
	product
	nest // loops run as vectors
)

type instruction struct {
	code         opcode
	op           expr.Op
	dst, a, b, c int32
	statement    *ir.Statement
}

// operands returns the registers that an instruction with no body reads.
func (in *instruction) operands() (registers [3]int32, count int) {
	registers = [3]int32{in.a, in.b, in.c}
	switch in.code {
	case arithmetic:
		count = in.op.Arity()
	case mulAdd, mulSub:
		count = 3
	case move, store:
		count = 1
	default:
	}
	return registers, count
}

// listing is a program as instructions on numbered registers, of which the first are its variables.
type listing struct {
	body []instruction
	// bodies are those of the loops, which name them by their dst.
	bodies    [][]instruction
	registers int32
	literals  []literal
}

type literal struct {
	register int32
	value    float64
}

func list(p *ir.Program, oneLane bool) *listing {
	c := compiler{listing: &listing{registers: int32(p.Variables)}, values: make([]value, p.Nodes), oneLane: oneLane}
	c.body = c.block(p.Body)
	return c.listing
}

type compiler struct {
	*listing
	oneLane bool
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

// resting is how many registers one lane leaves free before it uses one again. Instructions
// can be reordered over about that distance, and the registers still fit the first cache.
const resting = 2048

func (c *compiler) allocate() int32 {
	if c.oneLane && len(c.free) > resting {
		r := c.free[0]
		c.free = c.free[1:]
		return r
	}
	if last := len(c.free) - 1; last >= 0 && !c.oneLane {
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
		case s.Kind == ir.Product && c.oneLane:
			out = append(out, instruction{code: product, statement: s})
		default:
			code := map[ir.Kind]opcode{ir.Loop: loop, ir.Rows: rows, ir.While: while, ir.Product: product}[s.Kind]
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
		c.literals = append(c.literals, literal{c.registers, n.Value})
		c.registers++
	}
	return c.values[n.ID].register, c.values[n.ID].named
}

func (c *compiler) compute(out []instruction, dst int32, n *expr.Node) []instruction {
	if _, ok := c.named(n); ok {
		return c.emit(out, instruction{code: move, dst: dst}, n)
	}
	isProduct := func(m *expr.Node) bool { return m.Op == expr.Mul && !c.values[m.ID].named }
	x, y := n.Args[0], n.Args[1]
	if n.Op == expr.Add && isProduct(x) {
		x, y = y, x
	}
	switch {
	case n.Op == expr.Add && isProduct(y):
		return c.emit(out, instruction{code: mulAdd, dst: dst}, y.Args[0], y.Args[1], x)
	case n.Op == expr.Sub && isProduct(y):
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
