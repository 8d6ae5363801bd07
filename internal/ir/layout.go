package ir

import (
	"cmp"
	"slices"
)

// lifetime is the range of statement positions during which an array is in use.
type lifetime struct {
	array, first, last int
	offset             int
}

// layOut gives each array an offset in scratch memory, reusing the memory of
// dead ones so that a large model's temporaries stay in cache.
func layOut(p *Program, arrays []array) {
	offsets := map[int]int{}
	var alive []lifetime
	for _, next := range lifetimes(p.Body) {
		alive = slices.DeleteFunc(alive, func(l lifetime) bool { return l.last < next.first })
		at := 0
		for ; at < len(alive) && alive[at].offset-next.offset < arrays[next.array].size; at++ {
			next.offset = alive[at].offset + arrays[alive[at].array].size
		}
		alive = slices.Insert(alive, at, next)
		offsets[next.array] = next.offset
		p.ScratchWords = max(p.ScratchWords, next.offset+arrays[next.array].size)
	}
	registers := map[int]int{}
	settle := func(place *Place) {
		switch place.Space {
		case Variable:
			if _, ok := registers[place.ID]; !ok {
				registers[place.ID] = len(registers)
			}
			place.ID = registers[place.ID]
		case Array, Tape:
			if _, ok := offsets[place.ID]; !ok {
				offsets[place.ID] = p.TapeStep
				p.TapeStep += arrays[place.ID].size
			}
			place.At = place.At.Shift(offsets[place.ID])
		default:
		}
	}
	Walk(p.Body, func(s *Statement) {
		if s.Kind == Product {
			s.Product = s.Product.moved(func(m *Matrix) { settle(&m.Place) })
		} else if s.Kind != Loop && s.Kind != Rows {
			settle(&s.Place)
		}
	})
	p.Variables = len(registers)
}

// lifetimes returns the arrays in order of birth. One that is used both inside a
// loop and outside it is alive for the whole of that loop.
func lifetimes(body []Statement) []lifetime {
	var all []lifetime
	var loops [][2]int // inner ones first
	found, position := map[int]int{}, 0
	var visit func(body []Statement)
	visit = func(body []Statement) {
		for _, s := range body {
			position++
			if start := position; s.Body != nil {
				visit(s.Body)
				loops = append(loops, [2]int{start, position})
			} else if s.Place.Space == Array {
				if _, ok := found[s.Place.ID]; !ok {
					found[s.Place.ID] = len(all)
					all = append(all, lifetime{array: s.Place.ID, first: position})
				}
				all[found[s.Place.ID]].last = position
			}
		}
	}
	visit(body)
	for i := range all {
		l := &all[i]
		for _, loop := range loops {
			start, end := loop[0], loop[1]
			if overlaps := l.first <= end && l.last > start; overlaps && (l.first < start || l.last > end) {
				l.first, l.last = min(l.first, start), max(l.last, end)
			}
		}
	}
	slices.SortFunc(all, func(a, b lifetime) int { return cmp.Or(a.first-b.first, a.array-b.array) })
	return all
}
