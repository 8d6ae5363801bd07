package ir

import "github.com/bucy-go/bucy/internal/expr"

// longestTree bounds the operations written on one line.
const longestTree = 10

// schedule names each value that is used twice or can leave a loop, just
// before its first use and in the outermost loop that has its arguments.
func schedule(body []Statement, nodes int) []Statement {
	s := scheduler{notes: make([]note, nodes)}
	Walk(body, func(st *Statement) {
		if st.Kind == Store {
			s.count(st.Node)
		}
	})
	return s.block(body)
}

type scheduler struct {
	notes []note
	open  [][]Statement
}

// note is what is known of one node.
type note struct {
	// pending is its load, if that can wait for the first use.
	pending *Statement
	uses    int32
	depth   int8
	// size is the operations in its tree once it is placed, and 0 if it has a name.
	size             int8
	hasDepth, placed bool
}

func (s *scheduler) count(n *expr.Node) {
	if s.notes[n.ID].uses++; s.notes[n.ID].uses == 1 {
		for _, arg := range n.Operands() {
			s.count(arg)
		}
	}
}

func (s *scheduler) block(body []Statement) []Statement {
	depth := int8(len(s.open))
	s.open = append(s.open, make([]Statement, 0, 2*len(body)))
	for i, st := range body {
		switch st.Kind {
		case Load:
			note := &s.notes[st.Node.ID]
			note.depth, note.hasDepth = depth, true
			if st.Place.readOnly() || st.Place.Space == Tape || st.Place.Space == Word {
				note.pending = &body[i]
				continue
			}
		case Store:
			s.place(st.Node, depth)
		case Call:
		default:
			st.Body = s.block(st.Body)
		}
		s.open[depth] = append(s.open[depth], st)
	}
	scheduled := s.open[depth]
	s.open = s.open[:depth]
	return scheduled
}

func (s *scheduler) depthOf(n *expr.Node) int8 {
	note := &s.notes[n.ID]
	if !note.hasDepth {
		for _, arg := range n.Operands() {
			note.depth = max(note.depth, s.depthOf(arg))
		}
		note.hasDepth = true
	}
	return note.depth
}

// place makes n available to a user at the given depth, and returns the size of its tree.
func (s *scheduler) place(n *expr.Node, user int8) int8 {
	note := &s.notes[n.ID]
	if note.placed || n.Op == expr.Const {
		return note.size
	}
	depth := s.depthOf(n)
	if note.placed = true; note.pending != nil {
		s.open[depth] = append(s.open[depth], *note.pending)
	} else if n.Op != expr.Symbol {
		note.size = 1
		for _, arg := range n.Operands() {
			note.size += s.place(arg, depth)
		}
		if note.uses > 1 || depth < user || note.size > longestTree {
			s.open[depth] = append(s.open[depth], Statement{Kind: Let, Node: n})
			note.size = 0
		}
	}
	return note.size
}
