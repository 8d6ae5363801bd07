package staged

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/interp"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

// side needs three stairs in an elimination.
const side = 37

// evaluated runs the code that build writes for a matrix of literals.
func evaluated(build func(literal func(*mat.Dense) Matrix) Matrix) *mat.Dense {
	a := Algebra{Builder: ir.NewBuilder(), Looped: true}
	result := build(func(m *mat.Dense) Matrix {
		var entries []*expr.Node
		for _, v := range m.RawMatrix().Data {
			entries = append(entries, a.Const(v))
		}
		return a.FromEntries(side, side, entries)
	})
	result.StoreAt(ir.Place{Space: ir.Word})
	p, out := a.Finish(ir.Layout{Bits: 64, Operator: true}, false), make([]float64, result.Rows*result.Cols)
	args := &kernels.Args[float64]{Scratch: make([]float64, p.ScratchWords), Streams: [][]float64{out}}
	interp.NewMachine[float64](interp.Compile(p), 1).Run(args, 0, 1)
	return mat.NewDense(result.Rows, result.Cols, out)
}

// dominant returns a matrix that needs no pivoting, with those diagonals or else with all.
func dominant(diagonals band) *mat.Dense {
	random, m := rand.New(rand.NewPCG(1, uint64(len(diagonals)))), mat.NewDense(side, side, nil)
	m.Apply(func(i, j int, _ float64) float64 {
		if i == j {
			return 1 + random.Float64()
		} else if diagonals == nil || slices.Contains(diagonals, j-i) {
			return (random.Float64() - 0.5) / side
		}
		return 0
	}, m)
	return m
}

func TestLoopedAlgebraAgainstGonum(t *testing.T) {
	full := dominant(nil)
	for _, diagonals := range []band{nil, {0}, {-1, 0, 1}, {0, 3}, {-2, 0}, {1 - side, -1, 0, 20}} {
		x := dominant(diagonals)
		same := func(what string, want mat.Matrix, build func(literal func(*mat.Dense) Matrix) Matrix) {
			// Entries are near 1, and each is a sum of a few dozen roundings.
			if !mat.EqualApprox(evaluated(build), want, 1e-13) {
				t.Errorf("diagonals %v: %s is wrong", diagonals, what)
			}
		}
		var left, right, inverse, square, entrywise, factor mat.Dense
		left.Mul(x, full)
		same("x y", &left, func(l func(*mat.Dense) Matrix) Matrix { return l(x).Mul(l(full)) })
		right.Mul(full, x.T())
		right.Sub(full, &right)
		same("y - y x'", &right, func(l func(*mat.Dense) Matrix) Matrix { return l(full).SubMul(l(full), l(x).T()) })
		entrywise.MulElem(full, x)
		same("the inner product", mat.NewDense(1, 1, []float64{mat.Sum(&entrywise)}), func(l func(*mat.Dense) Matrix) Matrix {
			y := l(full)
			return y.Scalar(y.Inner(l(x)))
		})
		if err := inverse.Inverse(x); err != nil {
			t.Fatal(err)
		}
		same("the inverse", &inverse, func(l func(*mat.Dense) Matrix) Matrix { return l(x).InverseNearIdentity() })

		// The inverse of L D L' is L^-T D^-1 L^-1.
		square.Mul(x, x.T())
		factor.Mul(inverse.T(), &inverse)
		same("the elimination", &factor, func(l func(*mat.Dense) Matrix) Matrix {
			s := l(&square)
			pivots, sides := s.Eliminate(func(ir.Index, *expr.Node, []Matrix) *expr.Node { return s.Const(1) }, s.Identity(side))
			return sides[0].T().Mul(s.View(side, side, func(i, j ir.Index) *expr.Node { return sides[0].At(i, j).Div(pivots.Get(i)) }))
		})
	}
}
