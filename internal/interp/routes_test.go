package interp

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

const (
	// side is the most turns of a random loop, whose square is more than one vector.
	side = 18
	// span holds any index that two such loops make.
	span = 4 * side * side
)

// author writes random programs, whose loops often read what other turns write.
type author struct {
	*ir.Builder
	random            *rand.Rand
	variables, memory []ir.Place
	counters          []ir.Index
	values            []*expr.Node
}

func oneOf[E any](random *rand.Rand, choices ...E) E { return choices[random.IntN(len(choices))] }

func (a *author) index() ir.Index {
	at := ir.At(span/2 + oneOf(a.random, 0, 0, 0, 1, -1, side))
	for _, counter := range a.counters {
		if stride := oneOf(a.random, 0, 1, 1, -1, side); stride != 0 && (stride != side || at.Terms[0].Stride != side) {
			at = at.Plus(counter.Times(stride))
		}
	}
	return at
}

func (a *author) value(depth int) *expr.Node {
	if depth == 0 {
		switch a.random.IntN(10) {
		case 0:
			return a.Load(oneOf(a.random, a.variables...))
		case 1:
			return a.Number(a.index()).Scale(1.0 / span)
		case 2:
			return a.Load(ir.Place{Space: ir.Constant, At: a.index()})
		case 3, 4:
			return oneOf(a.random, a.values...)
		}
		return a.Load(oneOf(a.random, a.memory...).Plus(a.index()))
	}
	x, y := a.value(depth-1), a.value(a.random.IntN(depth))
	z := oneOf(a.random, x.Add(y), x.Sub(y), x.Mul(y), x.Sub(x.Mul(y)), x.Neg(), x.Max(y), x.Abs().Sqrt(), a.Apply(expr.Sin, x),
		x.Div(y.Abs().Add(a.Const(1))), x.Less(y).Or(x.Equal(y).Not().And(x.LessEq(a.Const(0)))).Select(x, y)).Scale(0.625)
	a.values = append(a.values, z)
	return z
}

func (a *author) statement(loops int) {
	if loops > 0 {
		from, known := ir.At(a.random.IntN(2)), len(a.values)
		if len(a.counters) > 0 && a.random.IntN(3) == 0 {
			from = oneOf(a.random, a.counters...)
		}
		a.Loop(from, ir.At(oneOf(a.random, 3, 7, side)), oneOf(a.random, 1, 1, 2), func(counter ir.Index) {
			a.counters = append(a.counters, counter)
			for range oneOf(a.random, 1, 1, 1, 2) {
				a.statement(loops - 1)
			}
			a.counters, a.values = a.counters[:len(a.counters)-1], a.values[:known]
		})
		return
	}
	variable, place := oneOf(a.random, a.variables...), oneOf(a.random, a.memory...).Plus(a.index())
	switch value := a.value(a.random.IntN(3)); a.random.IntN(6) {
	case 0:
		a.Store(variable, value)
	case 1:
		increase(a.Builder, variable, value)
	case 2:
		increase(a.Builder, place, value)
	default:
		a.Store(place, value)
	}
}

func randomProgram(seed uint64, bits int, pairs bool) *ir.Program {
	a := author{Builder: ir.NewBuilder(), random: rand.New(rand.NewPCG(seed, 1))}
	slot := func(f ir.BlockField) ir.Place { return ir.Place{Space: ir.Slot, ID: int(f)} }
	copyAll := func(to, from ir.Place) {
		a.Loop(ir.At(0), ir.At(span), 1, func(i ir.Index) { a.Store(to.Plus(i), a.Load(from.Plus(i))) })
	}
	a.variables = []ir.Place{a.NewVariable(a.Const(1)), a.NewVariable(a.Const(-0.5))}
	a.memory = []ir.Place{a.NewArray(ir.Array, span), a.NewArray(ir.Array, span), slot(ir.Prefix), slot(ir.Suffix)}
	copyAll(a.memory[0], slot(ir.Prefix))
	copyAll(a.memory[1], ir.Place{Space: ir.Constant})
	a.Rows(seed%2 == 0, func(row *expr.Node) {
		a.values = []*expr.Node{row, a.Load(ir.Place{Space: ir.Row}), a.Load(ir.Place{Space: ir.PreviousRow})}
		for range 12 {
			a.statement(a.random.IntN(3))
		}
		a.Store(ir.Place{Space: ir.Row, ID: 1}, a.Load(a.variables[0]).Add(a.Load(a.variables[1])))
	})
	copyAll(ir.Place{Space: ir.Report}, a.memory[0])
	copyAll(ir.Place{Space: ir.Report, At: ir.At(span)}, a.memory[1])
	return a.Finish(ir.Layout{Bits: bits, SlotWords: span, ReportWords: 2 * span, Streams: []ir.Stream{{Width: 1}, {Width: 1}}}, pairs)
}

// results runs two blocks of two rows, each of whose prefix and suffix are the same slot.
func results[T kernels.Float](p *ir.Program, width int) []T {
	random := rand.New(rand.NewPCG(2, 3))
	numbers := func(n int) []T {
		made := make([]T, n)
		for i := range made {
			made[i] = T(2*random.Float64() - 1)
		}
		return made
	}
	args := &kernels.Args[T]{
		Constants: numbers(2 * span), Slots: numbers(2 * p.SlotWords), Reports: numbers(2 * p.ReportWords),
		Streams: [][]T{numbers(4), numbers(4)}, Scratch: make([]T, width*p.ScratchWords),
	}
	for block := range int32(2) {
		fields := [ir.BlockFields]int32{ir.Start: 2 * block, ir.Length: 2, ir.Prefix: block, ir.Suffix: block}
		args.Blocks = append(args.Blocks, fields[:]...)
	}
	m := NewMachine[T](Compile(p), width)
	for first := 0; first < 2; first += width {
		m.Run(args, first, width)
	}
	return slices.Concat(args.Slots, args.Reports, args.Streams[1])
}

func testRoutes[T kernels.Float](t *testing.T, bits int) {
	for seed := range uint64(300) {
		p := randomProgram(seed, bits, seed%3 == 0)
		one, several := results[T](p, 1), results[T](p, 2)
		for i := range one {
			if one[i] != several[i] && (one[i] == one[i] || several[i] == several[i]) {
				t.Fatalf("float%d, seed %d: word %d is %g on one lane and %g on several", bits, seed, i, one[i], several[i])
			}
		}
	}
}

func TestOneLaneAgreesWithSeveral(t *testing.T) {
	testRoutes[float64](t, 64)
	testRoutes[float32](t, 32)
}

func TestOnlyIndependentTurnsBecomeVectors(t *testing.T) {
	for _, c := range []struct {
		name   string
		turn   func(b *ir.Builder, entry, mirror, variable ir.Place)
		vector bool
	}{
		{"in place", func(b *ir.Builder, entry, _, _ ir.Place) { increase(b, entry, b.Const(1)) }, true},
		{"mirrored", func(b *ir.Builder, entry, mirror, _ ir.Place) {
			b.Store(entry, b.Const(1))
			b.Store(mirror, b.Const(1))
		}, true},
		{"summed", func(b *ir.Builder, entry, _, variable ir.Place) { increase(b, variable, b.Load(entry)) }, true},
		{"carried", func(b *ir.Builder, entry, _, _ ir.Place) { b.Store(entry.Plus(ir.At(1)), b.Load(entry)) }, false},
	} {
		b := ir.NewBuilder()
		variable := b.NewVariable(b.Const(0))
		b.Loop(ir.At(0), ir.At(side), 1, func(i ir.Index) {
			b.Loop(i, ir.At(side), 1, func(j ir.Index) {
				c.turn(b, word(0, 0).Plus(i.Times(side).Plus(j)), word(0, 0).Plus(j.Times(side).Plus(i)), variable)
			})
		})
		b.Store(word(1, 0), b.Load(variable))
		steps := newScript(b.Finish(ir.Layout{Bits: 64, Operator: true}, false)).steps
		if got := slices.ContainsFunc(steps, func(s step) bool { return s.code == nest }); got != c.vector {
			t.Errorf("%s: run as vectors is %t", c.name, got)
		}
	}
}
