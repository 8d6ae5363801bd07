package lower

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
)

// canWiden reports whether the one lane can take a loop's turns a vector at a time. Each must touch the
// next word of all that moves, load before it stores, and leave alone what the others write.
func (l *lowerer) canWiden(body []ir.Statement, r ir.Range) bool {
	if l.Lanes > 1 || r.Step != 1 || turns(r) < l.Vector {
		return false
	}
	for i := range body {
		s := &body[i]
		conflicts := func(other ir.Statement) bool {
			apart := other.Place.At.Offset - s.Place.At.Offset
			return shareMemory(s.Place, other.Place) && (other.Place.At.Terms != s.Place.At.Terms || apart != 0 && max(apart, -apart) < turns(r))
		}
		switch _, stride := s.Place.At.Without(r.Counter); {
		case s.Kind == ir.Let:
		case s.Kind == ir.Load && (stride == 0 || stride == 1 && s.Place.Space != ir.Counter) && !writes(body[:i], s.Place):
		case s.Kind == ir.Store && stride == 1 && !slices.ContainsFunc(body, conflicts):
		default:
			return false
		}
	}
	return true
}

// widely lowers statements to work on whole vectors.
func (l *lowerer) widely(body func()) {
	if l.widened {
		body()
		return
	}
	l.widened = true
	l.loop(Loop{Widened: true}, body)
	l.widened = false
}

// vectorTurns lowers a loop that can be widened. If the turns do not fill the last
// vector, that overlaps the one before, and both load before either stores.
func (l *lowerer) vectorTurns(body []ir.Statement, r ir.Range) {
	l.across = r.Counter
	whole := r
	if whole.Step = l.Vector; turns(r)%l.Vector != 0 {
		whole.To = r.To.Shift(-turns(r)%l.Vector - l.Vector)
	}
	if turns(whole)*len(body) > longestUnrolled {
		l.count(whole, func(i ir.Index) { l.turn(body, r.Counter, i) })
	} else {
		for i := whole.From; i.Offset < whole.To.Offset; i.Offset += l.Vector {
			l.turn(body, r.Counter, i)
		}
	}
	if whole.To != r.To {
		var stores []Instruction
		for _, i := range []ir.Index{whole.To, r.To.Shift(-l.Vector)} {
			first := len(l.Instructions)
			l.turn(body, r.Counter, i)
			for at := first; at < len(l.Instructions); at++ {
				if in := &l.Instructions[at]; in.Op == Store {
					stores, *in = append(stores, *in), Instruction{Op: Nothing}
				}
			}
		}
		l.Instructions = append(l.Instructions, stores...)
	}
	l.across = noCounter
}
