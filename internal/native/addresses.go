package native

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/lower"
	"github.com/bucy-go/bucy/internal/native/x86"
)

var cursorRegisters = [...]x86.Register{x86.DX, x86.SI, x86.R8, x86.R9, x86.R10, x86.R11, x86.R12, x86.R13, x86.R14}

// cursors are general registers that each point at an address, but for its fixed offset.
type cursors struct {
	pointing []lower.Address
	// The first so many move with the innermost loop. The others are replaced in turn.
	moving, replaced int
}

func (c *cursors) forgetCursors() { c.pointing = c.pointing[:c.moving] }

// cursor returns which of the cursorRegisters points at an address. It may overwrite AX and the flags.
func (e *emitter) cursor(a lower.Address) int {
	a.At.Offset, a.Repeated = 0, false
	if k := slices.Index(e.pointing, a); k >= 0 {
		return k
	}
	k := len(e.pointing)
	if k < len(cursorRegisters) {
		e.pointing = append(e.pointing, a)
	} else {
		e.replaced++
		k = e.moving + e.replaced%(k-e.moving)
		e.pointing[k] = a
	}
	e.point(cursorRegisters[k], a)
	return k
}

func (e *emitter) point(r x86.Register, a lower.Address) {
	e.General(x86.Load, r, e.frame(e.sources[a.Source].pointer))
	for _, term := range a.At.Used() {
		e.Multiple(x86.AX, e.counter(int(term.Counter)), int(term.Stride)*e.sources[a.Source].step)
		e.General(x86.AddInteger, r, x86.AX.Operand())
	}
}

func (e *emitter) counter(counter int) x86.Operand {
	if n := len(e.open); n > 0 && e.open[n-1].innermost && e.open[n-1].Counter == counter {
		return innerCounter.Operand()
	}
	return e.frame(e.counters + 8*counter)
}

// index sets a register to an index. It may overwrite CX and the flags.
func (e *emitter) index(r x86.Register, i ir.Index) {
	e.Immediate(x86.Set, r.Operand(), i.Offset)
	for _, term := range i.Used() {
		from := e.counter(int(term.Counter))
		if term.Stride != 1 {
			e.Multiple(x86.CX, from, int(term.Stride))
			from = x86.CX.Operand()
		}
		e.General(x86.AddInteger, r, from)
	}
}

func (e *emitter) memory(a *lower.Address) (o x86.Operand) {
	s := &e.sources[a.Source]
	if s.Space == ir.Field {
		o = e.frame(s.words)
	} else {
		o = cursorRegisters[e.cursor(*a)].At(a.At.Offset * s.step)
	}
	o.Broadcast = a.Repeated
	return o
}

// overlapping names spaces that can share words by one of them.
func overlapping(space ir.Space) ir.Space {
	if space == ir.PreviousRow {
		return ir.Row
	}
	return space
}

// scatteredWork is about how many other instructions take as long as a gather or a scatter.
const scatteredWork = 32

func (e *emitter) load(a *lower.Address) {
	switch s := &e.sources[a.Source]; {
	case e.Scattered(s.Space):
		from := x86.Indexed(e.memory(a), e.laneOffsets(s), e.shape.Word)
		dst := e.temporary()
		e.Gather(e.shape, dst, from, e.temporary())
		e.resultIn(dst)
		e.work += scatteredWork
	case s.Space == ir.Field || s.Space == ir.Constant && a.At.Fixed():
		e.values[e.position].home = whereLoaded
	default:
		e.borrow(overlapping(s.Space))
	}
}

func (e *emitter) laneOffsets(s *source) x86.Vector {
	r := e.temporary()
	e.Load(e.shape, r, e.frame(s.offsets))
	return r
}

func (e *emitter) store(a *lower.Address, v lower.Value) {
	s, from := &e.sources[a.Source], e.register(v)
	e.consume()
	if e.Scattered(s.Space) {
		e.scatter(a, from)
		return
	}
	e.reclaim(overlapping(s.Space), func(load *lower.Instruction) bool {
		other := &e.Addresses[load.Detail]
		apart := (other.At.Offset - a.At.Offset) * s.step
		return other.Source != a.Source || other.At.Terms != a.At.Terms || max(apart, -apart) < e.shape.Bytes
	})
	e.Store(e.shape, e.memory(a), from)
}

func (e *emitter) scatter(a *lower.Address, from x86.Vector) {
	s, to, lanes := &e.sources[a.Source], e.memory(a), e.frame(e.allLanes)
	if e.work += scatteredWork; s.Space == ir.Row {
		lanes = e.frame(e.activeLanes)
	}
	if e.shape.Extended() {
		e.Scatter(e.shape, x86.Indexed(to, e.laneOffsets(s), e.shape.Word), from, lanes)
		return
	}
	load, store := x86.Load, x86.Store
	if e.shape.Word == 4 {
		load, store = x86.Load32, x86.Store32
	}
	e.Store(e.shape, e.frame(e.spare), from)
	for lane := range e.Lanes {
		e.Immediate(x86.TestBits, lanes, 1<<lane)
		idle := e.Jump(x86.IfZero)
		e.General(x86.LoadSigned32, x86.CX, e.frame(s.offsets+4*lane))
		e.General(load, x86.AX, e.frame(e.spare+lane*e.shape.Word))
		e.General(store, x86.AX, x86.Indexed(to, x86.CX, e.shape.Word))
		e.Land(idle)
	}
}
