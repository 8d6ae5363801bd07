package core

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func randomDense(random *rand.Rand, rows, columns int) *mat.Dense {
	m := mat.NewDense(rows, columns, nil)
	m.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, m)
	return m
}

func randomCovariance(random *rand.Rand, n, rank int) *mat.Dense {
	root := randomDense(random, n, rank)
	return mul(root, root.T())
}

// randomCoefficients has a Q and a G of any rank.
func randomCoefficients(random *rand.Rand, n int) Coefficients {
	h := randomDense(random, 1+random.IntN(n), n)
	rows, _ := h.Dims()
	return Coefficients{
		F: scale(0.5, randomDense(random, n, n)), C: vector(randomDense(random, n, 1)),
		Q: randomCovariance(random, n, 1+random.IntN(n)),
		G: mul(h.T(), h), Y: vector(mul(h.T(), randomDense(random, rows, 1))),
	}
}

func mustElement(t *testing.T, c Coefficients, length float64, n int) Element {
	t.Helper()
	e, err := Step{Coefficients: c, Length: length}.Element(n)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func sameElement(t *testing.T, name string, got, want Element, tolerance float64) {
	t.Helper()
	for part, pair := range map[string][2]mat.Matrix{
		"A": {got.A, want.A}, "B": {got.B, want.B}, "C": {got.C, want.C}, "Eta": {got.Eta, want.Eta}, "J": {got.J, want.J},
	} {
		if !mat.EqualApprox(pair[0], pair[1], tolerance) {
			t.Errorf("%s: %s is\n%v\nwant\n%v", name, part, mat.Formatted(pair[0]), mat.Formatted(pair[1]))
		}
	}
}

func TestElementsFormAMonoid(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for trial := range 100 {
		n := 1 + trial%6
		var e [3]Element
		for i := range e {
			e[i] = mustElement(t, randomCoefficients(random, n), random.Float64(), n)
		}
		sameElement(t, "associativity", e[0].Combine(e[1]).Combine(e[2]), e[0].Combine(e[1].Combine(e[2])), 1e-10)
		sameElement(t, "left identity", Identity(n).Combine(e[0]), e[0], 1e-15)
		sameElement(t, "right identity", e[0].Combine(Identity(n)), e[0], 1e-15)
		if mat.EqualApprox(e[0].Combine(e[1]).B, e[1].Combine(e[0]).B, 1e-9) {
			t.Error("two random elements commute")
		}
	}
}

func rungeKutta(e Element, h float64, steps int, rate func(Element) Element) Element {
	for range steps {
		k1 := rate(e)
		k2 := rate(e.plus(h/2, k1))
		k3 := rate(e.plus(h/2, k2))
		k4 := rate(e.plus(h, k3))
		e = e.plus(h/6, k1).plus(h/3, k2).plus(h/3, k3).plus(h/6, k4)
	}
	return e
}

func TestBothODEsReachTheExactElement(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for n := 1; n <= 4; n++ {
		const length, steps = 1.5, 500
		c := randomCoefficients(random, n)
		want := mustElement(t, c, length, n)
		sameElement(t, "forward", rungeKutta(Identity(n), length/steps, steps, c.Forward), want, 1e-7)
		sameElement(t, "backward", rungeKutta(Identity(n), -length/steps, steps, c.Backward), want, 1e-7)
	}
}

func TestExactElementOfAStiffModel(t *testing.T) {
	rates := []float64{1e-6, 1e9}
	c := Coefficients{F: mat.NewDense(2, 2, []float64{-rates[0], 0, 0, -rates[1]}), Q: eye(2)}
	for _, length := range []float64{1e-12, 1e-7, 1, 1e6, 1e8, 1e30} {
		e := mustElement(t, c, length, 2)
		for i, rate := range rates {
			a, variance := math.Exp(-rate*length), -math.Expm1(-2*rate*length)/(2*rate)
			if math.Abs(e.A.At(i, i)-a) > 1e-12*a || math.Abs(e.C.At(i, i)-variance) > 1e-12*variance {
				t.Errorf("rate %g over %g: A, C = %g, %g, want %g, %g", rate, length, e.A.At(i, i), e.C.At(i, i), a, variance)
			}
		}
	}
}

func TestExactElementIsFreeOfUnits(t *testing.T) {
	c := randomCoefficients(rand.New(rand.NewPCG(3, 0)), 3)
	up, down := mat.NewDiagDense(3, []float64{1e-20, 3, 1e15}), mat.NewDiagDense(3, []float64{1e20, 1. / 3, 1e-15})
	scaled := mustElement(t, Coefficients{
		F: mul(up, c.F, down), Q: mul(up, c.Q, up), G: mul(down, c.G, down),
		C: vector(mul(up, c.C)), Y: vector(mul(down, c.Y)),
	}, 2, 3)
	sameElement(t, "rescaled", Element{
		A: mul(down, scaled.A, up), B: vector(mul(down, scaled.B)), C: mul(down, scaled.C, down),
		Eta: vector(mul(up, scaled.Eta)), J: mul(up, scaled.J, up),
	}, mustElement(t, c, 2, 3), 1e-10)
}
