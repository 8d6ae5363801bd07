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

// randomProblem has singular Q and P0, repeated times, correlated noise and missing cells.
func randomProblem(seed uint64, n int, rule Rule, diffuse int) *Problem {
	const nodes = 10
	random := rand.New(rand.NewPCG(seed, 4))
	steps, measurements := make([]Step, nodes), make([]Measurement, nodes)
	for k := range nodes {
		c := randomCoefficients(random, n)
		c.G = nil
		if rule == Exact || rule == Euler {
			c.Y = nil
		}
		steps[k] = Step{Coefficients: c, Length: 0.1 + 0.2*random.Float64(), Rule: rule}
		m := Measurement{H: randomDense(random, 2, n), R: randomCovariance(random, 2, 4), Y: vector(randomDense(random, 2, 1))}
		if k%3 == 0 {
			m.Y.SetVec(k%2, math.NaN())
		}
		measurements[k] = m
	}
	steps[4].Length, measurements[5] = 0, Measurement{}
	prior := randomCovariance(random, n, max(1, n-1))
	for i := range diffuse {
		prior.SetRow(i, make([]float64, n))
		prior.SetCol(i, make([]float64, n))
		prior.Set(i, i, math.Inf(1))
	}
	return &Problem{
		Mean: mat.Col(nil, 0, randomDense(random, n, 1)), Covariance: prior.RawMatrix().Data, Nodes: nodes,
		Step: func(k int) Step { return steps[k] }, Measurement: func(k int) Measurement { return measurements[k] },
	}
}

func must(t *testing.T, run func(context.Context) (*Estimate, error)) *Estimate {
	t.Helper()
	estimate, err := run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return estimate
}

func sameRow(t *testing.T, got *Estimate, want joint, k int) {
	t.Helper()
	n := got.States
	var covariance mat.SymDense
	if err := got.CovarianceTo(&covariance, k); err != nil {
		t.Fatal(err)
	}
	if !mat.EqualApprox(mat.NewVecDense(n, got.Mean(k)), part(want.mean, k*n, 0, n, 1), 1e-8) ||
		!mat.EqualApprox(&covariance, part(want.covariance, k*n, k*n, n, n), 1e-8) {
		t.Fatalf("%s differs from the dense solve at node %d: mean %v, want %v", got.Summary.Method, k, got.Mean(k), mat.Col(nil, 0, part(want.mean, k*n, 0, n, 1)))
	}
}

func TestAgainstADenseSolve(t *testing.T) {
	for seed := range 120 {
		n, rule := 1+seed%5, Rule(seed%4)
		p := randomProblem(uint64(seed), n, rule, min(n, seed%3*2))
		want := denseSolve(p)
		rts, twoFilter := must(t, p.RTS), must(t, p.TwoFilter)
		if twoFilter.Summary.Method != "two-filter" {
			t.Errorf("seed %d: %v", seed, twoFilter.Summary.Retries)
		}
		for k := range p.Nodes {
			sameRow(t, rts, want, k)
			sameRow(t, twoFilter, want, k)
		}
		filter := must(t, p.Filter)
		for _, got := range []*Estimate{filter, rts, twoFilter} {
			if rule == Exact && (!got.HasLikelihood || math.Abs(got.LogLikelihood-want.logLikelihood) > 1e-8) {
				t.Errorf("seed %d: log-likelihood %v, want %v", seed, got.LogLikelihood, want.logLikelihood)
			}
		}
		for p.Nodes > 6 {
			sameRow(t, filter, denseSolve(p), p.Nodes-1)
			p.Nodes--
		}
	}
}

func TestSingularMeasurementNoise(t *testing.T) {
	p := randomProblem(7, 4, Exact, 0)
	noisy := p.Measurement
	p.Measurement = func(k int) Measurement {
		m := noisy(k)
		m.R = mat.NewDense(2, 2, []float64{1, 2, 2, 4})
		return m
	}
	want, twoFilter := denseSolve(p), must(t, p.TwoFilter)
	for k := range p.Nodes {
		sameRow(t, twoFilter, want, k)
	}
	if twoFilter.Summary.Method != "rts" || len(twoFilter.Summary.Retries) != 1 {
		t.Errorf("the summary hides the retry: %+v", twoFilter.Summary)
	}
}

func TestSampledPathsHaveThePosteriorMoments(t *testing.T) {
	const count, n = 4000, 3
	for _, rule := range []Rule{Exact, Euler, Midpoint, Explicit} {
		p := randomProblem(uint64(rule), n, rule, int(rule)%2)
		want := denseSolve(p)
		paths, err := p.Sample(t.Context(), count, 1)
		if err != nil {
			t.Fatal(err)
		}
		moment := func(f func(path []float64) float64) (mean float64) {
			for _, path := range paths {
				mean += f(path) / count
			}
			return mean
		}
		bound := 4.5 / math.Sqrt(count)
		for i := range n * p.Nodes {
			centre, sd := want.mean.At(i, 0), math.Sqrt(want.covariance.At(i, i))
			if got := moment(func(x []float64) float64 { return x[i] }); math.Abs(got-centre) > bound*sd {
				t.Errorf("rule %d: mean %d is %v, want %v", rule, i, got, centre)
			}
			for j := i; j < min((i/n+2)*n, n*p.Nodes); j++ { // this node and the next
				got := moment(func(x []float64) float64 { return (x[i] - centre) * (x[j] - want.mean.At(j, 0)) })
				if c := want.covariance.At(i, j); math.Abs(got-c) > bound*math.Hypot(c, sd*math.Sqrt(want.covariance.At(j, j))) {
					t.Errorf("rule %d: covariance %d,%d is %v, want %v", rule, i, j, got, c)
				}
			}
		}
		if again, err := p.Sample(t.Context(), 1, 1); err != nil || !slices.Equal(again[0], paths[0]) {
			t.Errorf("rule %d: the same seed gave another path, %v", rule, err)
		}
	}
}

// line is a point moving at a constant unknown speed, with its position sampled.
func line(prior, noise float64, times, values []float64) *Problem {
	return &Problem{
		Mean: []float64{0, 0}, Covariance: []float64{prior, 0, 0, prior}, Nodes: len(times),
		Step: func(k int) Step {
			return Step{Coefficients: Coefficients{F: mat.NewDense(2, 2, []float64{0, 1, 0, 0})}, Length: times[k] - times[k-1]}
		},
		Measurement: func(k int) Measurement {
			return Measurement{H: mat.NewDense(1, 2, []float64{1, 0}), R: scale(noise, eye(1)), Y: mat.NewVecDense(1, values[k:k+1])}
		},
	}
}

func TestVaguePriorsGiveLeastSquares(t *testing.T) {
	for _, prior := range []float64{1e14, 1e30, 1e100, math.Inf(1)} {
		got := must(t, line(prior, 1, []float64{0, 1, 2}, []float64{1, 2, 6}).RTS)
		want := []float64{0.5, 2.5, math.Sqrt(5. / 6), math.Sqrt(0.5)}
		if found := slices.Concat(got.Mean(0), got.SD(0)); !mat.EqualApprox(mat.NewVecDense(4, found), mat.NewVecDense(4, want), 1e-12) {
			t.Errorf("prior %g: got %v, want %v", prior, found, want)
		}
	}
}

func TestUndeterminedState(t *testing.T) {
	p := line(math.Inf(1), 4, []float64{0, 0}, []float64{1, 3})
	filter := must(t, p.Filter)
	if sd := filter.SD(1); math.Abs(sd[0]-math.Sqrt2) > 1e-15 || !math.IsInf(sd[1], 1) || filter.HasLikelihood {
		t.Errorf("sd %v, has likelihood %v", sd, filter.HasLikelihood)
	}
	var bad *DataError
	if _, err := p.RTS(t.Context()); !errors.As(err, &bad) {
		t.Errorf("got %v, want a DataError", err)
	}
}

func TestNoiseFreeSamples(t *testing.T) {
	times, values := []float64{0, 0, 0.1, 0.3, 0.7}, []float64{-0.9, -0.9, -0.6, 0, 1.2}
	got := must(t, line(1, 0, times, values).RTS)
	if math.Abs(got.Mean(0)[1]-3) > 1e-14 || slices.Max(got.SDs) != 0 {
		t.Errorf("redundant samples: means %v, sds %v", got.Means, got.SDs)
	}
	values[4] += 1e-8
	var bad *DataError
	if _, err := line(1, 0, times, values).RTS(t.Context()); !errors.As(err, &bad) || bad.Row != 4 {
		t.Errorf("got %v, want a DataError at row 4", err)
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	step := func(s Step) func(*Problem) { return func(p *Problem) { p.Step = func(int) Step { return s } } }
	for want, spoil := range map[string]func(*Problem){
		"there are no rows":                            func(p *Problem) { p.Nodes = 0 },
		"Covariance: has 1 entries, and must have 4":   func(p *Problem) { p.Covariance = []float64{1} },
		"Covariance: is not positive semi-definite":    func(p *Problem) { p.Covariance = []float64{1, 2, 2, 1} },
		"row 1: t: a step has length -1":               step(Step{Length: -1}),
		"F: is 3 by 3, and must be 2 by 2":             step(Step{Coefficients: Coefficients{F: eye(3)}}),
		"row 1: Q is not positive semi-definite":       step(Step{Coefficients: Coefficients{Q: scale(-1, eye(2))}}),
		"row 1: the state overflows in a step of 1000": step(Step{Coefficients: Coefficients{F: eye(2)}, Length: 1000}),
	} {
		p := line(1, 1, []float64{0, 1}, []float64{0, 0})
		spoil(p)
		if _, err := p.RTS(t.Context()); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
