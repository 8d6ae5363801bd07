package ir

import "github.com/bucy-go/bucy/internal/expr"

// longestTree bounds the operations written on one line.
const longestTree = 10

// schedule names each value that is used twice or can leave a loop, just
// before its first use and in the outermost loop that has its arguments.
func schedule(body []Statement) []Statement {
	s := scheduler{
		uses: map[*expr.Node]int{}, depth: map[*expr.Node]int{},
		size: map[*expr.Node]int{}, pending: map[*expr.Node]Statement{},
	}
	Walk(body, func(st *Statement) {
		if st.Kind == Store {
			s.count(st.Node)
		}
	})
	return s.block(body)
}

type scheduler struct {
	uses, depth map[*expr.Node]int
	// size is the operations in a placed node's tree, and 0 once it has a name.
	size map[*expr.Node]int
	// pending holds the loads that can wait for their first use.
	pending map[*expr.Node]Statement
	open    [][]Statement
}

func (s *scheduler) count(n *expr.Node) {
	if s.uses[n]++; s.uses[n] == 1 {
		for _, arg := range n.Operands() {
			s.count(arg)
		}
	}
}

func (s *scheduler) block(body []Statement) []Statement {
	depth := len(s.open)
	s.open = append(s.open, nil)
	for _, st := range body {
		switch st.Kind {
		case Load:
			s.depth[st.Node] = depth
			if st.Place.readOnly() || st.Place.Space == Tape || st.Place.Space == Word {
				s.pending[st.Node] = st
				continue
			}
		case Store:
			s.place(st.Node, depth)
		default:
			st.Body = s.block(st.Body)
		}
		s.open[depth] = append(s.open[depth], st)
	}
	scheduled := s.open[depth]
	s.open = s.open[:depth]
	return scheduled
}

func (s *scheduler) depthOf(n *expr.Node) int {
	depth, known := s.depth[n]
	if !known {
		for _, arg := range n.Operands() {
			depth = max(depth, s.depthOf(arg))
		}
		s.depth[n] = depth
	}
	return depth
}

// place makes n available to a user at the given depth, and returns the size of its tree.
func (s *scheduler) place(n *expr.Node, user int) int {
	if size, placed := s.size[n]; placed || n.Op == expr.Const {
		return size
	}
	depth, size := s.depthOf(n), 0
	if load, waiting := s.pending[n]; waiting {
		s.open[depth] = append(s.open[depth], load)
	} else if n.Op != expr.Symbol {
		size = 1
		for _, arg := range n.Operands() {
			size += s.place(arg, depth)
		}
		if s.uses[n] > 1 || depth < user || size > longestTree {
			s.open[depth] = append(s.open[depth], Statement{Kind: Let, Node: n})
			size = 0
		}
	}
	s.size[n] = size
	return size
}
