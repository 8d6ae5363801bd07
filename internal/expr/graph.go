// Package expr is the expression graph that both a user's model and the
// generated kernels are written in.
//
// Constructors fold constants, zeros and ones, and return the existing node
// for an expression that was built before, so equal expressions are equal
// pointers. They never reassociate: kernels rely on the order of rounding.
// A Graph may be read concurrently, but built by one goroutine only.
package expr

import "math"

// Kind says what a symbol stands for.
type Kind uint8

// The kinds of symbol. A Local is a value that a kernel has read from memory.
const (
	State Kind = iota
	Input
	Parameter
	Time
	Local
)

// Kinds is a set of kinds of symbol.
type Kinds uint8

// Has reports whether k is in the set.
func (s Kinds) Has(k Kind) bool { return s&(1<<k) != 0 }

// Node is an immutable expression.
type Node struct {
	Op Op
	// Uses is the kinds of symbol on which the expression depends.
	Uses Kinds
	// Kind and Index identify a Symbol.
	Kind Kind
	// statesBelow is more than the index of any state that the expression uses.
	statesBelow uint32
	Index       int
	Args        [3]*Node
	// Value is that of a Const.
	Value float64
	// ID counts the graph's nodes in the order built, so arguments come first.
	ID    int
	graph *Graph
}

// Graph owns a set of nodes.
type Graph struct {
	// table is open-addressed and at most half full. Generating a kernel is mostly
	// looking up nodes, and a map took three times the memory and the time.
	table []*Node
	count int
	// primitive says that composite operations are written out.
	primitive bool
}

// NewGraph returns an empty graph.
func NewGraph() *Graph { return &Graph{table: make([]*Node, 64)} }

// NewKernelGraph returns one that has no composite operations, so that no back end need know them.
func NewKernelGraph() *Graph { return &Graph{table: make([]*Node, 64), primitive: true} }

// Len returns the number of nodes, which bounds their IDs.
func (g *Graph) Len() int { return g.count }

// find returns the place in the table of the node equal to n, or the empty one where it belongs.
func (g *Graph) find(n *Node) **Node {
	const spread = 0x9e3779b97f4a7c15
	hash := (math.Float64bits(n.Value) ^ uint64(n.Index)<<16 ^ uint64(n.Kind)<<8 ^ uint64(n.Op)) * spread
	for _, arg := range n.Operands() {
		hash = (hash>>29 ^ hash ^ uint64(arg.ID)) * spread
	}
	for i := (hash>>29 ^ hash) * spread >> 32; ; i++ {
		place := &g.table[i&uint64(len(g.table)-1)]
		if m := *place; m == nil || m.Op == n.Op && m.Args == n.Args && m.Kind == n.Kind && m.Index == n.Index &&
			math.Float64bits(m.Value) == math.Float64bits(n.Value) {
			return place
		}
	}
}

func (g *Graph) intern(n Node) *Node {
	place := g.find(&n)
	if *place != nil {
		return *place
	}
	fresh := new(Node)
	*fresh, *place = n, fresh
	fresh.ID, fresh.graph = g.count, g
	if g.count++; 2*g.count > len(g.table) {
		old := g.table
		g.table = make([]*Node, 4*len(old))
		for _, m := range old {
			if m != nil {
				*g.find(m) = m
			}
		}
	}
	return fresh
}

// Const returns the number v.
func (g *Graph) Const(v float64) *Node {
	if v == 0 {
		v = 0 // one node for both signs of zero
	}
	return g.intern(Node{Op: Const, Value: v})
}

// Symbol returns the symbol of that kind and index.
func (g *Graph) Symbol(kind Kind, index int) *Node {
	n := Node{Op: Symbol, Kind: kind, Index: index, Uses: 1 << kind}
	if kind == State {
		n.statesBelow = uint32(index) + 1
	}
	return g.intern(n)
}

// Apply returns op applied to args, folded where possible.
func (g *Graph) Apply(op Op, args ...*Node) *Node {
	n := Node{Op: op}
	copy(n.Args[:], args)
	if folded := g.fold(op, n.Args[0], n.Args[1], n.Args[2]); folded != nil {
		return folded
	} else if g.primitive && op >= Floor {
		return writtenOut(op, n.Args[0])
	}
	if (op == Add || op == Mul) && n.Args[0].ID > n.Args[1].ID {
		n.Args[0], n.Args[1] = n.Args[1], n.Args[0]
	}
	for _, arg := range n.Operands() {
		n.Uses |= arg.Uses
		n.statesBelow = max(n.statesBelow, arg.statesBelow)
	}
	return g.intern(n)
}

// Graph returns the graph that owns n.
func (n *Node) Graph() *Graph { return n.graph }

// Operands returns the arguments that the operation takes.
func (n *Node) Operands() []*Node { return n.Args[:n.Op.Arity()] }

// Is reports whether n is the constant v.
func (n *Node) Is(v float64) bool { return n.Op == Const && n.Value == v }

// Add returns n + m.
func (n *Node) Add(m *Node) *Node { return n.graph.Apply(Add, n, m) }

// Sub returns n - m.
func (n *Node) Sub(m *Node) *Node { return n.graph.Apply(Sub, n, m) }

// Mul returns n m.
func (n *Node) Mul(m *Node) *Node { return n.graph.Apply(Mul, n, m) }

// Div returns n / m.
func (n *Node) Div(m *Node) *Node { return n.graph.Apply(Div, n, m) }

// Scale returns v n.
func (n *Node) Scale(v float64) *Node { return n.Mul(n.graph.Const(v)) }

// Square returns n n.
func (n *Node) Square() *Node { return n.Mul(n) }

// Neg returns -n.
func (n *Node) Neg() *Node { return n.graph.Apply(Neg, n) }

// Abs returns |n|.
func (n *Node) Abs() *Node { return n.graph.Apply(Abs, n) }

// Sqrt returns the square root of n.
func (n *Node) Sqrt() *Node { return n.graph.Apply(Sqrt, n) }

// Max returns m if n < m, and otherwise n.
func (n *Node) Max(m *Node) *Node { return n.graph.Apply(Max, n, m) }

// Less returns the truth of n < m.
func (n *Node) Less(m *Node) *Node { return n.graph.Apply(Less, n, m) }

// LessEq returns the truth of n <= m.
func (n *Node) LessEq(m *Node) *Node { return n.graph.Apply(LessEq, n, m) }

// Equal returns the truth of n == m, which is false for NaN.
func (n *Node) Equal(m *Node) *Node { return n.graph.Apply(Equal, n, m) }

// And returns the conjunction of two truth values.
func (n *Node) And(m *Node) *Node { return n.graph.Apply(And, n, m) }

// Or returns the disjunction of two truth values.
func (n *Node) Or(m *Node) *Node { return n.graph.Apply(Or, n, m) }

// Not returns the negation of a truth value.
func (n *Node) Not() *Node { return n.graph.Apply(Not, n) }

// Select returns a if the truth value n holds, and otherwise b.
func (n *Node) Select(a, b *Node) *Node { return n.graph.Apply(Select, n, a, b) }
