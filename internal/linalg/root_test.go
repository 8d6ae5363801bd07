package linalg

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestRootOfSingularMatricesInWildUnits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 500 {
		n := 1 + trial%9
		rank := 1 + random.IntN(n)
		l := mat.NewDense(n, rank, nil)
		for i := range n {
			unit := math.Pow(10, 80*random.Float64()-40)
			for j := range rank {
				l.Set(i, j, unit*random.NormFloat64())
			}
		}
		var a, back mat.Dense
		a.Mul(l, l.T())
		root, rooter := mat.NewDense(n, n, nil), NewRooter(n)
		if got, fault := rooter.Root(root.RawMatrix().Data, a.RawMatrix().Data); got != rank || fault >= 0 {
			t.Fatalf("got rank %d and fault %d for rank %d of %d", got, fault, rank, n)
		}
		back.Mul(root, root.T())
		for k, v := range a.RawMatrix().Data {
			if math.Abs(back.At(k/n, k%n)-v) > 1e-12*math.Sqrt(a.At(k/n, k/n)*a.At(k%n, k%n)) {
				t.Fatalf("entry %d is %v, want %v", k, back.At(k/n, k%n), v)
			}
		}
		if rank < n {
			for i := range n {
				a.Set(i, i, a.At(i, i)*(1-1e-9))
			}
			if _, fault := rooter.Root(nil, a.RawMatrix().Data); fault < 0 {
				t.Fatal("a slightly indefinite matrix passed")
			}
		}
	}
}

// Van Loan's block exponential is accurate on short steps.
func TestTransitionAgreesWithTheMatrixExponential(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 60 {
		n, dt := 1+trial%5, 2*random.Float64()
		f, l := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
		for k := range n * n {
			f.Set(k/n, k%n, float64(random.IntN(2))*random.NormFloat64())
			l.Set(k/n, k%n, random.NormFloat64())
		}
		var q, exp, want, got mat.Dense
		q.Mul(l, l.T())
		block := mat.NewDense(3*n, 3*n, nil)
		for k := range n * n {
			i, j := k/n, k%n
			block.Set(i, j, dt*f.At(i, j))
			block.Set(i, n+j, dt*q.At(i, j))
			block.Set(n+i, n+j, -dt*f.At(j, i))
			block.Set(i, 2*n+i, dt)
		}
		exp.Exp(block)
		step := NewTransition(n)
		if !step.Set(f.RawMatrix().Data, q.RawMatrix().Data, dt) {
			t.Fatal("the step overflowed")
		}
		a, root := mat.NewDense(n, n, step.A), mat.NewDense(n, n, step.Root)
		want.Mul(exp.Slice(0, n, n, 2*n), a.T())
		got.Mul(root, root.T())
		if !mat.EqualApprox(a, exp.Slice(0, n, 0, n), 1e-10) || !mat.EqualApprox(&got, &want, 1e-9) ||
			!mat.EqualApprox(mat.NewDense(n, n, step.G), exp.Slice(0, n, 2*n, 3*n), 1e-10) {
			t.Fatalf("F = %v, dt = %v: the step differs", f.RawMatrix().Data, dt)
		}
	}
}
