// Package fit estimates a model's parameters: it poses the likelihood of a chain,
// and its score where there is one, to the search in package mle.
package fit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/iterate"
	"github.com/bucy-go/bucy/smoothers/internal/mle"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Problem is what to fit.
type Problem struct {
	Smoother iterate.Smoother
	Chain    *chain.Chain
	// Sum, if set, gives the likelihood of series that lie elsewhere. The Chain then has only its System.
	Sum func(Trial) (Term, error)
	// Free names the parameters to estimate.
	Free []string
	// Progress, if set, gets the best values so far after each evaluation.
	Progress func(values []float64, logLikelihood float64, evaluations int)
}

// Result is the best fit found, with an entry in each list for each free parameter.
type Result struct {
	Values, StandardErrors []float64
	Intervals              [][2]float64
	// Correlations is row-major.
	Correlations  []float64
	LogLikelihood float64
	Evaluations   int
	// Warnings are about the parameters. Those about the data are in the Summary.
	Warnings []string
	Summary  core.Summary
}

// Maximise also returns the best fit so far with core.ErrNotConverged, or when interrupted.
func Maximise(ctx context.Context, p Problem) (*Result, error) {
	l, err := newLikelihood(ctx, p)
	if err != nil {
		return nil, err
	}
	start := l.values(l.start())
	best, outcome := l.search()
	if errors.Is(outcome, mle.ErrNoStart) {
		return nil, cmp.Or[error](l.firstFailure, &core.NumericalError{Row: -1, Reason: outcome.Error()})
	} else if best == nil {
		return nil, outcome
	}
	if solve.Usable(outcome) {
		result := l.resultOf(best)
		if err = l.conclude(result, best); err == nil {
			result.Warnings = slices.Concat(l.loadings.warnings, l.warnings(start, result, best.AtZero))
			return result, outcome
		}
		outcome = err
	}
	if !solve.Usable(outcome) && ctx.Err() == nil {
		return nil, outcome
	}
	best.StandardErrors, best.Correlations = slices.Repeat([]float64{math.NaN()}, len(start)), slices.Repeat([]float64{math.NaN()}, len(start)*len(start))
	return l.resultOf(best), outcome
}

// resultOf takes the search's out of its coordinates.
func (l *likelihood) resultOf(best *mle.Result) *Result {
	r := &Result{
		Values: l.values(best.Values), Correlations: best.Correlations, Evaluations: best.Evaluations,
		LogLikelihood: best.LogLikelihood - l.offset(l.parameters(best.Values)),
	}
	for k, c := range l.coordinates {
		at, spread := best.Values[k], best.StandardErrors[k]
		r.StandardErrors, r.Intervals = append(r.StandardErrors, spread*math.Abs(c.rate(at))), append(r.Intervals, c.interval(at, spread, best.AtZero[k]))
		if best.AtZero[k] {
			r.StandardErrors[k] = math.Abs(c.value(spread) - c.near)
		}
		for other, d := range l.coordinates {
			r.Correlations[k*len(l.coordinates)+other] *= math.Copysign(1, c.far-c.value(0)) * math.Copysign(1, d.far-d.value(0))
		}
	}
	return r
}

// search runs again from its own result if that is against a far bound, or if a better path is found there.
func (l *likelihood) search() (*mle.Result, error) {
	best, outcome := mle.Maximise(l.problem(l.start()))
	if !solve.Usable(outcome) {
		return best, outcome
	}
	if l.turnToNearBounds(best) {
		if best, outcome = l.searchAgain(best, outcome); !solve.Usable(outcome) {
			return best, outcome
		}
	}
	if better, err := l.betterAfresh(best); !better {
		return best, cmp.Or(err, outcome)
	}
	return l.searchAgain(best, outcome)
}

// turnToNearBounds counts from its far bound each coordinate that may be best there, as the search can only
// tell that of 0. It rewrites the result to match, and reports whether any changed.
func (l *likelihood) turnToNearBounds(best *mle.Result) (turned bool) {
	best.Values = slices.Clone(best.Values)
	for k, c := range l.coordinates {
		// Where the logarithm of the ratio is known to within 1, the bound is well away.
		if at := best.Values[k]; c.twoSided() && at > 1 && !(best.StandardErrors[k] < at) {
			l.coordinates[k], turned = coordinate{c.far, c.near}, true
			best.Values[k], best.StandardErrors[k] = 1/at, best.StandardErrors[k]/(at*at)
		}
	}
	return turned
}

func (l *likelihood) searchAgain(first *mle.Result, outcome error) (*mle.Result, error) {
	again := l.problem(first.Values)
	again.Pilot, again.Progress = nil, l.reporting(first.Evaluations) // a pilot would lose what the first search found
	second, err := mle.Maximise(again)
	if errors.Is(err, mle.ErrNoStart) {
		return first, outcome
	} else if second == nil {
		return first, err
	}
	second.Evaluations += first.Evaluations
	return second, err
}

// indices checks a problem, and returns the places of its free parameters.
func (p Problem) indices() (free []int, err error) {
	system := p.Chain.System
	switch {
	case len(p.Free) == 0:
		return nil, &core.OptionError{Option: "free", Reason: "name at least one parameter to fit"}
	case p.Smoother.Density != nil:
		return nil, &core.OptionError{Option: "Robust", Reason: "fitting needs the likelihood, which robust smoothing does not give: in a model file, give the noise the family student"}
	case system.Continuous:
		return nil, &core.ModelError{Key: "observation", Reason: "fitting needs the likelihood, which only sampled observation has"}
	}
	for _, name := range p.Free {
		i := slices.Index(system.Parameters, name)
		if i < 0 {
			return nil, &core.OptionError{Option: "free", Reason: expr.Unknown("parameter", name, system.Parameters)}
		} else if slices.Contains(free, i) {
			return nil, &core.OptionError{Option: "free", Reason: fmt.Sprintf("%q is named twice", name)}
		}
		free = append(free, i)
	}
	return free, nil
}

// warnings names the parameters whose values should not be taken as they stand.
func (l *likelihood) warnings(start []float64, best *Result, atBound []bool) (texts []string) {
	// A user's guess is seldom out by two orders of magnitude when the data have little to say.
	const far = 100
	for k, name := range l.Free {
		value, spread, ratio := best.Values[k], best.StandardErrors[k], math.Abs(best.Values[k]/start[k])
		moved := fmt.Sprintf("%s went from %.4g to %.4g", name, start[k], value)
		strayed := start[k] != 0 && (ratio > far || ratio < 1.0/far)
		const advice = "this may be the wrong optimum, so try another start"
		switch {
		case atBound[k] && l.coordinates[k].near != 0:
			texts = append(texts, fmt.Sprintf("%s fits best at its bound of %v: its standard error says how far from that it could be", name, l.coordinates[k].near))
		case atBound[k]:
			texts = append(texts, name+" fits best at zero: its standard error says how large it could be")
		case math.IsInf(spread, 1) && strayed:
			texts = append(texts, fmt.Sprintf("the data do not determine %s, which went from %.4g to %.4g: %s", name, start[k], value, advice))
		case math.IsInf(spread, 1):
			texts = append(texts, "the data do not determine "+name)
		case value*start[k] < 0 && (strayed || math.Abs(value) > 2*spread):
			texts = append(texts, moved+", which has the other sign. If it cannot have that sign, "+advice)
		case strayed && spread > math.Abs(value) && ratio > 1:
			texts = append(texts, fmt.Sprintf("%s, with a standard error of %.2g: %s", moved, spread, advice))
		}
	}
	return texts
}
