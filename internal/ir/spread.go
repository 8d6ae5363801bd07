package ir

import (
	"maps"
	"slices"
)

// In a large model a whole work-group takes one block. Its work-items all do the scalar
// work alike, and divide among themselves the loops whose turns are independent.

// Spread says how a work-group divides a loop's turns.
type Spread struct {
	// Divided says that they go round the work-items.
	Divided bool
	// Inner, if not 0, is the most turns of the one loop inside that is also Divided. Each pair of turns then counts as one.
	Inner int
}

// Together returns the body as a work-group runs it: with its loops spread, and a
// Barrier wherever one work-item needs what another has done.
func (p *Program) Together() []Statement {
	s := spreader{Program: p, uses: countUses(p.Body), counters: make([]extent, p.Counters)}
	body, _ := s.order(s.spread(p.Body), nil)
	return body
}

type spreader struct {
	*Program
	uses map[storage]int
	// counters bounds those of the loops that have been entered.
	counters []extent
}

// extent is the whole numbers from low to high.
type extent struct{ low, high int }

func (s *spreader) extent(i Index) extent {
	e := extent{i.Offset, i.Offset}
	for _, term := range i.Used() {
		counter, stride := s.counters[term.Counter], int(term.Stride)
		e.low, e.high = e.low+min(stride*counter.low, stride*counter.high), e.high+max(stride*counter.low, stride*counter.high)
	}
	return e
}

func (s *spreader) mostTurns(r *Range) int {
	return max(0, s.extent(r.To.Plus(r.From.Times(-1))).high+r.Step-1) / r.Step
}

func (s *spreader) enter(loop *Statement) {
	if loop.Kind == Loop {
		s.counters[loop.Counter] = extent{s.extent(loop.From).low, s.extent(loop.To).high - 1}
	}
}

// storageOf treats all slots as one, and likewise a stream's rows, since which are the same is not known here.
func storageOf(p Place) storage {
	switch p.Space {
	case Slot, Report:
		return storage{p.Space, 0}
	case PreviousRow:
		return storage{Row, p.ID}
	default:
		return storage{p.Space, p.ID}
	}
}

func (s *Statement) accesses() bool { return s.Kind == Load || s.Kind == Store || s.Kind == While }

func countUses(body []Statement) map[storage]int {
	uses := map[storage]int{}
	Walk(body, func(s *Statement) {
		if s.accesses() {
			uses[storageOf(s.Place)]++
		}
	})
	return uses
}

// writesMemory reports whether a statement stores to anything but variables.
func writesMemory(s Statement) bool {
	return s.Kind == Store && s.Place.Space != Variable || slices.ContainsFunc(s.Body, writesMemory)
}

func (s *spreader) spread(body []Statement) (spread []Statement) {
	for _, st := range body {
		switch s.enter(&st); {
		case st.Kind == Product:
			spread = append(spread, s.spread(st.Body)...)
			continue
		case st.Kind == Loop && writesMemory(st) && s.spreadNest(&st):
		default:
			st.Body = s.spread(st.Body)
		}
		spread = append(spread, st)
	}
	return spread
}

// spreadNest divides a loop, with the one inside it if it can, and reports whether it did.
func (s *spreader) spreadNest(loop *Statement) bool {
	mark := func(st *Statement, how Spread) {
		changed := *st.Range
		changed.Spread, st.Range = how, &changed
	}
	if !s.keepsToItself(loop) {
		return false
	}
	k := slices.IndexFunc(loop.Body, writesMemory)
	if inner := &loop.Body[k]; inner.Kind == Loop && !slices.ContainsFunc(loop.Body[k+1:], writesMemory) &&
		s.keepsToItself(inner) && s.disjoint(loop, inner.Range) {
		loop.Body = slices.Clone(loop.Body)
		mark(loop, Spread{true, max(1, s.mostTurns(inner.Range))})
		mark(&loop.Body[k], Spread{Divided: true})
		return true
	} else if !s.disjoint(loop, nil) {
		return false
	}
	mark(loop, Spread{Divided: true})
	return true
}

// keepsToItself reports whether the variables that a loop sets are its own, and the arrays are not.
// An array that lives only inside it may share its memory with another.
func (s *spreader) keepsToItself(loop *Statement) bool {
	inside, fine := countUses(loop.Body), true
	Walk(loop.Body, func(st *Statement) {
		own := inside[storageOf(st.Place)] == s.uses[storageOf(st.Place)]
		switch {
		case st.Kind == While || st.Kind == Rows || st.Kind == Call:
			fine = false
		case st.Kind == Store && st.Place.Space == Variable:
			fine = fine && own
		case st.Kind == Store && st.Place.Space == Array:
			fine = fine && !own
		}
	})
	return fine
}

// touch is a load or a store, with the loops around it.
type touch struct {
	*Statement
	loops []*Range
}

func touches(loop *Statement, around []*Range, found map[storage][]touch) {
	if loop.Kind == Loop {
		around = append(slices.Clip(around), loop.Range)
	}
	for k := range loop.Body {
		if st := &loop.Body[k]; st.Body != nil {
			touches(st, around, found)
		} else if st.accesses() && st.Place.Space != Variable {
			found[storageOf(st.Place)] = append(found[storageOf(st.Place)], touch{st, around})
		}
	}
}

// disjoint reports whether no word that one turn writes is touched by another. With an inner
// loop, a turn is one of each. All indices are known here, so it tries them all.
func (s *spreader) disjoint(loop *Statement, inner *Range) bool {
	found := map[storage][]touch{}
	touches(loop, nil, found)
	for _, all := range found {
		// Stores come first, so that each load can be held against them all.
		if slices.SortStableFunc(all, func(a, b touch) int { return int(b.Kind) - int(a.Kind) }); all[0].Kind != Store {
			continue
		}
		t := trial{touches: all, outer: loop.Range, inner: inner, counters: make([]int, s.Counters), owners: map[int][2]int{}}
		if !t.holdsFor(s, outsideCounters(all)) {
			return false
		}
	}
	return true
}

// outsideCounters returns those of enclosing loops that can move some touches against the others.
func outsideCounters(all []touch) []int {
	moving := map[int]bool{}
	for _, t := range all {
		indices := []Index{t.Place.At.Plus(all[0].Place.At.Times(-1))}
		for _, loop := range t.loops {
			indices = append(indices, loop.From, loop.To)
		}
		for _, index := range indices {
			for _, term := range index.Used() {
				moving[int(term.Counter)] = true
			}
		}
	}
	for _, t := range all {
		for _, loop := range t.loops {
			delete(moving, loop.Counter)
		}
	}
	return slices.Sorted(maps.Keys(moving))
}

// trial runs through a nest's touches of one storage, and notes which turn writes each word.
type trial struct {
	touches      []touch
	outer, inner *Range
	counters     []int
	owners       map[int][2]int
}

func (t *trial) value(i Index) int {
	for _, term := range i.Used() {
		i.Offset += int(term.Stride) * t.counters[term.Counter]
	}
	return i.Offset
}

func (t *trial) holdsFor(s *spreader, outside []int) bool {
	if len(outside) == 0 {
		clear(t.owners)
		return !slices.ContainsFunc(t.touches, func(one touch) bool { return !t.holds(one, one.loops) })
	}
	for value := s.counters[outside[0]].low; value <= s.counters[outside[0]].high; value++ {
		if t.counters[outside[0]] = value; !t.holdsFor(s, outside[1:]) {
			return false
		}
	}
	return true
}

func (t *trial) holds(one touch, loops []*Range) bool {
	if len(loops) > 0 {
		for turn := t.value(loops[0].From); turn < t.value(loops[0].To); turn += loops[0].Step {
			if t.counters[loops[0].Counter] = turn; !t.holds(one, loops[1:]) {
				return false
			}
		}
		return true
	}
	const wholeRow = -1
	word, turn := t.value(one.Place.At), [2]int{t.counters[t.outer.Counter], wholeRow}
	if slices.Contains(one.loops, t.inner) {
		turn[1] = t.counters[t.inner.Counter]
	}
	owner, written := t.owners[word]
	if one.Kind == Store {
		t.owners[word] = turn
	}
	return !written || owner == turn
}

// Turns estimates how often a work-item goes round a loop in one block: some times, and more for each
// row. Crew is the work-items that share the block.
func (p *Program) Turns(crew int) (fixed, perRow int) {
	const whileTurns = 8 // halvings of a step, or terms of a series
	s, body := spreader{Program: p, counters: make([]extent, p.Counters)}, p.Body
	if p.Shared {
		body = p.Together()
	}
	var count func(body []Statement) int
	count = func(body []Statement) (total int) {
		for _, st := range body {
			s.enter(&st)
			switch within := count(st.Body); {
			case st.Kind == Rows:
				perRow += 1 + within
			case st.Kind == While && !slices.ContainsFunc(st.Body, func(inner Statement) bool { return inner.Kind == While }):
				total += whileTurns * (1 + within)
			case st.Kind != Loop: // an outer While stands for a branch
				total += within
			case st.Inner > 0: // whose inner loop has counted its turn
				total += (1 + s.mostTurns(st.Range)*st.Inner/crew) * within
			case st.Divided:
				total += (1 + s.mostTurns(st.Range)/crew) * (1 + within)
			default:
				total += s.mostTurns(st.Range) * (1 + within)
			}
		}
		return total
	}
	fixed = count(body)
	return fixed, perRow
}
