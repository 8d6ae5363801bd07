package lower

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
)

// counted lowers a Loop statement. On one lane, as many turns as can be go a vector at a time.
func (l *lowerer) counted(s *ir.Statement) {
	r, body := *s.Range, func() { l.block(s.Body) }
	if l.Lanes == 1 && r.Step == 1 && r.From.Fixed() && r.To.Fixed() && r.To.Offset-r.From.Offset >= l.Vector && independent(s) {
		whole := r
		whole.To, whole.Step = r.To.Shift(-(r.To.Offset-r.From.Offset)%l.Vector), l.Vector
		l.loop(Loop{Kind: ir.Loop, Range: whole, Widened: true}, body)
		if r.From = whole.To; r.From == r.To {
			return
		}
	}
	l.loop(Loop{Kind: ir.Loop, Range: r}, body)
}

// independent reports whether each turn of a loop touches the next word of all
// that moves, and none reads or writes what another writes.
func independent(loop *ir.Statement) bool {
	for i := range loop.Body {
		s := &loop.Body[i]
		switch _, stride := s.Place.At.Without(loop.Counter); {
		case s.Kind == ir.Let:
		case s.Kind == ir.Load && (stride == 0 || stride == 1 && s.Place.Space != ir.Counter):
		case s.Kind == ir.Store && stride == 1:
			if slices.ContainsFunc(loop.Body, func(other ir.Statement) bool { return conflict(s.Place, other.Place) }) {
				return false
			}
		default:
			return false
		}
	}
	return true
}

// conflict reports whether two places can be the same word at different turns.
// Arrays that both outlive a turn lie apart, but two fields may name one slot.
func conflict(a, b ir.Place) bool {
	if a.Space == ir.Row && b.Space == ir.PreviousRow { // which at the first row is that row
		b.Space = ir.Row
	}
	return a.Space == b.Space && (a.ID == b.ID || a.Space == ir.Slot) && a.At != b.At
}
