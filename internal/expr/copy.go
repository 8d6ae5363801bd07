package expr

// Copier returns a function that rebuilds expressions of any graph in g. Where
// replace returns a node of g, that stands for the whole subexpression; it
// must do so for every symbol.
func (g *Graph) Copier(replace func(*Node) *Node) func(*Node) *Node {
	copies := map[*Node]*Node{}
	var rebuild func(n *Node) *Node
	rebuild = func(n *Node) *Node {
		if copies[n] != nil {
			return copies[n]
		}
		if n.Op == Const {
			return g.Const(n.Value)
		}
		result := replace(n)
		if result == nil {
			var args []*Node
			for _, arg := range n.Operands() {
				args = append(args, rebuild(arg))
			}
			result = g.Apply(n.Op, args...)
		}
		copies[n] = result
		return result
	}
	return rebuild
}
