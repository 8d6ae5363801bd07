package core

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestFactorsKeepTheDigitsOfSmallPivots(t *testing.T) {
	// Consecutive Fibonacci numbers: the determinant is 1.
	pivots, _ := factorise(mat.NewDense(2, 2, []float64{1346269, 832040, 832040, 514229}))
	if got := pivots[0].variance.hi * pivots[1].variance.hi; math.Abs(got-1) > 1e-15 {
		t.Errorf("the determinant is %v", got)
	}
}

// watching has one step of continuous observation, from a diffuse prior.
func watching(c Coefficients, length float64) *Problem {
	n := c.Y.Len()
	prior := mat.NewDense(n, n, nil)
	for i := range n {
		prior.Set(i, i, math.Inf(1))
	}
	return &Problem{
		Mean: make([]float64, n), Covariance: prior.RawMatrix().Data, Nodes: 2,
		Step: func(int) Step { return Step{Coefficients: c, Length: length} },
	}
}

func TestShortWatchDeterminesHighDerivatives(t *testing.T) {
	// The sensor sums a chain of integrators, so it fits a polynomial whose top
	// coefficient is the last state. That has the variance of a Legendre term.
	const n, length = 5, 0.01
	f, h := mat.NewDense(n, n, nil), mat.NewVecDense(n, slices.Repeat([]float64{1}, n))
	for i := range n - 1 {
		f.Set(i, i+1, 1)
	}
	got := must(t, watching(Coefficients{F: f, G: mul(h, h.T()), Y: h}, length).Filter)
	want := 8 * 7 * 6 * 5 * math.Sqrt(9/math.Pow(length, 9))
	if sd := got.SD(1)[n-1]; !(math.Abs(sd/want-1) < 1e-6) {
		t.Errorf("sd %v, want %v", sd, want)
	}
}

func TestStatesWithoutNoiseGetNone(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 0))
	for range 50 {
		// States 0 and 1 drive the others, in units far apart, and are driven by none.
		c, units := randomCoefficients(random, 4), mat.NewDiagDense(4, []float64{1e-6, 1e-3, 1e6, 1})
		part(c.F, 0, 2, 2, 2).Zero()
		part(c.Q, 0, 0, 2, 4).Zero()
		part(c.Q, 0, 0, 4, 2).Zero()
		back := inverse(units)
		e := mustElement(t, Coefficients{F: mul(units, c.F, back), Q: mul(units, c.Q, units), G: mul(back, c.G, back)}, 3, 4)
		if noise := part(e.C, 0, 0, 2, 4); mat.Norm(noise, 1) != 0 {
			t.Fatalf("their rows of C are\n%v", mat.Formatted(noise))
		}
	}
}

func TestSensorLostInTheRoundingOfGIsRefused(t *testing.T) {
	for ratio, refuse := range map[float64]bool{1e6: false, 1e13: true} {
		// The sum of the states is seen that many times better than their difference.
		g := mat.NewDense(2, 2, []float64{ratio + 1, ratio - 1, ratio - 1, ratio + 1})
		p := watching(Coefficients{G: g, Y: vector(g.ColView(0))}, 1)
		sample := func(ctx context.Context) (*Estimate, error) {
			_, err := p.Sample(ctx, 1, 0)
			return nil, err
		}
		for _, run := range []func(context.Context) (*Estimate, error){p.Filter, p.RTS, p.TwoFilter, sample} {
			if _, err := run(t.Context()); errors.As(err, new(*NumericalError)) != refuse || (err != nil) != refuse {
				t.Errorf("ratio %g: got %v", ratio, err)
			}
		}
	}
}

// repeating takes the same measurement at every node, with no time between them.
func repeating(prior *mat.Dense, m Measurement, nodes int) *Problem {
	n, _ := prior.Dims()
	return &Problem{
		Mean: make([]float64, n), Covariance: prior.RawMatrix().Data, Nodes: nodes,
		Step: func(int) Step { return Step{} }, Measurement: func(int) Measurement { return m },
	}
}

func TestRepeatedNoiseFreeSampleAddsNothingAfterAVaguePrior(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 0))
	for trial := range 200 {
		const n = 4
		prior := add(scale(1e10, randomCovariance(random, n, 2)), eye(n))
		m := Measurement{H: randomDense(random, 2, n), R: mat.NewDense(2, 2, nil), Y: vector(randomDense(random, 2, 1))}
		m.H.Set(0, trial%n, 0)
		m.H.Set(1, trial%n, 0)
		once, thrice := must(t, repeating(prior, m, 1).Filter), must(t, repeating(prior, m, 3).Filter)
		if thrice.LogLikelihood != once.LogLikelihood || !mat.EqualApprox(mat.NewVecDense(n, thrice.SD(2)), mat.NewVecDense(n, once.SD(0)), 1e-9) {
			t.Fatalf("trial %d: log-likelihood %v and sd %v, want %v and %v", trial, thrice.LogLikelihood, thrice.SD(2), once.LogLikelihood, once.SD(0))
		}
	}
}

func TestWhatNoNoiseReachesStaysKnown(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 0))
	for trial := range 200 {
		// One noise moves both cells, so from the second row on the second is a repeat.
		const n = 4
		prior := add(scale(1e10, randomCovariance(random, n, 2)), eye(n))
		m := Measurement{H: randomDense(random, 2, n), R: mat.NewDense(2, 2, nil), Y: vector(randomDense(random, 2, 1))}
		m.H.Set(0, trial%n, 0)
		m.H.Set(1, trial%n, 0)
		p, q := repeating(prior, m, 4), randomCovariance(random, n, 1)
		p.Step = func(int) Step { return Step{Coefficients: Coefficients{Q: q}, Length: 1} }
		want := must(t, repeating(prior, m, 1).Filter).LogLikelihood - 1.5*math.Log(2*math.Pi*mul(m.H, q, m.H.T()).At(0, 0))
		if got := must(t, p.Filter).LogLikelihood; math.Abs(got-want) > 1e-6 {
			t.Fatalf("trial %d: log-likelihood %v, want %v", trial, got, want)
		}
	}
}

func TestLaterCellsCountAsTheRepeats(t *testing.T) {
	// Of the cells x, 2 x and 3 x + v, the second is the repeat.
	// Of the cells w, w + 2 x + v and 4 x + 2 v, the third is.
	for _, c := range []struct {
		h, r []float64
		// determinant is that of the covariance of the cells that count.
		determinant float64
	}{
		{[]float64{1, 2, 3}, []float64{0, 0, 0, 0, 0, 0, 0, 0, 1}, 1},
		{[]float64{0, 2, 4}, []float64{1, 1, 0, 1, 2, 2, 0, 2, 4}, 5},
	} {
		m := Measurement{H: mat.NewDense(3, 1, c.h), R: mat.NewDense(3, 3, c.r), Y: mat.NewVecDense(3, nil)}
		want := -math.Log(2*math.Pi) - math.Log(c.determinant)/2
		if got := must(t, repeating(eye(1), m, 1).Filter).LogLikelihood; math.Abs(got-want) > 1e-14 {
			t.Errorf("H = %v: log-likelihood %v, want %v", c.h, got, want)
		}
	}
}
