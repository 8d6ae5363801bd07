package lower

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// longestUnrolled is the statements that a loop may grow to. It takes in a matrix
// of 3 states or a row of 8, where starting a loop costs as much as running it.
const longestUnrolled = 64

// counted lowers a Loop statement.
func (l *lowerer) counted(s *ir.Statement) {
	r := l.bounds(s)
	if inner := flattened(s, r); inner != nil {
		l.fix(r.Counter, ir.At(0))
		defer l.unfix()
		whole := *inner.Range
		whole.To, s = whole.To.Times(r.To.Offset), inner
		r = whole
	}
	last := &s.Body[len(s.Body)-1]
	switch {
	case l.canWiden(s.Body, r):
		l.widely(func() { l.hoisted(s.Body, r, func() { l.vectorTurns(s.Body, r) }) })
	case last.Kind == ir.Loop && !slices.ContainsFunc(s.Body[:len(s.Body)-1], hasEffect) && l.canWiden(last.Body, *last.Range):
		l.widely(func() { l.count(r, func(i ir.Index) { l.turn(s.Body, r.Counter, i) }) })
	case turns(r) >= 0 && turns(r)*unrolledLength(s.Body) <= longestUnrolled:
		l.hoisted(s.Body, r, func() {
			for i := r.From; i.Offset < r.To.Offset; i.Offset += r.Step {
				l.turn(s.Body, r.Counter, i)
			}
		})
	default:
		l.hoisted(s.Body, r, func() { l.severalTurnsAtOnce(s.Body, r) })
	}
}

// severalTurnsAtOnce gives the scheduler turns to overlap, and spreads the cost of counting them.
func (l *lowerer) severalTurnsAtOnce(body []ir.Statement, r ir.Range) {
	together := 4 // as many as an addition takes cycles
	if turns(r) < 2*together || !isShortAndStraight(body) {
		together = 1
	}
	whole, left := r, max(0, turns(r))%together
	if whole.Step *= together; left > 0 {
		whole.To = r.From.Shift((turns(r) - left) * r.Step)
	}
	some := func(from ir.Index, count int) {
		for k := range count {
			l.turn(body, r.Counter, from.Shift(k*r.Step))
		}
	}
	l.count(whole, func(i ir.Index) { some(i, together) })
	some(whole.To, left)
}

func (l *lowerer) bounds(s *ir.Statement) ir.Range {
	r := *s.Range
	r.From, r.To = l.index(r.From), l.index(r.To)
	return r
}

// turn lowers a loop's body with its counter at an index.
func (l *lowerer) turn(body []ir.Statement, counter int, at ir.Index) {
	l.fix(counter, at)
	l.scoped(func() { l.block(body) })
	l.unfix()
}

// turns is negative if it is not known.
func turns(r ir.Range) int {
	if !r.From.Fixed() || !r.To.Fixed() {
		return -1
	}
	return max(0, (r.To.Offset-r.From.Offset+r.Step-1)/r.Step)
}

func hasEffect(s ir.Statement) bool { return s.Kind != ir.Let && s.Kind != ir.Load }

func isStraight(s *ir.Statement) bool {
	return s.Kind == ir.Let || s.Kind == ir.Load || s.Kind == ir.Store
}

func isShortAndStraight(body []ir.Statement) bool {
	return len(body) <= longestUnrolled && !slices.ContainsFunc(body, func(s ir.Statement) bool { return !isStraight(&s) })
}

// unrolledLength counts the statements that body runs, or says too many if it cannot tell.
func unrolledLength(body []ir.Statement) (length int) {
	for i := 0; i < len(body) && length <= longestUnrolled; i++ {
		switch s := &body[i]; {
		case isStraight(s):
			length++
		case s.Kind == ir.Loop && s.To.Fixed():
			length += max(1, s.To.Offset/s.Step) * unrolledLength(s.Body)
		default:
			length += longestUnrolled + 1
		}
	}
	return length
}

// flattened returns the inner of two loops if it could do the work of both by
// running on, as it can where each row of every matrix follows the one before.
func flattened(outer *ir.Statement, r ir.Range) *ir.Statement {
	inner, fromZero := &outer.Body[0], func(r ir.Range) bool { return r.From == ir.At(0) && r.Step == 1 && turns(r) > 0 }
	if len(outer.Body) != 1 || inner.Kind != ir.Loop || !fromZero(r) || !fromZero(*inner.Range) {
		return nil
	}
	for i := range inner.Body {
		s := &inner.Body[i]
		_, down := s.Place.At.Without(r.Counter)
		if _, across := s.Place.At.Without(inner.Counter); !isStraight(s) || down != across*inner.To.Offset {
			return nil
		}
	}
	return inner
}

// hoisted does, before an innermost loop, what would be the same in each of its turns.
func (l *lowerer) hoisted(body []ir.Statement, r ir.Range, loop func()) {
	if !isShortAndStraight(body) {
		loop()
		return
	}
	l.scoped(func() {
		var varying []*expr.Node
		for i := range body {
			s := &body[i]
			switch _, stride := s.Place.At.Without(r.Counter); {
			case s.Kind == ir.Store:
				l.hoist(s.Node, varying)
			case s.Kind == ir.Let && l.hoist(s.Node, varying):
				l.let(s.Node)
			case s.Kind == ir.Load && stride == 0 && !writes(body, s.Place):
				l.name(s.Node, l.load(s.Place))
			default:
				varying = append(varying, s.Node)
			}
		}
		loop()
	})
}

func writes(body []ir.Statement, p ir.Place) bool {
	return slices.ContainsFunc(body, func(s ir.Statement) bool { return s.Kind == ir.Store && shareMemory(s.Place, p) })
}

// shareMemory reports whether two places that a loop uses may lie in the same array.
// Arrays that outlive a turn lie apart from all others, but two fields may name one slot.
func shareMemory(written, other ir.Place) bool {
	if other.Space == ir.PreviousRow { // which at the first row is that row
		other.Space = ir.Row
	}
	return written.Space == other.Space && (written.ID == other.ID || written.Space == ir.Slot)
}

// hoist names the parts of an expression that use nothing varying, and reports whether the whole is one.
func (l *lowerer) hoist(n *expr.Node, varying []*expr.Node) bool {
	if l.named[n.ID] != 0 || n.Op == expr.Const {
		return true
	}
	if slices.Contains(varying, n) {
		return false
	}
	ready := true
	for _, arg := range n.Operands() {
		ready = l.hoist(arg, varying) && ready
	}
	if ready && n.Op != expr.Mul { // a product is fused or not, whatever loop it is in
		l.let(n)
	}
	return ready
}
