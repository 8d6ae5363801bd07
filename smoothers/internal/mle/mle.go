// Package mle maximises a log-likelihood from a start that may be many orders
// of magnitude away, and finds standard errors.
//
// It minimises the cost, which is the negative log-likelihood. Steps are bounded
// in coordinates that count factors of e (axis.go), and differences are taken
// over fractions of a standard error (frame.go), so nothing depends on the
// parameters' units.
package mle

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
)

// ErrNoStart says that the likelihood is defined at no point that was tried.
var ErrNoStart = errors.New("the likelihood is not defined near the starting values")

// Problem is what to maximise. An error from a callback ends the search.
type Problem struct {
	// LogLikelihood gives -Inf where the values are not allowed or cannot be
	// evaluated. The search has no use for a result below floor, so it may give
	// -Inf for that too.
	LogLikelihood func(values []float64, floor float64) (float64, error)
	// Score is optional. It stores the gradient in the parameters' own scale, and
	// returns the log-likelihood.
	Score func(gradient, values []float64) (float64, error)
	Start []float64
	// Positive marks those that cannot be negative, and Noises those of them that are variances or standard deviations.
	Positive, Noises []bool
	// Rugged says that the likelihood is apt to have lesser maxima which look sound, so that other starts are worth their time.
	Rugged bool
	// Rough says that LogLikelihood has errors of about 1e-5, as it has when it
	// comes from an iteration.
	Rough bool
	// Pilot is optional, and may return nil. It is called once, after the first evaluation.
	Pilot func() (*Pilot, error)
	// Progress is optional. It gets the best point so far after each evaluation,
	// and must not change it.
	Progress func(values []float64, logLikelihood float64, evaluations int)
}

// Result is the best point found.
type Result struct {
	Values []float64
	// StandardErrors are +Inf for parameters that the data do not determine.
	StandardErrors []float64
	// AtZero marks positive parameters for which zero does as well. The standard
	// error of one is the value at which the log-likelihood is lower by a half.
	AtZero []bool
	// Correlations is row-major, and nil if the search was interrupted.
	Correlations  []float64
	LogLikelihood float64
	// Evaluations counts the calls of LogLikelihood and of Score.
	Evaluations int
	// climber is the local search that ended here.
	climber *climber
}

// Maximise also returns the best point with an error that wraps
// core.ErrNotConverged. With a callback's error it returns the best point so
// far, if there is one, with standard errors of NaN.
func Maximise(p Problem) (*Result, error) {
	o := newObjective(p)
	found := explore(o)
	switch {
	case o.err != nil && math.IsInf(o.best.cost, 1):
		return nil, o.err
	case o.err != nil:
		unknown := slices.Repeat([]float64{math.NaN()}, len(p.Start))
		return &Result{o.best.values, unknown, make([]bool, len(p.Start)), nil, -o.best.cost, o.evaluations, nil}, o.err
	case found == nil:
		return nil, ErrNoStart
	}
	result := &Result{found.values, found.standardErrors, found.atZero, found.correlations(), -found.cost, o.evaluations, found.climber}
	if found.doubt != noDoubt {
		return result, fmt.Errorf("%w: %s", core.ErrNotConverged, found.doubt)
	}
	return result, nil
}
