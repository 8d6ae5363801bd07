package native

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

// laneAddress is an address in one lane of a scattered source, or in everyLane.
type laneAddress struct {
	lower.Address
	lane int
}

const everyLane = -1

// cursors are general registers that each point at an address, but for its fixed offset.
type cursors struct {
	pointing []laneAddress
	// The first so many move with the innermost loop. The others are replaced in turn.
	moving, replaced int
}

func (c *cursors) forgetCursors() { c.pointing = c.pointing[:c.moving] }

// cursor returns the register that points at an address. It may overwrite First and the flags.
func (e *emitter) cursor(at lower.Address, lane int) asm.Register {
	a := laneAddress{at, lane}
	a.At.Offset, a.Repeated = 0, false
	if k := slices.Index(e.pointing, a); k >= 0 {
		return e.Cursors[k]
	}
	k := len(e.pointing)
	if k < len(e.Cursors) {
		e.pointing = append(e.pointing, a)
	} else {
		e.replaced++
		k = e.moving + e.replaced%(k-e.moving)
		e.pointing[k] = a
	}
	e.point(e.Cursors[k], a)
	return e.Cursors[k]
}

func (e *emitter) point(r asm.Register, a laneAddress) {
	s := &e.sources[a.Source]
	if a.lane == everyLane {
		e.Integer(asm.Load, r, e.frame(s.pointer))
	} else {
		e.Integer(asm.LoadSigned32, r, e.frame(s.offsets+4*a.lane))
		e.Multiple(r, r.Operand(), s.step)
		e.Integer(asm.AddInteger, r, e.frame(s.pointer))
	}
	for _, term := range a.At.Used() {
		e.Multiple(e.First, e.counter(int(term.Counter)), int(term.Stride)*s.step)
		e.Integer(asm.AddInteger, r, e.First.Operand())
	}
}

func (e *emitter) counter(counter int) asm.Operand {
	if n := len(e.open); n > 0 && e.open[n-1].innermost && e.open[n-1].Counter == counter {
		return e.InnerCounter.Operand()
	}
	return e.frame(e.counters + 8*counter)
}

// index sets a register to an index. It may overwrite Second and the flags.
func (e *emitter) index(r asm.Register, i ir.Index) {
	e.Immediate(asm.Set, r.Operand(), i.Offset)
	for _, term := range i.Used() {
		from := e.counter(int(term.Counter))
		if term.Stride != 1 {
			e.Multiple(e.Second, from, int(term.Stride))
			from = e.Second.Operand()
		}
		e.Integer(asm.AddInteger, r, from)
	}
}

func (e *emitter) memory(a *lower.Address) (o asm.Operand) {
	s := &e.sources[a.Source]
	if s.Space == ir.Field {
		o = e.frame(s.words)
	} else {
		o = e.cursor(*a, everyLane).At(a.At.Offset * s.step)
	}
	o.Broadcast = a.Repeated
	return o
}

func (e *emitter) laneMemory(a *lower.Address, lane int) asm.Operand {
	return e.cursor(*a, lane).At(a.At.Offset * e.sources[a.Source].step)
}

// moveWithLoop gives an address cursors for the whole of the innermost loop, if that leaves one for the rest.
func (e *emitter) moveWithLoop(a lower.Address) {
	first, end := everyLane, everyLane+1
	if space := e.sources[a.Source].Space; space == ir.Field {
		return
	} else if e.Scattered(space) && e.gatherer == nil {
		first, end = 0, e.Lanes
	}
	for lane := first; lane < end && e.moving < len(e.Cursors)-1; lane++ {
		e.cursor(a, lane)
		e.moving = len(e.pointing)
	}
}

// overlapping names spaces that can share words by one of them.
func overlapping(space ir.Space) ir.Space {
	if space == ir.PreviousRow {
		return ir.Row
	}
	return space
}

func (e *emitter) load(a *lower.Address) {
	switch s := &e.sources[a.Source]; {
	case e.Scattered(s.Space):
		e.loadScattered(a)
	case s.Space == ir.Constant && a.At.Fixed() && e.worthSpreading(a):
		from := e.memory(a)
		e.Load(e.shape, e.result(), from)
		e.spread += e.shape.Bytes
	case s.Space == ir.Field || s.Space == ir.Constant && a.At.Fixed():
		e.values[e.position].home = whereLoaded
	default:
		e.borrow(overlapping(s.Space))
	}
}

// mostSpreadBytes is half of the smallest first cache.
const mostSpreadBytes = 16 << 10

// worthSpreading reports whether a constant should fill a vector before the loops, to save broadcasting it in each turn.
func (e *emitter) worthSpreading(a *lower.Address) bool {
	return e.Lanes > 1 && len(e.open) == 0 && len(e.Loops) > 0 && e.spread < mostSpreadBytes && !e.Accepts(lower.Mul, e.shape, e.memory(a))
}

func (e *emitter) store(a *lower.Address, words []lower.Value) {
	s := &e.sources[a.Source]
	if e.Scattered(s.Space) {
		e.storeScattered(a, words)
		return
	}
	from := e.register(words[0])
	e.consume()
	e.reclaim(overlapping(s.Space), func(load *lower.Instruction) bool {
		other := &e.Addresses[load.Detail]
		apart := (other.At.Offset - a.At.Offset) * s.step
		return other.Source != a.Source || other.At.Terms != a.At.Terms || max(apart, -apart) < e.shape.Bytes
	})
	e.Store(e.shape, e.memory(a), from)
}
