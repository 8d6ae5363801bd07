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
	// Free names the parameters to estimate.
	Free []string
	// Progress, if set, gets the best values so far after each evaluation.
	Progress func(values []float64, logLikelihood float64, evaluations int)
}

// Result is the best fit found.
type Result struct {
	mle.Result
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
	start := l.values(p.Chain.System)
	best, outcome := l.search(start)
	if errors.Is(outcome, mle.ErrNoStart) {
		return nil, cmp.Or[error](l.firstFailure, &core.NumericalError{Row: -1, Reason: outcome.Error()})
	} else if best == nil {
		return nil, outcome
	}
	result := &Result{Result: *best}
	if solve.Usable(outcome) {
		if err = l.conclude(result); err == nil {
			result.Warnings = slices.Concat(l.loadings.warnings, warnings(p.Free, start, best))
			return result, outcome
		}
		outcome = err
	}
	if !solve.Usable(outcome) && ctx.Err() == nil {
		return nil, outcome
	}
	// The search's own figure includes what the loadings add.
	result.LogLikelihood = best.LogLikelihood - l.loadings.logScale(l.parameters(best.Values))
	result.StandardErrors = slices.Repeat([]float64{math.NaN()}, len(start))
	return result, outcome
}

// search runs again from its own result if a better path is found there.
func (l *likelihood) search(start []float64) (*mle.Result, error) {
	first, outcome := mle.Maximise(l.problem(start))
	if !solve.Usable(outcome) {
		return first, outcome
	}
	if better, err := l.betterAfresh(first); !better {
		return first, cmp.Or(err, outcome)
	}
	again := l.problem(first.Values)
	again.Pilot = nil // which would lose the better path
	if l.Progress != nil {
		again.Progress = func(values []float64, logLikelihood float64, evaluations int) {
			l.Progress(values, logLikelihood, first.Evaluations+evaluations)
		}
	}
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
		return nil, &core.OptionError{Option: "Robust", Reason: "fitting needs the likelihood, which robust smoothing does not give"}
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
func warnings(names []string, start []float64, best *mle.Result) (texts []string) {
	// A user's guess is seldom out by two orders of magnitude when the data have little to say.
	const far = 100
	for k, name := range names {
		value, spread, ratio := best.Values[k], best.StandardErrors[k], math.Abs(best.Values[k]/start[k])
		moved := fmt.Sprintf("%s went from %.4g to %.4g", name, start[k], value)
		strayed := start[k] != 0 && (ratio > far || ratio < 1.0/far)
		const advice = "this may be the wrong optimum, so try another start"
		switch {
		case best.AtZero[k]:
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
