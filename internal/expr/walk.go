package expr

import (
	"cmp"
	"slices"
)

// Find returns each distinct part of some expressions that uses a kind of symbol and passes a test.
func Find(expressions []*Node, kind Kind, wanted func(*Node) bool) (found []*Node) {
	seen := map[*Node]bool{}
	var visit func(n *Node)
	visit = func(n *Node) {
		if !n.Uses.Has(kind) || seen[n] {
			return
		}
		seen[n] = true
		for _, arg := range n.Operands() {
			visit(arg)
		}
		if wanted(n) {
			found = append(found, n)
		}
	}
	for _, n := range expressions {
		visit(n)
	}
	return found
}

// Symbols returns the indices of those of one kind that some expressions use, in order.
func Symbols(kind Kind, expressions ...*Node) (indices []int) {
	for _, symbol := range Find(expressions, kind, func(n *Node) bool { return n.Op == Symbol }) {
		indices = append(indices, symbol.Index)
	}
	slices.Sort(indices)
	return indices
}

// Steps reports whether a node's value changes only in steps, which its slope does not show.
func (n *Node) Steps() bool { return n.Op.IsTruth() || n.Op == Floor }

// Replacer returns a function that rebuilds expressions in their own graph, with some parts replaced.
func (g *Graph) Replacer(with map[*Node]*Node) func(*Node) *Node {
	var kinds Kinds
	for old := range with {
		kinds |= old.Uses
	}
	return g.Copier(func(n *Node) *Node {
		if fresh := with[n]; fresh != nil || n.Op != Symbol && n.Uses&kinds != 0 {
			return fresh
		}
		return n
	})
}

// Funnel returns the innermost part through which alone some expressions depend on the state: x + y, for
// exp(x + y). It is nil if there is none.
func Funnel(expressions ...*Node) (funnel *Node) {
	var frontier []*Node // in the order built
	reach := func(nodes []*Node) {
		for _, n := range nodes {
			if at, held := slices.BinarySearchFunc(frontier, n, func(a, b *Node) int { return cmp.Compare(a.ID, b.ID) }); !held && n.Uses.Has(State) {
				frontier = slices.Insert(frontier, at, n)
			}
		}
	}
	for reach(expressions); len(frontier) > 0; {
		last := frontier[len(frontier)-1]
		if len(frontier) == 1 && !last.Op.IsTruth() {
			funnel = last
		}
		if last.Op == Symbol { // and so are all the others, which a model makes first
			break
		}
		frontier = frontier[:len(frontier)-1]
		reach(last.Operands())
	}
	return funnel
}
