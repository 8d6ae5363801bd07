package ir

import "github.com/bucy-go/bucy/internal/expr"

// Builder records a program. Arithmetic is built in the Graph and has no
// position: Finish puts each operation in the outermost loop that it can.
type Builder struct {
	*expr.Graph
	open      []scope
	symbols   int
	variables int
	counters  int
	arrays    []array
	varies    map[*expr.Node]bool
	// plain has the storage made inside Plain, with the number of nodes built before that began.
	plain map[storage]int
}

type array struct {
	space Space
	size  int
}

type scope struct {
	body []Statement
	// known holds what was read from memory that the program does not change.
	known map[Place]*expr.Node
}

// NewBuilder returns a builder of an empty program.
func NewBuilder() *Builder {
	b := &Builder{Graph: expr.NewKernelGraph(), counters: RowCounter + 1, varies: map[*expr.Node]bool{}, plain: map[storage]int{}}
	b.push()
	return b
}

func (b *Builder) push() { b.open = append(b.open, scope{known: map[Place]*expr.Node{}}) }

func (b *Builder) emit(s Statement) {
	inner := &b.open[len(b.open)-1]
	inner.body = append(inner.body, s)
}

// record returns what body emits, in a scope of its own.
func (b *Builder) record(body func()) (recorded []Statement) {
	b.push()
	body()
	last := len(b.open) - 1
	recorded, b.open = b.open[last].body, b.open[:last]
	return recorded
}

func (b *Builder) nest(s Statement, body func()) {
	s.Body = b.record(body)
	b.emit(s)
}

// readOnly reports whether a place keeps its value for as long as its index does.
func (p Place) readOnly() bool {
	return p.Space == Constant || p.Space == Field || p.Space == Counter ||
		p.Space == Row || p.Space == PreviousRow || p.Space == Slot && p.ID == int(Own)
}

// Load returns the value now at p.
func (b *Builder) Load(p Place) *expr.Node {
	depth := len(b.open) - 1
	if p.readOnly() {
		for _, s := range b.open {
			if symbol, ok := s.known[p]; ok {
				return symbol
			}
		}
		if p.Space == Counter && p.At.Fixed() {
			return b.Const(float64(p.At.Offset))
		}
		if (p.Space == Constant || p.Space == Field || p.Space == Slot) && p.At.Fixed() {
			depth = 0
		}
	}
	symbol := b.Symbol(expr.Local, b.symbols)
	b.symbols++
	b.varies[symbol] = depth > 0
	b.open[depth].body = append(b.open[depth].body, Statement{Kind: Load, Node: symbol, Place: p})
	if p.readOnly() {
		b.open[depth].known[p] = symbol
	}
	return symbol
}

// Store puts value at p.
func (b *Builder) Store(p Place, value *expr.Node) {
	b.emit(Statement{Kind: Store, Node: value, Place: p})
}

// Number returns an index as a number.
func (b *Builder) Number(i Index) *expr.Node { return b.Load(Place{Space: Counter, At: i}) }

// Varies reports whether n depends on anything that was read inside a loop.
func (b *Builder) Varies(n *expr.Node) bool {
	varies, known := b.varies[n]
	if !known {
		for _, arg := range n.Operands() {
			varies = varies || b.Varies(arg)
		}
		b.varies[n] = varies
	}
	return varies
}

// NewVariable returns a register that holds initial.
func (b *Builder) NewVariable(initial *expr.Node) Place {
	p := Place{Space: Variable, ID: b.variables}
	b.variables++
	b.Store(p, initial)
	return p
}

// NewArray returns the start of a new array in space Array or Tape.
func (b *Builder) NewArray(space Space, size int) Place {
	b.arrays = append(b.arrays, array{space, size})
	return Place{Space: space, ID: len(b.arrays) - 1}
}

// Plus returns the place i numbers on from p.
func (p Place) Plus(i Index) Place {
	p.At = p.At.Plus(i)
	return p
}

// Loop runs body for from, from + step, and so on below to.
func (b *Builder) Loop(from, to Index, step int, body func(Index)) {
	counter := b.counters
	b.counters++
	b.nest(Statement{Kind: Loop, Range: &Range{Counter: counter, From: from, To: to, Step: step}},
		func() { body(Index{Terms: [4]Term{{int32(counter), 1}}}) })
}

// Rows runs body for each row of the block, and gives it the row's number there.
func (b *Builder) Rows(reverse bool, body func(row *expr.Node)) {
	b.nest(Statement{Kind: Rows, Range: &Range{Reverse: reverse}},
		func() { body(b.Number(Index{Terms: [4]Term{{RowCounter, 1}}})) })
}

// While runs body until the variable is 0 in every lane.
func (b *Builder) While(variable Place, body func()) {
	b.nest(Statement{Kind: While, Place: variable}, body)
}

// Call hands the first size numbers of a scratch array to a function of the host,
// which may read and overwrite them. Only the interpreter can run it, and it is never dead.
func (b *Builder) Call(function int, array Place, size int) {
	if array.Space != Array {
		panic("ir: Call needs a scratch array")
	}
	b.emit(Statement{Kind: Call, Place: array, Host: &HostCall{Function: function, Size: size, Words: 1}})
}

// Plain keeps the variables and arrays that body creates out of pairs. What is
// stored to them is computed in ordinary arithmetic from the high words of its
// operands, which are the loads and the values built before Plain began.
func (b *Builder) Plain(body func()) {
	nodes, variables, arrays := b.Len(), b.variables, len(b.arrays)
	body()
	for id := variables; id < b.variables; id++ {
		b.plain[storage{Variable, id}] = nodes
	}
	for id := arrays; id < len(b.arrays); id++ {
		b.plain[storage{b.arrays[id].space, id}] = nodes
	}
}

// Finish runs the passes that turn what was recorded into a program.
func (b *Builder) Finish(layout Layout, pairs bool) *Program {
	p := &Program{Layout: layout, Body: b.open[0].body, Variables: b.variables, Counters: b.counters, Nodes: b.Len()}
	arrays := b.arrays
	p.Body = removeDead(p.Body, p.Nodes)
	if pairs {
		arrays = inPairs(p, arrays, b.plain)
		p.Body = removeDead(p.Body, p.Nodes)
	}
	layOut(p, arrays)
	p.Body = schedule(p.Body, p.Nodes)
	p.Reads, p.Writes = make([]bool, len(p.Streams)), make([]bool, len(p.Streams))
	Walk(p.Body, func(s *Statement) {
		if s.Place.Space == Row || s.Place.Space == PreviousRow {
			p.Reads[s.Place.ID] = p.Reads[s.Place.ID] || s.Kind == Load
			p.Writes[s.Place.ID] = p.Writes[s.Place.ID] || s.Kind == Store
		}
	})
	return p
}
