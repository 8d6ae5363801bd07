// Package mle maximises a log-likelihood from a start that may be many orders
// of magnitude away, and finds standard errors.
//
// Positive parameters are searched by their logarithm. Every step is measured
// in units over which the log-likelihood falls by about a half, so nothing
// depends on the parameters' own units.
package mle

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/optimize"

	"github.com/bucy-go/bucy/core"
)

const maxRounds = 12

// ErrNoStart says that the likelihood is defined at no point that was tried.
var ErrNoStart = errors.New("the likelihood is not defined near the starting values")

// Problem is what to maximise.
type Problem struct {
	// LogLikelihood gives -Inf where the values are not allowed or cannot be
	// evaluated. The search has no use for a result below floor, so it may give
	// -Inf for that too. An error ends the search.
	LogLikelihood func(values []float64, floor float64) (float64, error)
	// Score is optional. It stores the gradient in the parameters' own scale, and
	// returns the log-likelihood.
	Score func(gradient, values []float64) (float64, error)
	Start []float64
	// Positive marks the variances and standard deviations.
	Positive []bool
	// Rough says that LogLikelihood has errors of about 1e-5, as it has when it
	// comes from an iteration.
	Rough bool
	// Progress is optional. It gets the best point so far after each evaluation.
	Progress func(values []float64, logLikelihood float64, evaluations int)
}

// Result is the best point found.
type Result struct {
	Values []float64
	// StandardErrors are +Inf for parameters that the data do not determine.
	StandardErrors []float64
	// AtZero marks positive parameters for which zero does as well. The standard
	// error of one is the value at which the log-likelihood is lower by a half.
	AtZero        []bool
	LogLikelihood float64
	Evaluations   int
}

// search minimises the negative log-likelihood, and always holds the best point.
type search struct {
	Problem
	first, best []float64
	least       float64
	// units is, for each coordinate, about a standard error given the others.
	units []float64
	// step is that of finite differences, in units. A change in the cost below
	// negligible is taken for none.
	step, negligible float64
	evaluations      int
	err              error
}

// Maximise also returns the best point with an error that wraps
// core.ErrNotConverged.
func Maximise(p Problem) (*Result, error) {
	best, err := climb(p)
	if best == nil {
		return nil, err
	}
	// A parameter that seems not to matter may only have started on a plateau, as
	// a rate does that is far faster than the sampling.
	evaluations := best.Evaluations
	for i := range p.Start {
		for _, factor := range []float64{1e-2, 1e2} {
			if !math.IsInf(best.StandardErrors[i], 1) || p.Start[i] == 0 {
				break
			}
			again := p
			again.Start = slices.Clone(p.Start)
			again.Start[i] *= factor
			other, otherErr := climb(again)
			if otherErr != nil && !errors.Is(otherErr, ErrNoStart) && !errors.Is(otherErr, core.ErrNotConverged) {
				best.StandardErrors = slices.Repeat([]float64{math.NaN()}, len(p.Start))
				return best, otherErr
			}
			if other != nil {
				if evaluations += other.Evaluations; other.LogLikelihood > best.LogLikelihood+0.01 {
					best, err = other, otherErr
				}
			}
		}
	}
	best.Evaluations = evaluations
	return best, err
}

func climb(p Problem) (*Result, error) {
	s := newSearch(p)
	s.scaleTogether()
	for i := range s.best {
		s.sweep(i)
	}
	if s.err == nil && math.IsInf(s.least, 1) {
		return nil, ErrNoStart
	}
	var shape *curvature
	for round := 0; round < maxRounds && s.err == nil; round++ {
		before := s.least
		s.descend()
		if s.escapePlateaus() && round+1 < maxRounds {
			continue
		}
		if shape = s.measureCurvature(); shape.doubt == "" || before-s.least < s.negligible/100 {
			break
		}
	}
	var result *Result
	if s.err == nil {
		result = s.result(shape)
	}
	switch {
	case s.err != nil && math.IsInf(s.least, 1):
		return nil, s.err
	case s.err != nil:
		unknown := slices.Repeat([]float64{math.NaN()}, len(s.best))
		return &Result{s.values(s.best), unknown, make([]bool, len(s.best)), -s.least, s.evaluations}, s.err
	case shape.doubt != "":
		return result, fmt.Errorf("%w: %s", core.ErrNotConverged, shape.doubt)
	}
	return result, nil
}

func newSearch(p Problem) *search {
	s := &search{Problem: p, best: slices.Clone(p.Start), least: math.Inf(1), units: make([]float64, len(p.Start)), step: 0.01, negligible: 1e-4}
	if p.Rough {
		s.step, s.negligible = 0.1, 5e-3
	}
	for i, v := range p.Start {
		if s.units[i] = math.Abs(v) / 16; p.Positive[i] || v == 0 {
			s.units[i] = 1
		}
		if p.Positive[i] && v > 0 {
			s.best[i] = math.Log(v)
		}
	}
	s.first = slices.Clone(s.best)
	s.try(s.best)
	return s
}

func (s *search) values(point []float64) []float64 {
	values := slices.Clone(point)
	for i, positive := range s.Positive {
		if positive {
			values[i] = math.Exp(point[i])
		}
		if point[i] == s.first[i] && s.Start[i] != 0 {
			values[i] = s.Start[i]
		}
	}
	return values
}

func (s *search) cost(point []float64) float64 {
	// Beyond this a variance's square leaves the range of the numbers.
	const largestLog = 300
	for i, v := range point {
		if s.err != nil || math.IsNaN(v) || math.IsInf(v, 0) || s.Positive[i] && math.Abs(v) > largestLog {
			return math.Inf(1)
		}
	}
	s.evaluations++
	if s.Progress != nil {
		defer func() { s.Progress(s.values(s.best), -s.least, s.evaluations) }()
	}
	var likelihood float64
	if likelihood, s.err = s.LogLikelihood(s.values(point), math.Inf(-1)); s.err != nil || math.IsNaN(likelihood) || math.IsInf(likelihood, 0) {
		return math.Inf(1)
	}
	return -likelihood
}

// try is cost that keeps the point if it is the best.
func (s *search) try(point []float64) float64 {
	cost := s.cost(point)
	if cost < s.least {
		s.best, s.least = slices.Clone(point), cost
	}
	return cost
}

func moved(point []float64, i int, by float64) []float64 {
	point = slices.Clone(point)
	point[i] += by
	return point
}

// frame has a coordinate for some of the parameters, counted in units from a centre.
type frame struct {
	centre, units []float64
	indices       []int
}

func (s *search) frame(indices []int) frame {
	return frame{slices.Clone(s.best), slices.Clone(s.units), indices}
}

func (f frame) point(coordinates []float64) []float64 {
	point := slices.Clone(f.centre)
	for k, i := range f.indices {
		point[i] += f.units[i] * coordinates[k]
	}
	return point
}

// gradient is one-sided beside values that are not allowed.
func (s *search) gradient(dst []float64, f frame, at []float64) {
	cost := func(coordinates []float64) float64 { return s.cost(f.point(coordinates)) }
	fd.Gradient(dst, cost, at, &fd.Settings{Formula: fd.Central, Step: s.step})
	for k, slope := range dst {
		switch {
		case math.IsInf(slope, 0):
			side := -math.Copysign(s.step, slope)
			dst[k] = (cost(moved(at, k, side)) - cost(at)) / side
		case math.IsNaN(slope):
			dst[k] = 0
		}
	}
}

// descend runs BFGS. Its line search fails at the rounding of the cost as well
// as on real trouble, so measureCurvature judges the outcome instead.
func (s *search) descend() {
	var indices []int
	for i := range s.best {
		if s.calibrate(i) {
			indices = append(indices, i)
		}
	}
	if len(indices) == 0 {
		return
	}
	f, budget := s.frame(indices), s.evaluations+100*(len(indices)+2)
	_, _ = optimize.Minimize(optimize.Problem{
		Func: func(at []float64) float64 { return s.try(f.point(at)) },
		Grad: func(dst, at []float64) { s.gradient(dst, f, at) },
		Status: func() (optimize.Status, error) {
			if s.err != nil || s.evaluations > budget {
				return optimize.FunctionEvaluationLimit, nil
			}
			return optimize.NotTerminated, nil
		},
	}, make([]float64, len(indices)), &optimize.Settings{
		GradientThreshold: s.negligible,
		Converger:         &optimize.FunctionConverge{Absolute: s.negligible / 100, Iterations: 2},
	}, &optimize.BFGS{Linesearcher: &boundedSearch{}})
}

// boundedSearch is bisection that gives up before it only explores rounding.
type boundedSearch struct {
	optimize.Bisection
	tries int
}

func (b *boundedSearch) Init(cost, slope, step float64) optimize.Operation {
	b.tries = 0
	return b.Bisection.Init(cost, slope, step)
}

func (b *boundedSearch) Iterate(cost, slope float64) (optimize.Operation, float64, error) {
	const mostTries = 24
	if b.tries++; b.tries > mostTries {
		return optimize.NoOperation, 0, optimize.ErrLinesearcherFailure
	}
	return b.Bisection.Iterate(cost, slope)
}
