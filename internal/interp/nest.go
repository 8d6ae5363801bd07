package interp

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

const (
	// fewestTurns is the shortest vector that repays setting it up.
	fewestTurns = 4
	// mostTurns bounds the memory of a nest's tables. Past it the outer loop stays a loop.
	mostTurns = 1 << 20
	// deepestNest covers the entries of a matrix.
	deepestNest = 2
)

// loopNest is loops whose turns do not depend on each other, so that each
// instruction can be done for many turns at once.
type loopNest struct {
	turns int
	// body's registers are vectors. The first of them repeat the scalar registers in uniform.
	body    []vectorInstruction
	vectors int
	uniform []int32
	// total is the variable to which the turns add the vector term, or -1.
	total, term int32
}

type vectorInstruction struct {
	instruction
	// A load or store touches, at each turn, its pattern's offset from place.
	place   ir.Place
	pattern *pattern
	// inPlace lets a load name the memory itself, and not a copy.
	inPlace bool
}

// nestFinder turns loops into nests where that changes no result.
type nestFinder struct {
	bodies    [][]instruction
	variables int32
	patterns  patterns
}

func newNestFinder(p *ir.Program, l *listing) *nestFinder {
	return &nestFinder{bodies: l.bodies, variables: int32(p.Variables), patterns: newPatterns()}
}

// find returns the nest that starts at an instruction, or nil.
func (f *nestFinder) find(in *instruction) *loopNest {
	var loops []*ir.Range
	body := []instruction{*in}
	for len(body) == 1 && body[0].code == loop && len(loops) < deepestNest {
		loops, body = append(loops, body[0].statement.Range), f.bodies[body[0].dst]
	}
	if len(body) == 0 || slices.ContainsFunc(body, func(in instruction) bool { return in.code > store }) {
		return nil
	}
	shape, known := shapeOf(loops)
	if !known {
		return nil
	}
	n := &loopNest{turns: shape.turns(), total: -1}
	if n.turns < fewestTurns || n.turns > mostTurns {
		return nil
	}
	for _, in := range body {
		v := vectorInstruction{instruction: in}
		if in.statement != nil {
			if v.place = in.statement.Place; v.place.Space == ir.Field {
				return nil
			}
			var strides [deepestNest]int
			for depth, loop := range loops {
				v.place.At, strides[depth] = v.place.At.Without(loop.Counter)
			}
			v.pattern = f.patterns.of(shape, strides)
		}
		n.body = append(n.body, v)
	}
	f.separateTotal(n)
	if f.carriesVariable(n) || !f.checkMemory(n) {
		return nil
	}
	n.numberVectors()
	return n
}

// termRegister stands for the term of a total until the vectors are numbered.
const termRegister = 1<<31 - 1

// separateTotal replaces a last instruction that adds to a variable by one that computes the term.
func (f *nestFinder) separateTotal(n *loopNest) {
	last := &n.body[len(n.body)-1].instruction
	adds := last.code == arithmetic && last.op == expr.Add
	switch total := last.dst; {
	case total >= f.variables:
	case last.code == mulAdd && last.c == total:
		n.total, *last = total, instruction{op: expr.Mul, dst: termRegister, a: last.a, b: last.b}
	case adds && last.a == total:
		n.total, *last = total, instruction{code: move, dst: termRegister, a: last.b}
	case adds && last.b == total:
		n.total, *last = total, instruction{code: move, dst: termRegister, a: last.a}
	}
}

func (f *nestFinder) carriesVariable(n *loopNest) bool {
	return slices.ContainsFunc(n.body, func(v vectorInstruction) bool {
		registers, count := v.operands()
		return v.code != store && v.dst < f.variables || slices.Contains(registers[:count], n.total)
	})
}

// mayOverlap reports whether two places can be the same word while a loop uses both.
func mayOverlap(a, b ir.Place) bool {
	stream := func(p ir.Place) bool { return p.Space == ir.Row || p.Space == ir.PreviousRow }
	return (a.Space == b.Space || stream(a) && stream(b)) && (a.ID == b.ID || a.Space == ir.Slot)
}

// checkMemory reports whether every word is still read and written in the same
// order, and marks the loads that need no copy.
func (f *nestFinder) checkMemory(n *loopNest) bool {
	for i := range n.body {
		first := &n.body[i]
		if first.pattern == nil {
			continue
		}
		first.inPlace = first.pattern.consecutive
		for j := i + 1; j < len(n.body); j++ {
			second := &n.body[j]
			if second.pattern == nil || first.code == load && second.code == load || !mayOverlap(first.place, second.place) {
				continue
			}
			// Refusing to read back also refuses arrays that live within a turn, which may share memory.
			shift := second.place.At.Offset - first.place.At.Offset
			if moved := first.place.Plus(ir.At(shift)); second.code == load || moved != second.place ||
				f.patterns.overtakes(first.pattern, second.pattern, shift) {
				return false
			}
			first.inPlace = first.inPlace && j == len(n.body)-1
		}
	}
	return true
}

// numberVectors renames the registers to as few vectors as will do, so that they stay in cache.
func (n *loopNest) numberVectors() {
	vectorOf, written := map[int32]int32{}, map[int32]bool{}
	for _, v := range n.body {
		registers, count := v.operands()
		for _, r := range registers[:count] {
			if _, known := vectorOf[r]; !known && !written[r] {
				vectorOf[r], n.uniform = int32(len(n.uniform)), append(n.uniform, r)
			}
		}
		if v.code != store {
			written[v.dst] = true
		}
	}
	n.vectors = len(n.uniform)
	var free []int32
	vector := func(r int32) int32 {
		if _, known := vectorOf[r]; known {
			return vectorOf[r]
		}
		if last := len(free) - 1; last >= 0 {
			vectorOf[r], free = free[last], free[:last]
		} else {
			vectorOf[r] = int32(n.vectors)
			n.vectors++
		}
		return vectorOf[r]
	}
	if n.total >= 0 {
		n.term = vector(termRegister)
	}
	for i := len(n.body) - 1; i >= 0; i-- { // backwards, a vector is free once its writer is passed
		v := &n.body[i]
		if r := v.dst; v.code != store {
			v.dst = vector(r)
			free = append(free, v.dst)
			delete(vectorOf, r)
		}
		registers, count := v.operands()
		var renamed [3]int32
		for k, r := range registers[:count] {
			renamed[k] = vector(r)
		}
		for k := count; k < len(renamed); k++ { // apply wants three vectors of full length
			renamed[k] = renamed[0]
		}
		v.a, v.b, v.c = renamed[0], renamed[1], renamed[2]
	}
}
