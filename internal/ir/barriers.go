package ir

import "slices"

// use is some words that a work-group reads or writes between two barriers.
type use struct {
	storage
	extent
	// first says that only the first work-item writes them, which needs no order with itself.
	writes, first bool
}

func (a use) conflicts(b use) bool {
	return a.storage == b.storage && a.low <= b.high && b.low <= a.high && (a.writes || b.writes) && (!a.first || !b.first)
}

func conflict(earlier, later []use) bool {
	return slices.ContainsFunc(later, func(u use) bool { return slices.ContainsFunc(earlier, u.conflicts) })
}

// usesOf adds those of a statement, and of all within it.
func (s *spreader) usesOf(st *Statement, divided bool, uses []use) []use {
	s.enter(st)
	for k := range st.Body {
		uses = s.usesOf(&st.Body[k], divided || st.Kind == Loop && st.Divided, uses)
	}
	if st.Kind != Load && st.Kind != Store {
		return uses
	}
	u := use{storage: storageOf(st.Place), extent: s.extent(st.Place.At), writes: st.Kind == Store, first: st.Kind == Store && !divided}
	switch st.Place.Space {
	case Variable, Constant, Field, Counter:
		return uses
	case Array, Tape: // which by now lie in one memory each
		u.storage = storage{st.Place.Space, 0}
	default:
	}
	return include(uses, u)
}

// include lets a use grow to take in its neighbour, which keeps the lists short.
func include(uses []use, u use) []use {
	for k := range uses {
		if v := &uses[k]; v.storage == u.storage && v.writes == u.writes && v.first == u.first && v.low <= u.high+1 && u.low <= v.high+1 {
			v.low, v.high = min(v.low, u.low), max(v.high, u.high)
			return uses
		}
	}
	return append(uses, u)
}

// order puts barriers in a body that follows some uses, and returns those since its last one.
func (s *spreader) order(body []Statement, open []use) (ordered []Statement, _ []use) {
	for _, st := range body {
		uses := s.usesOf(&st, false, nil)
		if conflict(open, uses) {
			ordered, open = append(ordered, Statement{Kind: Barrier}), nil
		}
		if undivided := st.Kind != Loop || !st.Divided; undivided && st.Body != nil && conflict(uses, uses) {
			var last []use
			if st.Body, last = s.order(st.Body, nil); conflict(last, uses) { // with the next turn
				st.Body, last = append(st.Body, Statement{Kind: Barrier}), nil
			}
			uses = last
		}
		for _, u := range uses {
			open = include(open, u)
		}
		ordered = append(ordered, st)
	}
	return ordered, open
}
