package native

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

// arguments returns pairs of the special numbers, and then of ordinary ones of all sizes.
func arguments[T float32 | float64]() (pairs []T) {
	special := []float64{0, 1, 2, 0.5, 3, math.Pi, math.Pi / 2, 7 * math.Pi, 87, 89, 104, 708, 710, 745, 1e9, 1e19, 3e38, 1e-38, 1e-44, 1e160, 1e-160,
		math.MaxFloat64, 1e-308, math.SmallestNonzeroFloat64, math.Inf(1), math.NaN()}
	for _, x := range special {
		for _, y := range special {
			pairs = append(pairs, T(x), T(y), T(-x), T(y), T(x), T(-y), T(-x), T(-y))
		}
	}
	random := rand.New(rand.NewPCG(4, 5))
	for range seeds(100_000) {
		size := math.Exp(oneOf(random, 0.0, 1, 4, 30) * random.NormFloat64())
		pairs = append(pairs, T(oneOf(random, 0.0, 0, 1)+size*random.NormFloat64()))
	}
	return pairs
}

// apply runs one operation on each pair, in blocks of three rows.
func apply[T float32 | float64](t *testing.T, r route, bits int, op expr.Op, pairs []T) []T {
	b := ir.NewBuilder()
	b.Rows(false, func(*expr.Node) {
		operands := []*expr.Node{b.Load(ir.Place{Space: ir.Row}), b.Load(ir.Place{Space: ir.Row, At: ir.At(1)})}
		result := b.Apply(op, operands[:op.Arity()]...)
		if op.IsTruth() {
			result = result.Select(b.Const(1), b.Const(0))
		}
		b.Store(ir.Place{Space: ir.Row, ID: 1}, result)
	})
	args, blocks := &kernels.Args[T]{Streams: [][]T{pairs, make([]T, len(pairs)/2)}}, 0
	for start := 0; start < len(pairs)/2; start += 3 {
		fields := [ir.BlockFields]int32{ir.Start: int32(start), ir.Length: int32(min(3, len(pairs)/2-start))}
		args.Blocks, blocks = append(args.Blocks, fields[:]...), blocks+1
	}
	p := b.Finish(ir.Layout{Bits: bits, Streams: []ir.Stream{{Width: 2}, {Width: 1}}}, false)
	NewMachine[T](r.compile(t, p, true)).Run(args, 0, blocks)
	return args.Streams[1]
}

// allowance returns the units in the last place by which a result may differ from Go's, which has errors of its own.
func allowance(op expr.Op, bits int, x, y, want float64) float64 {
	switch op {
	case expr.Pow:
		if bits == 64 { // Go squares its way to the power
			return 4 + math.Abs(y) + math.Abs(math.Log(math.Abs(want)))
		}
		return 3
	case expr.Tan:
		if bits == 64 && math.Abs(x) < 1e-7 { // Go takes this for its own tangent
			return 16
		}
		fallthrough
	case expr.Sin, expr.Cos:
		if bits == 64 { // near a zero or a pole, Go's reduction has lost digits
			return 4 + 1e-13*math.Abs(x)*max(math.Abs(want), 1/math.Abs(want))
		}
		return 3
	case expr.Atan2:
		if x < 0 && y < 0 && x/y == 0 { // Go loses the sign of a ratio that underflows
			return math.Inf(1)
		}
		return 3
	case expr.Exp, expr.Log, expr.Atan, expr.Hypot:
		return 3
	default:
		return 0
	}
}

func testOperations[T float32 | float64](t *testing.T, bits int, epsilon float64) {
	pairs := arguments[T]()
	for op := expr.Add; op <= expr.Equal; op++ {
		if op == expr.Mantissa || op == expr.Exponent || op == expr.ProductError { // the random programs keep to their domains
			continue
		}
		var first []T
		for _, r := range routes(t) {
			results := apply(t, r, bits, op, pairs)
			if first == nil {
				first = results
			}
			for i, got := range results {
				x, y := float64(pairs[2*i]), float64(pairs[2*i+1])
				want := T(op.Eval(x, y, 0))
				off := math.Abs(float64(got-want)/float64(want)) / epsilon
				if !equal(got, want) && !(off <= allowance(op, bits, x, y, float64(want))) || !equal(got, first[i]) {
					t.Errorf("float%d on %v: %v(%g, %g) is %g, but %g in Go and %g on one lane", bits, r, op, x, y, got, want, first[i])
					break
				}
			}
		}
	}
}

func TestOperationsAgreeWithGoAndAcrossRoutes(t *testing.T) {
	testOperations[float64](t, 64, 0x1p-52)
	testOperations[float32](t, 32, 0x1p-23)
}
