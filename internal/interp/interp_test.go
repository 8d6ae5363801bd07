package interp

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

func run[T kernels.Float](p *ir.Program, in []T, outputs int) []T {
	out := make([]T, outputs)
	NewMachine[T](Compile(p), 1).Run(&kernels.Args[T]{Scratch: make([]T, p.ScratchWords), Streams: [][]T{in, out}}, 0, 1)
	return out
}

func word(operand, i int) ir.Place { return ir.Place{Space: ir.Word, ID: operand, At: ir.At(i)} }

// A variable that is read, overwritten, and then used must keep the value read.
func TestVariablesExchangedInALoop(t *testing.T) {
	b := ir.NewBuilder()
	older, newer := b.NewVariable(b.Const(0)), b.NewVariable(b.Const(1))
	b.Loop(ir.At(0), ir.At(30), 1, func(ir.Index) {
		x, y := b.Load(older), b.Load(newer)
		b.Store(older, y)
		b.Store(newer, x.Add(y))
	})
	b.Store(word(1, 0), b.Load(older))
	if got := run[float64](b.Finish(ir.Layout{Bits: 64, Operator: true}, false), nil, 1)[0]; got != 832040 {
		t.Errorf("the 30th Fibonacci number is not %g", got)
	}
}

func TestArraysShareMemoryOnlyWhenDead(t *testing.T) {
	const size, stages = 5, 6
	b := ir.NewBuilder()
	each := func(body func(ir.Index)) { b.Loop(ir.At(0), ir.At(size), 1, body) }
	first := b.NewArray(ir.Array, size)
	each(func(i ir.Index) { b.Store(first.Plus(i), b.Number(i)) })
	last := first
	for range stages { // each reverses the one before, and adds the first
		next, previous := b.NewArray(ir.Array, size), last
		each(func(i ir.Index) {
			b.Store(next.Plus(i), b.Load(previous.Plus(i.Times(-1).Shift(size-1))).Add(b.Load(first.Plus(i))))
		})
		last = next
	}
	each(func(i ir.Index) { b.Store(word(1, 0).Plus(i), b.Load(last.Plus(i))) })
	p := b.Finish(ir.Layout{Bits: 64, Operator: true}, false)
	for i, got := range run[float64](p, nil, size) {
		if want := float64(i + stages/2*(size-1)); got != want {
			t.Errorf("entry %d is %g, not %g", i, got, want)
		}
	}
	if p.ScratchWords != 3*size {
		t.Errorf("three arrays are alive at once, but the program takes %d words", p.ScratchWords)
	}
}

func testPairs[T kernels.Float](t *testing.T, bits int, tolerance float64) {
	b := ir.NewBuilder()
	x, y := b.Load(word(0, 0)), b.Load(word(0, 1))
	for i, result := range []*expr.Node{x.Add(y), x.Mul(y), x.Div(y), x.Sqrt()} {
		b.Store(word(1, i), result)
	}
	p, random := b.Finish(ir.Layout{Bits: bits, Operator: true}, true), rand.New(rand.NewPCG(1, 2))
	exact := func(pair []T) *big.Float {
		sum := new(big.Float).SetPrec(300).SetFloat64(float64(pair[0]))
		return sum.Add(sum, big.NewFloat(float64(pair[1])))
	}
	for range 200 {
		in := []T{T(math.Exp(5 * random.NormFloat64())), 0, T(math.Exp(5 * random.NormFloat64())), 0}
		in[1], in[3] = in[0]*T(math.Sqrt(tolerance)/100), in[2]*T(-math.Sqrt(tolerance)/100)
		out, x, y := run(p, in, 8), exact(in), exact(in[2:])
		for i, want := range []*big.Float{new(big.Float).Add(x, y), new(big.Float).Mul(x, y), new(big.Float).Quo(x, y), new(big.Float).Sqrt(x)} {
			got := exact(out[2*i:])
			if off, _ := got.Quo(got.Sub(got, want), want).Float64(); !(math.Abs(off) < tolerance) {
				t.Fatalf("float%d pairs: operation %d on %v is off by %g", bits, i, in, off)
			}
		}
	}
}

func TestPairsDoubleTheDigits(t *testing.T) {
	testPairs[float64](t, 64, 1e-30)
	testPairs[float32](t, 32, 1e-13)
}
