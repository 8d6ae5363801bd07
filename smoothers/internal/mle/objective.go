package mle

import (
	"math"
	"slices"
)

// largestValue keeps squares, and sums of them, within the range of the numbers.
const largestValue = 1e130

// point holds values in the parameters' own scale. They are never changed in place.
type point struct {
	values []float64
	cost   float64
	// score is nil unless it has been computed.
	score []float64
}

// objective calls the problem, counts the calls and keeps the best point. After
// an error every cost is +Inf, so the search winds down without further calls.
type objective struct {
	Problem
	precision
	best        point
	evaluations int
	err         error
}

func newObjective(p Problem) *objective {
	o := &objective{Problem: p, precision: smooth, best: point{cost: math.Inf(1)}}
	if p.Rough {
		o.precision = rough
	}
	return o
}

// evaluate gives a cost of +Inf above the ceiling, whether or not the problem
// gave up there, so that both ways lead to the same search.
func (o *objective) evaluate(values []float64, ceiling float64) point {
	p := o.call(values, func() (float64, error) { return o.LogLikelihood(values, -ceiling) })
	if p.cost > ceiling {
		p.cost = math.Inf(1)
	}
	return p
}

// score is evaluate with the log-likelihood's gradient, where there is one.
func (o *objective) score(values []float64) point {
	gradient := make([]float64, len(values))
	p := o.call(values, func() (float64, error) { return o.Score(gradient, values) })
	if finite(p.cost) && finite(gradient...) {
		p.score = gradient
	}
	return p
}

func (o *objective) call(values []float64, logLikelihood func() (float64, error)) point {
	p := point{values: values, cost: math.Inf(1)}
	if o.err != nil || !o.inRange(values) {
		return p
	}
	o.evaluations++
	var result float64
	if result, o.err = logLikelihood(); o.err != nil {
		return p
	}
	if finite(result) {
		p.cost = -result
	}
	if p.cost < o.best.cost {
		o.best = p
	}
	if o.Progress != nil && o.best.values != nil {
		o.Progress(o.best.values, -o.best.cost, o.evaluations)
	}
	return p
}

func (o *objective) inRange(values []float64) bool {
	for i, v := range values {
		if !(math.Abs(v) < largestValue) || o.Positive[i] && v < 1/largestValue {
			return false
		}
	}
	return true
}

func finite(numbers ...float64) bool {
	return !slices.ContainsFunc(numbers, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

func with(values []float64, i int, value float64) []float64 {
	values = slices.Clone(values)
	values[i] = value
	return values
}
