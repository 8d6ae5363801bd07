package interp

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
)

// shape is the turns of two nested loops, of which the inner may have just one.
type shape [deepestNest]struct {
	from, to bound
	step     int
}

// bound is an end of a loop, which may move with the counter of the loop outside it.
type bound struct{ offset, slope int }

// shapeOf returns the shape of loops, if their bounds depend on no counter but their own.
func shapeOf(loops []*ir.Range) (s shape, known bool) {
	s[1].to.offset, s[1].step = 1, 1
	for depth, loop := range loops {
		from, fromSlope := loop.From.Without(loops[0].Counter)
		to, toSlope := loop.To.Without(loops[0].Counter)
		if !from.Fixed() || !to.Fixed() {
			return s, false
		}
		s[depth].from, s[depth].to, s[depth].step = bound{from.Offset, fromSlope}, bound{to.Offset, toSlope}, loop.Step
	}
	return s, true
}

// eachInner gives visit each value of the outer counter, and the inner loop's bounds there.
func (s shape) eachInner(visit func(i, from, to int)) {
	for i := s[0].from.offset; i < s[0].to.offset; i += s[0].step {
		visit(i, s[1].from.offset+i*s[1].from.slope, s[1].to.offset+i*s[1].to.slope)
	}
}

func (s shape) turns() (count int) {
	s.eachInner(func(_, from, to int) { count += max(0, (to-from+s[1].step-1)/s[1].step) })
	return count
}

// pattern is what the counters of a nest add to an index at each turn.
type pattern struct {
	offsets     []int32
	consecutive bool
}

// patterns shares them between nests, as a kernel has hundreds of nests but few shapes.
type patterns struct {
	made      map[patternKey]*pattern
	overtaken map[patternPair]bool
}

type patternKey struct {
	shape   shape
	strides [deepestNest]int
}

type patternPair struct {
	first, second *pattern
	shift         int
}

func newPatterns() patterns { return patterns{map[patternKey]*pattern{}, map[patternPair]bool{}} }

func (ps patterns) of(s shape, strides [deepestNest]int) *pattern {
	key := patternKey{s, strides}
	if ps.made[key] == nil {
		p := &pattern{offsets: make([]int32, 0, s.turns()), consecutive: true}
		s.eachInner(func(i, from, to int) {
			for j := from; j < to; j += s[1].step {
				p.offsets = append(p.offsets, int32(i*strides[0]+j*strides[1]))
			}
		})
		for turn, offset := range p.offsets {
			p.consecutive = p.consecutive && offset == p.offsets[0]+int32(turn)
		}
		ps.made[key] = p
	}
	return ps.made[key]
}

// overtakes reports whether first touches a word that second, shifted, touched at an earlier turn.
func (ps patterns) overtakes(first, second *pattern, shift int) bool {
	key := patternPair{first, second, shift}
	if _, known := ps.overtaken[key]; !known {
		lowest := int(slices.Min(first.offsets))
		touched, found := make([]bool, int(slices.Max(first.offsets))-lowest+1), false
		for turn, offset := range first.offsets {
			found = found || touched[int(offset)-lowest]
			if word := int(second.offsets[turn]) + shift - lowest; word >= 0 && word < len(touched) {
				touched[word] = true
			}
		}
		ps.overtaken[key] = found
	}
	return ps.overtaken[key]
}
