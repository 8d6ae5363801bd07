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
func layOut(p *Program, sizes []int) {
	offsets := map[int]int{}
	var alive []lifetime
	for _, next := range lifetimes(p.Body) {
		alive = slices.DeleteFunc(alive, func(l lifetime) bool { return l.last < next.first })
		at := 0
		for ; at < len(alive) && alive[at].offset-next.offset < sizes[next.array]; at++ {
			next.offset = alive[at].offset + sizes[alive[at].array]
		}
		alive = slices.Insert(alive, at, next)
		offsets[next.array] = next.offset
		p.ScratchWords = max(p.ScratchWords, next.offset+sizes[next.array])
	}
	registers := map[int]int{}
	Walk(p.Body, func(s *Statement) {
		if s.Kind == Loop || s.Kind == Rows || !s.Place.private() {
			return
		}
		place := &s.Place
		if place.Space == Variable {
			if _, ok := registers[place.ID]; !ok {
				registers[place.ID] = len(registers)
			}
			place.ID = registers[place.ID]
			return
		}
		if _, ok := offsets[place.ID]; !ok {
			offsets[place.ID] = p.TapeStep
			p.TapeStep += sizes[place.ID]
		}
		place.At, place.ID = place.At.Shift(offsets[place.ID]), 0
	})
	p.Variables = len(registers)
}

// lifetimes returns the arrays in order of birth. An array that is used in a
// loop which it was not born in lives to the end of that loop.
func lifetimes(body []Statement) []lifetime {
	found := map[int]*lifetime{}
	position := 0
	var visit func(body []Statement)
	visit = func(body []Statement) {
		for _, s := range body {
			position++
			start := position
			visit(s.Body)
			if s.Body != nil {
				for _, l := range found {
					if l.first < start && l.last > start {
						l.last = position
					}
				}
			} else if s.Place.Space == Array {
				if found[s.Place.ID] == nil {
					found[s.Place.ID] = &lifetime{array: s.Place.ID, first: position}
				}
				found[s.Place.ID].last = position
			}
		}
	}
	visit(body)
	var all []lifetime
	for _, l := range found {
		all = append(all, *l)
	}
	widenBirths(body, all)
	slices.SortFunc(all, func(a, b lifetime) int { return cmp.Or(a.first-b.first, a.array-b.array) })
	return all
}

// widenBirths moves the birth of an array that a loop fills to the start of that loop.
func widenBirths(body []Statement, all []lifetime) {
	position := 0
	var visit func(body []Statement)
	visit = func(body []Statement) {
		for _, s := range body {
			position++
			start := position
			if s.Body == nil {
				continue
			}
			visit(s.Body)
			for i := range all {
				if l := &all[i]; l.first > start && l.first <= position && l.last > position {
					l.first = start
				}
			}
		}
	}
	visit(body)
}
