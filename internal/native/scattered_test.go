package native

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// crowdedProgram loads and stores a few neighbouring words in any order, through places that overlap.
func crowdedProgram(seed uint64, bits int) *ir.Program {
	const turns = 3
	b, random := ir.NewBuilder(), rand.New(rand.NewPCG(seed, 3))
	words := 1 + random.IntN(9)
	written := []ir.Place{{Space: ir.Slot, ID: int(ir.Prefix)}, {Space: ir.Slot, ID: int(ir.Suffix)}, {Space: ir.Row}, {Space: ir.Row, ID: 1}}
	read := slices.Concat(written, []ir.Place{{Space: ir.PreviousRow}, {Space: ir.Constant}})
	sums := make([]ir.Place, random.IntN(12)) // which a loop locks into registers
	for k := range sums {
		sums[k] = b.NewVariable(b.Const(0))
	}
	crowd := func(starts ...ir.Index) {
		value := b.Const(1)
		for range 6 {
			from, to := oneOf(random, read...).Plus(oneOf(random, starts...)), oneOf(random, written...).Plus(oneOf(random, starts...))
			stored := random.Perm(words)
			for k, word := range random.Perm(words)[random.IntN(2):] {
				value = b.Load(from.Plus(ir.At(word))).Sub(value.Scale(random.Float64()))
				b.Store(to.Plus(ir.At(stored[k])), value)
			}
		}
		for _, sum := range sums {
			b.Store(sum, b.Load(sum).Add(value))
		}
	}
	b.Rows(seed%2 == 0, func(*expr.Node) {
		crowd(ir.At(0))
		b.Loop(ir.At(0), ir.At(turns), 1, func(i ir.Index) { crowd(i, i, ir.At(0)) })
	})
	for k, sum := range sums {
		b.Store(ir.Place{Space: ir.Report, At: ir.At(k)}, b.Load(sum))
	}
	width := words + turns - 1
	return b.Finish(ir.Layout{Bits: bits, SlotWords: width, ReportWords: len(sums), Streams: []ir.Stream{{Width: width}, {Width: width}}}, false)
}

func testCrowded[T float32 | float64](t *testing.T, bits int) {
	for seed := range seeds(200) {
		p, random := crowdedProgram(seed, bits), rand.New(rand.NewPCG(seed, 4))
		lengths := make([]int, 1+random.IntN(17))
		for i := range lengths {
			lengths[i] = 5 + random.IntN(3) // so that at some rows all lanes are steady
		}
		for _, r := range routes(t) {
			code := r.compile(t, p, false)
			width := max(2, code.Lanes())
			got, want := newMemory[T](p, lengths, code.Lanes()).run(code), newMemory[T](p, lengths, width).interpret(p, code.Lanes(), width)
			expectEqual(t, fmt.Sprintf("float%d, seed %d, %v", bits, seed, r), got.results(), want.results())
		}
	}
}

func TestRunsKeepTheOrderOfLoadsAndStores(t *testing.T) {
	testCrowded[float64](t, 64)
	testCrowded[float32](t, 32)
}

// BenchmarkWideRows times a running sum of rows, which is nearly all loads and stores.
func BenchmarkWideRows(b *testing.B) {
	for _, size := range []struct{ width, blocks int }{{32, 8}, {85, 8}, {85, 1000}} {
		builder := ir.NewBuilder()
		builder.Rows(false, func(*expr.Node) {
			for k := range size.width {
				word := func(space ir.Space, stream int) ir.Place { return ir.Place{Space: space, ID: stream, At: ir.At(k)} }
				builder.Store(word(ir.Row, 1), builder.Load(word(ir.Row, 0)).Add(builder.Load(word(ir.PreviousRow, 1)).Scale(0.5)))
			}
		})
		p := builder.Finish(ir.Layout{Bits: 64, Streams: []ir.Stream{{Width: size.width}, {Width: size.width}}}, false)
		const rows = 51
		b.Run(fmt.Sprintf("%d words, %d blocks", size.width, size.blocks), func(b *testing.B) {
			all := routes(b)
			code := all[len(all)-1].compile(b, p, true)
			m := newMemory[float64](p, slices.Repeat([]int{rows}, size.blocks), code.Lanes())
			for b.Loop() {
				m.run(code)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows*size.blocks), "ns/row")
		})
	}
}
