package staged

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/interp"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

const largest = shortestOuter + 3

// randomView returns a matrix that lies in the given operand, or is computed from it.
func randomView(a Algebra, random *rand.Rand, operand, rows, cols int) Matrix {
	place := ir.Place{Space: ir.Word, ID: operand}
	m := a.Stored(place, rows, cols)
	switch random.IntN(7) {
	case 0:
		return a.Stored(place, cols, rows).T()
	case 1:
		return a.Stored(place, largest, largest).Corner(rows, cols)
	case 2:
		return m.Map((*expr.Node).Neg)
	case 3:
		return m.Map((*expr.Node).Square)
	case 4:
		a.Plain(func() { m = m.Computed() })
	}
	return m
}

func randomProduct(random *rand.Rand, bits int, pairs bool) *ir.Program {
	a := Algebra{Builder: ir.NewBuilder(), Looped: true}
	size := func() int { return max(1, random.IntN(largest+2)-1) }
	rows, inner, cols := size(), size(), size()
	if random.IntN(8) == 0 {
		rows, inner, cols = shortestOuter, 1, largest
	}
	x, y, start := randomView(a, random, 0, rows, inner), randomView(a, random, 1, inner, cols), randomView(a, random, 2, rows, cols)
	var result Matrix
	switch random.IntN(5) {
	case 0:
		result = x.Mul(y)
	case 1:
		result = randomView(a, random, 2, rows, rows).Symmetrised().AddSymmetric(x, x.T())
	case 2:
		a.Plain(func() { result = start.SubMul(x, y) })
	default:
		result = start.AddMul(x, y)
	}
	result.StoreAt(ir.Place{Space: ir.Word, ID: 3})
	return a.Finish(ir.Layout{Bits: bits, Operator: true}, pairs)
}

// randomOperand is dense, sparse or zero, and now and then has an entry that is not finite.
func randomOperand[T kernels.Float](random *rand.Rand, words int) []T {
	operand, density := make([]T, words*largest*largest), []float64{0, 0.1, 0.5, 1}[random.IntN(4)]
	for i := 0; i < len(operand); i += words {
		if random.Float64() < density {
			if operand[i] = T(random.NormFloat64()); words == 2 {
				operand[i+1] = operand[i] * 0x1p-60
			}
		}
	}
	if random.IntN(5) == 0 {
		operand[words*random.IntN(largest)] = T([]float64{math.NaN(), math.Inf(1)}[random.IntN(2)])
	}
	return operand
}

func finite[T kernels.Float](x T) bool { return math.Abs(float64(x)) < math.Inf(1) }

func testProducts[T kernels.Float](t *testing.T, bits int) {
	for seed := range uint64(1000) {
		random, words := rand.New(rand.NewPCG(seed, 1)), 1+int(seed%2)
		p := randomProduct(random, bits, words == 2)
		x, y, start := randomOperand[T](random, words), randomOperand[T](random, words), randomOperand[T](random, words)
		run := func(width int) []T {
			out := make([]T, len(x))
			args := &kernels.Args[T]{Scratch: make([]T, width*p.ScratchWords), Streams: [][]T{x, y, start, out}}
			interp.NewMachine[T](interp.Compile(p), width).Run(args, 0, 1)
			return out
		}
		native, tiled := run(1), run(2)
		for i := range native {
			if high := i - i%words; native[i] != tiled[i] && (finite(native[high]) || finite(tiled[high])) {
				t.Fatalf("float%d, seed %d: word %d is %g, but %g by the tiled loops", bits, seed, i, native[i], tiled[i])
			}
		}
	}
}

func TestNativeProductsAgreeWithTheTiledLoops(t *testing.T) {
	testProducts[float64](t, 64)
	testProducts[float32](t, 32)
}
