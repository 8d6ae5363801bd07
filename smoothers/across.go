package smoothers

import (
	"context"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/fit"
)

// Trial is a point at which FitAcross wants the likelihood. Pass it whole to Evaluate.
type Trial struct {
	// Values are those of the free parameters, in the order asked for.
	Values []float64
	// Scales is nil unless the score is wanted. It has the size of a change in each that matters.
	Scales []float64
}

// Term is some series' share of the likelihood at a Trial. Terms add field by field.
type Term struct {
	// LogLikelihood is -Inf, with the reason in Warnings, if some series has none at these values.
	LogLikelihood float64
	// Adjustment is what the search adds to it if a free parameter sets the scale of a diffuse state.
	Adjustment float64
	// Score has the derivatives of those two together. It is nil if it was not wanted or
	// cannot be had, and so is that of any sum with such a term.
	Score    []float64
	Warnings []core.Warning
}

// Evaluate returns the term of a batch at a trial.
func (s *Smoother) Evaluate(ctx context.Context, batch core.Batch, free []string, trial Trial) (Term, error) {
	var term fit.Term
	err := s.use(ctx, nil, func() error {
		c, err := chain.New(s.system, batch)
		if err == nil {
			term, err = fit.Evaluate(ctx, fit.Problem{Smoother: s.iterator(), Chain: c, Free: free}, fit.Trial(trial))
		}
		return err
	})
	return Term(term), err
}

// FitAcross is Fit for series that lie on many machines. Each call of sum must return
// the total of what Evaluate gives on each, for a smoother of the same model.
func (s *Smoother) FitAcross(ctx context.Context, free []string, sum func(Trial) (Term, error)) (*Fit, error) {
	problem := fit.Problem{Free: slices.Clone(free), Sum: func(trial fit.Trial) (fit.Term, error) {
		term, err := sum(Trial(trial))
		return fit.Term(term), err
	}}
	return s.fit(ctx, problem, func() (*chain.Chain, error) { return &chain.Chain{System: s.system}, nil })
}
