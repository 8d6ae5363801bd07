package interp

import (
	"slices"
	"testing"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

// expectResults checks what record returns, with and without pairs.
func expectResults(t *testing.T, record func(b *ir.Builder) []*expr.Node, want ...float64) {
	t.Helper()
	for words := 1; words <= 2; words++ {
		b := ir.NewBuilder()
		for i, result := range record(b) {
			b.Store(word(1, i), result)
		}
		got := run[float64](b.Finish(ir.Layout{Bits: 64, Operator: true}, words == 2), nil, words*len(want))
		for i := range want {
			if got[words*i] != want[i] {
				t.Errorf("with %d words, result %d is %g, not %g", words, i, got[words*i], want[i])
			}
		}
	}
}

func increase(b *ir.Builder, p ir.Place, by *expr.Node) { b.Store(p, b.Load(p).Add(by)) }

func TestLoopsAndWhilesNest(t *testing.T) {
	expectResults(t, func(b *ir.Builder) []*expr.Node {
		sum := b.NewVariable(b.Const(0))
		b.Loop(ir.At(0), ir.At(4), 1, func(i ir.Index) {
			left := b.NewVariable(b.Number(i))
			b.While(left, func() {
				b.Loop(ir.At(0), i.Shift(2), 1, func(j ir.Index) { increase(b, sum, b.Number(j)) })
				increase(b, left, b.Const(-1))
			})
		})
		return []*expr.Node{b.Load(sum)}
	}, 1*3+2*6+3*10)
}

func TestAValueLoadedBeforeAWhileOutlivesIt(t *testing.T) {
	expectResults(t, func(b *ir.Builder) []*expr.Node {
		left, sum := b.NewVariable(b.Const(3)), b.NewVariable(b.Const(0))
		before := b.Load(left)
		b.While(left, func() {
			increase(b, left, b.Const(-1))
			increase(b, sum, before)
		})
		return []*expr.Node{before, b.Load(left), b.Load(sum)}
	}, 3, 0, 9)
}

func TestArraysTakeCountersAsIndices(t *testing.T) {
	expectResults(t, func(b *ir.Builder) []*expr.Node {
		array := b.NewArray(ir.Array, 5)
		b.Store(array, b.Const(1))
		b.Loop(ir.At(1), ir.At(5), 1, func(i ir.Index) { // each is the sum of those before
			b.Store(array.Plus(i), b.Const(0))
			b.Loop(ir.At(0), i, 1, func(j ir.Index) {
				increase(b, array.Plus(i), b.Load(array.Plus(i.Plus(j).Plus(i.Times(-1)))))
			})
		})
		return []*expr.Node{b.Load(array.Plus(ir.At(3))), b.Load(array.Plus(ir.At(4)))}
	}, 4, 8)
}

func TestPlainStorageHasOneWord(t *testing.T) {
	const tiny = 0x1p-70
	b := ir.NewBuilder()
	x, one := b.Load(word(0, 0)), b.Const(1)
	builtBefore := x.Sub(one)
	b.Plain(func() {
		variable, array := b.NewVariable(x.Scale(2).Sub(b.Const(2))), b.NewArray(ir.Array, 2)
		b.Store(array, x)
		b.Store(array.Plus(ir.At(1)), builtBefore.Scale(2))
		for i, place := range []ir.Place{variable, array, array.Plus(ir.At(1))} {
			b.Store(word(1, i), b.Load(place))
		}
	})
	p := b.Finish(ir.Layout{Bits: 64, Operator: true}, true)
	if got, want := run(p, []float64{1, tiny}, 6), []float64{0, 0, 1, 0, 2 * tiny, 0}; !slices.Equal(got, want) || p.ScratchWords != 2 {
		t.Errorf("got %v in %d words of scratch, not %v in 2", got, p.ScratchWords, want)
	}
}

func TestTheHostIsCalledForEachRow(t *testing.T) {
	blocks := make([]int32, 2*ir.BlockFields)
	blocks[ir.Length], blocks[ir.BlockFields+ir.Start], blocks[ir.BlockFields+ir.Length] = 3, 3, 1
	for _, pairs := range []bool{false, true} {
		for width := 1; width <= 2; width++ {
			b := ir.NewBuilder()
			b.Rows(false, func(row *expr.Node) {
				array := b.NewArray(ir.Array, 2)
				second := array.Plus(ir.At(1))
				b.Store(array, row)
				b.Store(second, row.Add(b.Const(1)).Add(b.Const(0x1p-70)))
				before := b.Load(second)
				b.Call(7, array, 2)
				b.Store(ir.Place{Space: ir.Row}, b.Load(second).Sub(b.Const(10)))
				b.Store(ir.Place{Space: ir.Row, At: ir.At(1)}, before)
			})
			b.Call(8, b.NewArray(ir.Array, 1), 1)
			p := b.Finish(ir.Layout{Bits: 64, Streams: []ir.Stream{{Width: 2}}}, pairs)
			var outside []int
			m, out := NewMachine[float64](Compile(p), width), make([]float64, 8)
			m.Host = func(function, row int, numbers []float64) {
				if function == 8 {
					outside = append(outside, row)
					return
				}
				numbers[1] = 10*(numbers[1]-numbers[0]) + float64(row)
			}
			for first := 0; first < 2; first += width {
				m.Run(&kernels.Args[float64]{Blocks: blocks, Scratch: make([]float64, width*p.ScratchWords), Streams: [][]float64{out}}, first, width)
			}
			if !slices.Equal(out, []float64{0, 1, 1, 2, 2, 3, 3, 1}) || !slices.Equal(outside, []int{0, 3}) {
				t.Errorf("pairs %t, %d lanes: got %v, and rows %v outside the loop", pairs, width, out, outside)
			}
		}
	}
}
