package native

import (
	"math"
	"math/bits"
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

// allocator keeps values in vector registers. When it runs out it gives up the
// value that is needed last (Belady, 1966). Where a loop begins or ends, all that
// is not locked goes to memory, so every path into a place agrees on the registers.
type allocator struct {
	values []value
	// uses has, for each argument of each instruction, the position of its next use.
	uses    [][len(lower.Instruction{}.Args)]lower.Value
	holders [32]lower.Value
	// These have a bit for each register. The busy ones serve the instruction in
	// hand, and the locked ones the innermost loop.
	held, busy, locked uint32
	// pinned has the variables that the innermost loop keeps in registers.
	pinned map[int]asm.Vector
	// borrowers are the values whose home a store to the space may overwrite.
	borrowers [lower.Staging + 1][]lower.Value
	variables map[int]int
	// vacant has the spare slots of the lanes' shape, and those of widened loops.
	vacant [2][]int32
	dying  []lower.Value
}

const never lower.Value = math.MaxInt32

// homeKind says where a value is in memory.
type homeKind uint8

const (
	homeless homeKind = iota
	// A load moves nothing until it must, and leaves its value where it was.
	whereLoaded
	inSlot
	inWideSlot
)

type value struct {
	next       lower.Value
	slot       int32
	home       homeKind
	registered bool
	register   asm.Vector
}

func (e *emitter) findUses() {
	e.values, e.uses = make([]value, len(e.Instructions)), make([][len(lower.Instruction{}.Args)]lower.Value, len(e.Instructions))
	e.pinned, e.variables = map[int]asm.Vector{}, map[int]int{}
	for v := range e.values {
		if e.values[v].next = never; e.Instructions[v].Op == lower.Literal {
			e.values[v].home = whereLoaded
		}
	}
	for at := lower.Value(len(e.Instructions) - 1); at > 0; at-- {
		in := &e.Instructions[at]
		for k, arg := range in.Args {
			e.uses[at][k] = e.values[arg].next
		}
		for _, arg := range in.Args {
			e.values[arg].next = at
		}
	}
}

func (e *emitter) widened() bool { return e.shape != e.laneShape }

// home returns where a value is in memory.
func (e *emitter) home(v lower.Value) (o asm.Operand) {
	switch in := &e.Instructions[v]; {
	case e.values[v].home != whereLoaded:
		o = e.frame(int(e.values[v].slot))
		o.Broadcast = e.widened() && e.values[v].home == inSlot
	case in.Op == lower.Literal:
		o = e.Literal(e.shape, int(in.Detail))
	case in.Op == lower.LoadVariable:
		o = e.variable(int(in.Detail))
		o.Broadcast = e.widened()
	default:
		o = e.memory(&e.Addresses[in.Detail])
	}
	return o
}

// find returns the register that has a value, which may be that of a pinned variable.
func (e *emitter) find(v lower.Value) (r asm.Vector, found bool) {
	if state := &e.values[v]; state.registered || state.home != whereLoaded || e.Instructions[v].Op != lower.LoadVariable {
		return state.register, state.registered
	}
	r, found = e.pinned[int(e.Instructions[v].Detail)]
	return r, found
}

func (e *emitter) inRegister(v lower.Value) bool {
	_, found := e.find(v)
	return found
}

// protect keeps a value in its register, if it has one, for the instruction in hand.
func (e *emitter) protect(v lower.Value) {
	if r, found := e.find(v); found {
		e.busy |= 1 << r
	}
}

// register returns a register that has the value.
func (e *emitter) register(v lower.Value) asm.Vector {
	r, found := e.find(v)
	if !found {
		r = e.copyOf(v)
		e.hold(r, v)
	}
	e.busy |= 1 << r
	return r
}

func (e *emitter) copyOf(v lower.Value) asm.Vector {
	e.protect(v)
	r := e.temporary()
	if from, found := e.find(v); found {
		e.Copy(e.shape, r, from)
	} else {
		e.Load(e.shape, r, e.home(v))
	}
	return r
}

// expires reports whether an argument is in a register that nothing needs after the instruction in hand.
func (e *emitter) expires(arg int) bool {
	state := &e.values[e.Instructions[e.position].Args[arg]]
	return state.registered && e.uses[e.position][arg] == never && e.locked>>state.register&1 == 0
}

// overwritable returns a register with an argument in it, that the instruction may overwrite.
func (e *emitter) overwritable(arg int) asm.Vector {
	v := e.Instructions[e.position].Args[arg]
	if e.expires(arg) {
		return e.register(v)
	}
	return e.copyOf(v)
}

// temporary returns a register for the instruction in hand.
func (e *emitter) temporary() (r asm.Vector) {
	allowed := uint32(1<<e.Registers-1) &^ (e.busy | e.locked)
	if empty := allowed &^ e.held; empty != 0 {
		r = asm.Vector(bits.TrailingZeros32(empty))
	} else {
		for best := -1; allowed != 0; allowed &= allowed - 1 {
			candidate := bits.TrailingZeros32(allowed)
			state := &e.values[e.holders[candidate]]
			wait := int(state.next - e.position)
			if state.home != homeless { // it costs a load, and the others a store too
				wait *= 2
			}
			if wait > best {
				best, r = wait, asm.Vector(candidate)
			}
		}
		e.evict(r)
	}
	e.busy |= 1 << r
	return r
}

func (e *emitter) hold(r asm.Vector, v lower.Value) {
	e.holders[r], e.held = v, e.held|1<<r
	e.values[v].register, e.values[v].registered = r, true
}

func (e *emitter) drop(r asm.Vector) {
	e.values[e.holders[r]].registered = false
	e.held &^= 1 << r
}

func (e *emitter) evict(r asm.Vector) {
	if state := &e.values[e.holders[r]]; state.home == homeless && state.next != never {
		if state.home = inSlot; e.widened() {
			state.home = inWideSlot
		}
		if vacant := &e.vacant[state.home-inSlot]; len(*vacant) > 0 {
			state.slot, *vacant = (*vacant)[len(*vacant)-1], (*vacant)[:len(*vacant)-1]
		} else {
			state.slot = int32(e.reserve(e.shape.Bytes))
		}
		e.Store(e.shape, e.frame(int(state.slot)), r)
	}
	e.drop(r)
}

// consume notes that the instruction in hand has all its arguments.
func (e *emitter) consume() {
	for k, v := range e.Instructions[e.position].Args {
		if state := &e.values[v]; v != 0 && state.next == e.position {
			if state.next = e.uses[e.position][k]; state.next != never {
				continue
			}
			if e.dying = append(e.dying, v); state.registered && e.locked>>state.register&1 == 0 {
				e.drop(state.register)
			}
		}
	}
}

// result returns the register for the instruction's value, which may be that of an argument.
func (e *emitter) result() asm.Vector {
	e.consume()
	e.busy = 0
	r := e.temporary()
	e.hold(r, e.position)
	return r
}

func (e *emitter) resultIn(r asm.Vector) {
	e.consume()
	e.hold(r, e.position)
}

// finishInstruction frees the slots of values that were last used. One made
// before a loop began is needed again by each turn, and so lasts as long as the loop.
func (e *emitter) finishInstruction() {
	for _, v := range e.dying {
		state := &e.values[v]
		if state.home < inSlot {
			continue
		}
		if depth := slices.IndexFunc(e.open, func(l openLoop) bool { return l.Begin > v }); depth >= 0 {
			e.open[depth].outlived = append(e.open[depth].outlived, v)
		} else {
			e.vacant[state.home-inSlot] = append(e.vacant[state.home-inSlot], state.slot)
		}
	}
	e.dying, e.busy = e.dying[:0], 0
}

// borrow leaves the value in hand where it is to be loaded from.
func (e *emitter) borrow(space ir.Space) {
	e.values[e.position].home = whereLoaded
	e.borrowers[space] = append(e.borrowers[space], e.position)
}

// reclaim moves into registers the values that are about to lose their homes in a space.
func (e *emitter) reclaim(space ir.Space, threatened func(load *lower.Instruction) bool) {
	busy := e.busy
	e.borrowers[space] = slices.DeleteFunc(e.borrowers[space], func(v lower.Value) bool {
		state := &e.values[v]
		if state.next == never || !threatened(&e.Instructions[v]) {
			return state.next == never
		}
		if !state.registered {
			e.hold(e.copyOf(v), v)
		}
		state.home, e.busy = homeless, busy
		return true
	})
}

// flush leaves no value in a register that is not locked, and none in memory that
// may move or change, given the variables that are about to be stored to.
func (e *emitter) flush(stored []int) {
	e.busy = 0
	e.reclaim(ir.Variable, func(load *lower.Instruction) bool { return slices.Contains(stored, int(load.Detail)) })
	for space := ir.Variable + 1; space <= lower.Staging; space++ {
		e.reclaim(space, func(*lower.Instruction) bool { return true })
	}
	for left := e.held &^ e.locked; left != 0; left &= left - 1 {
		e.evict(asm.Vector(bits.TrailingZeros32(left)))
	}
	e.forgetCursors()
}
