package lower

import (
	"cmp"

	"github.com/bucy-go/bucy/internal/ir"
)

// lists holds many lists of positions in one slice, which spares allocating each.
type lists []link

// list is where one starts in its lists. The empty one is 0.
type list int32

type link struct {
	position int32
	rest     list
}

func (all *lists) push(onto *list, position int32) {
	*all = append(*all, link{position, *onto})
	*onto = list(len(*all))
}

func (all *lists) each(l list, visit func(position int32)) {
	for ; l != 0; l = (*all)[l-1].rest {
		visit((*all)[l-1].position)
	}
}

// graph says which instructions of a straight stretch must precede which. It counts from the stretch's start.
type graph struct {
	lists
	followers []list
	// waiting is how many precede each.
	waiting []int32
}

func (g *graph) order(first, second int32) {
	if first != second {
		g.push(&g.followers[first], second)
		g.waiting[second]++
	}
}

// history has the last store to a word, if any, and what has read the word since.
type history struct {
	stored  bool
	store   int32
	readers list
}

// storageOf says what a source may overlap. Two fields may name one slot, and the first row is its own previous.
func (l *lowerer) storageOf(source int) storage {
	switch s := l.Sources[source]; s.Space {
	case ir.Slot, ir.Word: // an operator's result may overwrite an operand
		return storage{space: s.Space}
	case ir.PreviousRow:
		return storage{ir.Row, s.ID}
	default:
		return storage{s.Space, s.ID}
	}
}

// use is how a stretch treats a storage.
type use struct {
	first *Address
	// mixed says that indices differ in their counters, so any two may meet.
	mixed, written bool
}

// storageUses returns that of each source, which those that may overlap share.
func (l *lowerer) storageUses(stretch []Instruction) []*use {
	bySource := make([]*use, len(l.Sources))
	for source := range bySource {
		bySource[source] = new(use)
		for other := range source {
			if l.storageOf(other) == l.storageOf(source) {
				bySource[source] = bySource[other]
			}
		}
	}
	for _, in := range stretch {
		if in.Op == Load || in.Op == Store {
			a := &l.Addresses[in.Detail]
			u := bySource[a.Source]
			u.first = cmp.Or(u.first, a)
			u.mixed, u.written = u.mixed || a.At.Terms != u.first.At.Terms, u.written || in.Op == Store
		}
	}
	return bySource
}

// histories returns that of each load and store, but for memory that the stretch only reads.
func (l *lowerer) histories(stretch []Instruction) []*history {
	type word struct {
		of     *use // nil for a variable
		offset int
	}
	uses, known, all := l.storageUses(stretch), map[word]*history{}, make([]*history, len(stretch))
	for i, in := range stretch {
		w := word{offset: int(in.Detail)}
		if in.Op == Load || in.Op == Store {
			a := &l.Addresses[in.Detail]
			if w = (word{of: uses[a.Source]}); !w.of.written {
				continue
			} else if !w.of.mixed {
				w.offset = a.At.Offset
			}
		} else if in.Op != LoadVariable && in.Op != StoreVariable {
			continue
		}
		if all[i] = known[w]; all[i] == nil {
			all[i] = new(history)
			known[w] = all[i]
		}
	}
	return all
}

func (l *lowerer) dependences(from, to Value) graph {
	stretch := l.Instructions[from:to]
	g, histories := graph{make(lists, 0, 3*len(stretch)), make([]list, len(stretch)), make([]int32, len(stretch))}, l.histories(stretch)
	for i := range int32(len(stretch)) {
		in := &stretch[i]
		for _, arg := range in.Args {
			if arg < from {
				continue
			}
			g.order(int32(arg-from), i)
			// A load may leave its word in memory until it is used, so a store had better wait for that too.
			if h := histories[arg-from]; h != nil {
				g.push(&h.readers, i)
			}
		}
		h := histories[i]
		if h == nil {
			continue
		}
		if h.stored {
			g.order(h.store, i)
		}
		if in.Op < Store {
			g.push(&h.readers, i)
			continue
		}
		g.each(h.readers, func(reader int32) { g.order(reader, i) })
		*h = history{stored: true, store: i}
	}
	return g
}
