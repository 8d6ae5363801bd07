package ir

import "github.com/bucy-go/bucy/internal/expr"

type storage struct {
	space Space
	id    int
}

func (p Place) storage() storage { return storage{p.Space, p.ID} }

func (p Place) private() bool { return p.Space == Variable || p.Space == Array || p.Space == Tape }

// removeDead drops all that no result depends on. It lets the mathematics be
// written in full once, and each kernel pay only for the parts that it uses.
func removeDead(body []Statement, nodes int) []Statement {
	l := liveness{
		source: make([]*Place, nodes), stored: map[storage][]*expr.Node{},
		nodes: make([]bool, nodes), storage: map[storage]bool{},
	}
	Walk(body, func(s *Statement) {
		switch s.Kind {
		case Load:
			l.source[s.Node.ID] = &s.Place
		case Store:
			l.stored[s.Place.storage()] = append(l.stored[s.Place.storage()], s.Node)
		default:
		}
	})
	Walk(body, func(s *Statement) {
		if s.Kind == While || s.Kind == Call || s.Kind == Store && !s.Place.private() {
			l.needStorage(s.Place.storage())
		}
	})
	return l.sweep(body)
}

type liveness struct {
	source  []*Place
	stored  map[storage][]*expr.Node
	nodes   []bool
	storage map[storage]bool
}

func (l *liveness) needStorage(s storage) {
	if l.storage[s] {
		return
	}
	l.storage[s] = true
	for _, value := range l.stored[s] {
		l.need(value)
	}
}

func (l *liveness) need(n *expr.Node) {
	if l.nodes[n.ID] {
		return
	}
	l.nodes[n.ID] = true
	if n.Op == expr.Symbol {
		l.needStorage(l.source[n.ID].storage())
	}
	for _, arg := range n.Operands() {
		l.need(arg)
	}
}

func (l *liveness) sweep(body []Statement) []Statement {
	kept := body[:0]
	for _, s := range body {
		s.Body = l.sweep(s.Body)
		if len(s.Body) > 0 || s.Kind == Call || s.Kind == Load && l.nodes[s.Node.ID] || s.Kind == Store && l.storage[s.Place.storage()] {
			kept = append(kept, s)
		}
	}
	return kept
}
