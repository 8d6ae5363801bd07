package fit

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/mle"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Trial is values of the free parameters at which a search wants the likelihood.
type Trial struct {
	Values []float64
	// Scales is nil unless the score is wanted. It has the size of a change in each that matters.
	Scales []float64
}

// Term is some series' share of the likelihood.
type Term struct {
	// LogLikelihood is -Inf if other values might do better than fail.
	LogLikelihood float64
	// Adjustment is added to it for the search, as loadings say.
	Adjustment float64
	// Score has the derivatives of the two together, or is nil.
	Score    []float64
	Warnings []core.Warning
}

// Evaluate returns the term of a problem's series at a trial.
func Evaluate(ctx context.Context, p Problem, trial Trial) (term Term, err error) {
	if len(trial.Values) != len(p.Free) || trial.Scales != nil && len(trial.Scales) != len(p.Free) {
		return term, &core.OptionError{Option: "trial", Reason: "it must have a value for each free parameter"}
	}
	l, err := newLikelihood(ctx, p)
	if err == errUninformative {
		if term.Warnings = []core.Warning{{Row: 0, Text: passedOver}}; trial.Scales != nil {
			term.Score = make([]float64, len(trial.Scales))
		}
		return term, nil
	} else if err != nil {
		return term, err
	}
	parameters, slopes := slices.Clone(l.kept.System.Values), make([]solve.Slope, len(trial.Scales))
	for k, i := range l.free {
		if parameters[i] = trial.Values[k]; trial.Scales != nil {
			slopes[k] = solve.Slope{Parameter: i, Scale: trial.Scales[k]}
		}
	}
	c, posterior, err := l.with(parameters)
	if err == nil && trial.Scales != nil && l.Smoother.Scores(c) {
		term.Score, err = l.Smoother.Score(ctx, c, slopes, posterior)
		term.LogLikelihood, err = l.total(posterior, err)
	} else if err == nil {
		term.LogLikelihood, err = l.run(c, posterior, nil, math.Inf(-1))
	}
	if err != nil && solve.OfSeries(err) {
		return Term{LogLikelihood: math.Inf(-1), Warnings: []core.Warning{{Row: -1, Text: err.Error()}}}, nil
	} else if err != nil {
		return Term{}, err
	}
	for k := range term.Score {
		term.Score[k] += slopeOf(l.loadings.logScale, parameters, slopes[k])
	}
	warnOfOpen(c, posterior)
	term.Adjustment, term.Warnings = l.loadings.logScale(parameters), l.warningsOfData(c, posterior.Summary().Warnings)
	for _, text := range l.loadings.warnings {
		term.Warnings = append(term.Warnings, core.Warning{Row: -1, Text: text})
	}
	return term, nil
}

// posedAcross gives a search the likelihood that Sum adds up, and its score if the first term had one.
func (l *likelihood) posedAcross(p mle.Problem) mle.Problem {
	ask := func(at []float64, slopes []solve.Slope) (Term, float64, error) {
		trial := Trial{Values: l.values(at)}
		for _, slope := range slopes {
			trial.Scales = append(trial.Scales, slope.Scale)
		}
		term, err := l.Sum(trial)
		if err == nil && !l.tried && math.IsInf(term.LogLikelihood, -1) && len(term.Warnings) > 0 {
			l.firstFailure = &core.NumericalError{Row: -1, Reason: term.Warnings[0].Text}
		}
		l.tried = true
		return term, term.LogLikelihood + term.Adjustment + l.offset(l.parameters(at)), err
	}
	p.LogLikelihood = func(at []float64, _ float64) (float64, error) {
		_, found, err := ask(at, nil)
		return found, err
	}
	if first, _, err := ask(p.Start, l.slopes(p.Start, p)); err != nil {
		p.LogLikelihood = func([]float64, float64) (float64, error) { return 0, err }
	} else if len(first.Score) == len(p.Start) {
		p.Score = func(gradient, at []float64) (float64, error) {
			slopes := l.slopes(at, p)
			term, found, err := ask(at, slopes)
			if err != nil || len(term.Score) != len(at) {
				return math.Inf(-1), err
			}
			l.chainRule(gradient, term.Score, at, slopes)
			return found, nil
		}
	}
	return p
}

func (l *likelihood) concludeAcross(result *Result) error {
	term, err := l.Sum(Trial{Values: result.Values})
	result.LogLikelihood, result.Summary = term.LogLikelihood, core.Summary{Warnings: term.Warnings, Converged: true, Solve: time.Since(l.began)}
	return err
}
