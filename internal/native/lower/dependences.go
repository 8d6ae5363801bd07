package lower

import "github.com/bucy-go/bucy/internal/ir"

// graph says which instructions of a straight stretch must precede which. It counts from the stretch's start.
type graph struct {
	followers [][]int32
	// waiting is how many precede each.
	waiting []int32
}

func (g *graph) order(first, second int32) {
	if first != second {
		g.followers[first] = append(g.followers[first], second)
		g.waiting[second]++
	}
}

// cell is memory that is treated as one word.
type cell struct {
	storage
	offset int
}

// history has the last store to a cell, if any, and what has read the cell since.
type history struct {
	stored  bool
	store   int32
	readers []int32
}

// touches returns the memory of a load or a store. Two fields may name one slot, and the first row is its own previous.
func (l *lowerer) touches(in *Instruction) (memory storage, at ir.Index, ok bool) {
	switch in.Op {
	case LoadVariable, StoreVariable:
		return storage{ir.Variable, int(in.Detail)}, at, true
	case Load, Store:
		a := &l.Addresses[in.Detail]
		return l.storageOf(a.Source), a.At, true
	default:
		return memory, at, false
	}
}

func (l *lowerer) storageOf(source int) storage {
	switch s := l.Sources[source]; s.Space {
	case ir.Slot:
		return storage{space: ir.Slot}
	case ir.PreviousRow:
		return storage{ir.Row, s.ID}
	case ir.Word: // an operator's result may overwrite an operand
		return storage{space: ir.Word}
	default:
		return storage{s.Space, s.ID}
	}
}

// histories returns that of each load and store. Where indices differ in their counters, all of a storage is one cell.
func (l *lowerer) histories(stretch []Instruction) []*history {
	terms, mixed := map[storage]ir.Index{}, map[storage]bool{}
	for i := range stretch {
		if memory, at, ok := l.touches(&stretch[i]); ok {
			if first, seen := terms[memory]; !seen {
				terms[memory] = at
			} else if first.Terms != at.Terms {
				mixed[memory] = true
			}
		}
	}
	cells, all := map[cell]*history{}, make([]*history, len(stretch))
	for i := range stretch {
		if memory, at, ok := l.touches(&stretch[i]); ok {
			c := cell{storage: memory}
			if !mixed[memory] {
				c.offset = at.Offset
			}
			if all[i] = cells[c]; all[i] == nil {
				all[i] = new(history)
				cells[c] = all[i]
			}
		}
	}
	return all
}

func (l *lowerer) dependences(from, to Value) graph {
	stretch := l.Instructions[from:to]
	g, histories := graph{make([][]int32, len(stretch)), make([]int32, len(stretch))}, l.histories(stretch)
	for i := range int32(len(stretch)) {
		in := &stretch[i]
		for _, arg := range in.Args {
			if arg < from {
				continue
			}
			g.order(int32(arg-from), i)
			// A load may leave its word in memory until it is used, so a store had better wait for that too.
			if h := histories[arg-from]; h != nil {
				h.readers = append(h.readers, i)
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
			h.readers = append(h.readers, i)
			continue
		}
		for _, reader := range h.readers {
			g.order(reader, i)
		}
		*h = history{stored: true, store: i}
	}
	return g
}
