package lower

import (
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
)

// mostWords keeps an offset in bytes within 32 bits, at 64 bytes a word.
const mostWords = math.MaxInt32 / 64

// measure finds the extent of each source. Machine code checks no index, so all are checked here.
func (l *lowerer) measure(body []ir.Statement, loops []*ir.Range) error {
	for i := range body {
		s, inner := &body[i], loops
		if s.Kind == ir.Loop {
			inner = append(loops, s.Range)
		}
		if err := l.measure(s.Body, inner); err != nil {
			return err
		}
		if s.Kind != ir.Load && s.Kind != ir.Store || s.Place.Space == ir.Variable || s.Place.Space == ir.Counter {
			continue
		}
		lowest, highest := extreme(s.Place.At.Times(-1), loops).Times(-1), extreme(s.Place.At, loops)
		if !lowest.Fixed() || !highest.Fixed() || lowest.Offset < 0 || highest.Offset >= min(l.room(s.Place), mostWords) {
			return fmt.Errorf("kernel %s may leave space %d, at indices %v to %v", l.program.Name, s.Place.Space, lowest, highest)
		}
		source := l.source(s.Place)
		l.Sources[source].Extent = max(l.Sources[source].Extent, highest.Offset+1)
	}
	return nil
}

// room returns the words that the layout gives a place's source.
func (l *lowerer) room(p ir.Place) int {
	switch p.Space {
	case ir.Array:
		return l.program.ScratchWords
	case ir.Tape:
		return l.program.TapeStep
	case ir.Slot:
		return l.program.SlotWords
	case ir.Report:
		return l.program.ReportWords
	case ir.Row, ir.PreviousRow:
		return l.program.Streams[p.ID].Width
	case ir.Field:
		return 1
	default: // known only at the launch
		return mostWords
	}
}

// extreme returns a bound above an index, by giving each counter its worst value, from the innermost outwards.
func extreme(i ir.Index, loops []*ir.Range) ir.Index {
	for depth := len(loops) - 1; depth >= 0 && !i.Fixed(); depth-- {
		loop := loops[depth]
		switch rest, stride := i.Without(loop.Counter); {
		case stride < 0:
			i = rest.Plus(loop.From.Times(stride))
		case stride > 0:
			i = rest.Plus(lastTurn(loop, loops[:depth]).Times(stride))
		}
	}
	return i
}

func lastTurn(loop *ir.Range, outer []*ir.Range) ir.Index {
	switch {
	case loop.From.Fixed() && loop.To.Fixed():
		return loop.From.Shift(max(0, loop.To.Offset-1-loop.From.Offset) / loop.Step * loop.Step)
	case divides(loop.Step, loop.From, outer) && divides(loop.Step, loop.To, outer):
		return loop.To.Shift(-loop.Step)
	}
	return loop.To.Shift(-1)
}

// divides reports whether an index is sure to be a multiple of step.
func divides(step int, i ir.Index, loops []*ir.Range) bool {
	return i.Offset%step == 0 && !slices.ContainsFunc(i.Used(), func(term ir.Term) bool {
		depth := slices.IndexFunc(loops, func(r *ir.Range) bool { return r.Counter == int(term.Counter) })
		return depth < 0 || loops[depth].Step%step != 0 || !divides(step, loops[depth].From, loops[:depth])
	})
}
