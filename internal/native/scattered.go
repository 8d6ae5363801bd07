package native

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

// scatteredWork is about how many other instructions take as long as reaching every lane's address.
const scatteredWork = 16

func (e *emitter) laneOffsets(s *source) asm.Vector {
	r := e.temporary()
	e.Load(e.shape, r, e.frame(s.offsets))
	return r
}

func (e *emitter) loadScattered(a *lower.Address) {
	if state := &e.values[e.position]; state.registered || state.home != homeless {
		return // it came with an earlier word of its run
	}
	e.work += scatteredWork
	if run, found := e.Runs[e.position]; found {
		e.loadRun(run)
		return
	}
	dst := e.temporary()
	if e.gatherer != nil {
		e.gatherer.Gather(e.shape, dst, e.memory(a), e.laneOffsets(&e.sources[a.Source]))
	} else {
		spare := e.temporary()
		for lane := range e.Lanes {
			e.LoadLane(e.shape, dst, lane, e.laneMemory(a, lane), spare)
		}
	}
	e.resultIn(dst)
}

func (e *emitter) loadRun(run *lower.Run) {
	parts := make([]asm.Vector, e.RunWords)
	for k := range parts {
		parts[k] = e.temporary()
	}
	for lane := range e.Lanes {
		e.LoadRun(parts[lane%e.RunWords], lane/e.RunWords, e.laneMemory(&run.Address, lane))
	}
	for word, r := range e.transpose(func(k int) asm.Vector { return parts[k] }) {
		if v := run.Words[word]; v != 0 {
			e.hold(r, v)
		}
	}
}

// transpose exchanges words and registers, within each part that is as long as a run. It asks for
// each register only when it needs it, and so makes do with the six that any loop leaves unlocked.
func (e *emitter) transpose(register func(k int) asm.Vector) (result []asm.Vector) {
	for done := 1; done < e.RunWords; done *= 2 {
		shuffled := make([]asm.Vector, 0, e.RunWords)
		for k := range e.RunWords / 2 {
			x, y := register(k), register(k+e.RunWords/2)
			for _, upper := range []bool{false, true} {
				shuffled = append(shuffled, e.temporary())
				e.Interleave(e.shape, shuffled[len(shuffled)-1], x, y, upper)
			}
			e.busy &^= 1<<x | 1<<y
		}
		result, register = shuffled, func(k int) asm.Vector { return shuffled[k] }
	}
	return result
}

func (e *emitter) storeScattered(a *lower.Address, words []lower.Value) {
	e.work += scatteredWork
	if s := &e.sources[a.Source]; e.gatherer != nil {
		from, lanes := e.register(words[0]), e.allLanes
		if s.Space == ir.Row {
			lanes = e.activeLanes
		}
		e.gatherer.Scatter(e.shape, e.memory(a), e.laneOffsets(s), from, e.frame(lanes))
	} else if slices.Index(words, 0) == 1 {
		e.Store(e.shape, e.frame(e.spare), e.register(words[0]))
		scalar, r := asm.Shape{Word: e.shape.Word, Bytes: e.shape.Word}, e.temporary()
		e.eachStoringLane(a, func(lane int, to asm.Operand) {
			e.Load(scalar, r, e.frame(e.spare+lane*scalar.Word))
			e.Store(scalar, to, r)
		})
	} else {
		parts := e.transpose(func(k int) asm.Vector { return e.register(words[k]) })
		e.eachStoringLane(a, func(lane int, to asm.Operand) { e.StoreRun(to, parts[lane%e.RunWords], lane/e.RunWords) })
	}
	e.consume()
}

// eachStoringLane jumps over the store of a lane whose block has no such row.
func (e *emitter) eachStoringLane(a *lower.Address, store func(lane int, to asm.Operand)) {
	for lane := range e.Lanes {
		to := e.laneMemory(a, lane)
		if e.sources[a.Source].Space != ir.Row {
			store(lane, to)
			continue
		}
		e.Immediate(asm.TestBits, e.frame(e.activeLanes), 1<<lane)
		idle := e.Jump(asm.IfZero)
		store(lane, to)
		e.Land(idle)
	}
}
