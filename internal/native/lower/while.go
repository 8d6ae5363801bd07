package lower

import "github.com/bucy-go/bucy/internal/ir"

// A While runs until its last lane is done, but a lane that is done stores nothing
// more. So each gets just what it would alone, whichever blocks are beside it.

// storage is a variable, an array or some other memory, whatever the index.
type storage struct {
	space ir.Space
	id    int
}

// accesses counts the statements that touch each storage.
func accesses(body []ir.Statement) map[storage]int {
	counts := map[storage]int{}
	ir.Walk(body, func(s *ir.Statement) {
		if s.Kind == ir.Load || s.Kind == ir.Store || s.Kind == ir.While || s.Kind == ir.Call {
			counts[storage{s.Place.Space, s.Place.ID}]++
		}
	})
	return counts
}

// guard is that of the innermost While.
type guard struct {
	// running holds in the lanes that are not done. It is 0 outside any While, and on one lane.
	running Value
	inside  map[storage]int
}

func (l *lowerer) while(s *ir.Statement) {
	if l.Lanes == 1 {
		l.loop(Loop{Kind: ir.While, Variable: s.Place.ID}, func() { l.block(s.Body) })
		return
	}
	if l.everywhere == nil {
		l.everywhere = accesses(l.program.Body)
	}
	outer, running := l.guard, ir.Place{Space: ir.Variable, ID: l.program.Variables + len(l.Loops)}
	test := func() {
		truth := l.do(Unequal, l.load(s.Place), l.constant(0))
		if l.running != 0 {
			truth = l.do(And, truth, l.running)
		}
		l.store(running, truth)
	}
	test()
	l.loop(Loop{Kind: ir.While, Variable: running.ID}, func() {
		l.guard = guard{l.load(running), accesses(s.Body)}
		l.block(s.Body)
		test()
	})
	l.guard = outer
}

// guarded reports whether lanes that are done must keep what they have at a place.
// They need not if nothing outside the While can see it.
func (l *lowerer) guarded(p ir.Place) bool {
	key, private := storage{p.Space, p.ID}, p.Space == ir.Variable || p.Space == ir.Array
	return l.running != 0 && (!private || l.inside[key] < l.everywhere[key])
}

// assign lowers a Store statement.
func (l *lowerer) assign(s *ir.Statement) {
	v := l.number(s.Node)
	if l.guarded(s.Place) {
		v = l.do(Choose, l.running, v, l.load(s.Place))
	}
	l.store(s.Place, v)
}
