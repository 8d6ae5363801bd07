package mle

import (
	"cmp"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
)

// kind is a way in which a likelihood is offered to the search.
type kind string

const (
	plain  kind = "plain"
	scored kind = "scored"
	noisy  kind = "noisy"
)

func eachKind(t *testing.T, test func(*testing.T, kind)) {
	for _, k := range []kind{plain, scored, noisy} {
		t.Run(string(k), func(t *testing.T) { test(t, k) })
	}
}

func (k kind) problem(likelihood func([]float64) float64, start []float64, positive ...bool) Problem {
	p, random := Problem{Start: start, Positive: positive, Noises: positive, Rough: k == noisy}, rand.New(rand.NewPCG(3, 4))
	p.LogLikelihood = func(v []float64, _ float64) (float64, error) {
		if k == noisy {
			return likelihood(v) + 1e-5*random.NormFloat64(), nil
		}
		return likelihood(v), nil
	}
	if k == scored {
		p.Score = func(gradient, v []float64) (float64, error) {
			for i, value := range v {
				step := 1e-5 * cmp.Or(math.Abs(value), 1e-6)
				gradient[i] = fd.Derivative(func(x float64) float64 { return likelihood(with(v, i, x)) }, value, &fd.Settings{Formula: fd.Central, Step: step})
			}
			return likelihood(v), nil
		}
	}
	return p
}

// compare wants values within 1% of a standard error, and standard errors within
// 1%, or 3% if the likelihood has errors.
func (k kind) compare(t *testing.T, got *Result, values, standardErrors []float64) {
	t.Helper()
	tolerance := 0.01
	if k == noisy {
		tolerance = 0.03
	}
	for i, spread := range standardErrors {
		if !(math.Abs(got.Values[i]-values[i]) < 0.01*spread && math.Abs(got.StandardErrors[i]/spread-1) < tolerance) {
			t.Errorf("got %v ± %v, want %v ± %v", got.Values, got.StandardErrors, values, standardErrors)
		}
	}
}

func maximum(t *testing.T, p Problem, mostEvaluations int) *Result {
	t.Helper()
	got, err := Maximise(p)
	if err != nil {
		t.Fatalf("from %v: got %+v and %v", p.Start, got, err)
	}
	if got.Evaluations > mostEvaluations {
		t.Errorf("from %v: %d evaluations, want at most %d", p.Start, got.Evaluations, mostEvaluations)
	}
	return got
}

func square(v float64) float64 { return v * v }

func normal(data []float64, mean, variance float64) float64 {
	squares := 0.0
	for _, v := range data {
		squares += square(v - mean)
	}
	return -(float64(len(data))*math.Log(variance) + squares/variance) / 2
}

func draws(count int, mean, sd float64) []float64 {
	random, data := rand.New(rand.NewPCG(1, 2)), make([]float64, count)
	for i := range data {
		data[i] = mean + sd*random.NormFloat64()
	}
	return data
}

// predatorAndPrey returns 21 years of the logarithms of both numbers in Lotka and
// Volterra's model, by leapfrog steps.
func predatorAndPrey(v []float64) (path []float64) {
	const steps = 10
	prey, predator := math.Log(v[4]), math.Log(v[5])
	for range 21 {
		path = append(path, prey, predator)
		for range steps {
			prey += (v[0] - v[1]*math.Exp(predator)) / steps / 2
			predator += (v[3]*math.Exp(prey) - v[2]) / steps
			prey += (v[0] - v[1]*math.Exp(predator)) / steps / 2
		}
	}
	return path
}
