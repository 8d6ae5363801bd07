package smoothers

import (
	"context"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/fit"
)

// Fit holds the parameters of greatest likelihood, times their priors if they have any.
type Fit struct {
	// Model has the fitted values, and its other parameters unchanged.
	Model *models.Model
	// Names are the free parameters, in the order asked for.
	Names  []string
	Values []float64
	// StandardErrors come from the curvature of the log-likelihood. One is +Inf
	// if the data do not determine its parameter.
	StandardErrors []float64
	// Intervals has the ends of each one's 95% interval, which lie within its bounds.
	Intervals [][2]float64
	// Correlations is row-major, with NaN for a parameter that is undetermined or best at a bound.
	Correlations []float64
	// LogLikelihood is the sum over all series, at Values, without the priors.
	LogLikelihood float64
	// AIC is twice the number of free parameters, less twice the log-likelihood.
	AIC float64
	// Evaluations counts the values that were tried.
	Evaluations int
	// Converged is false if the fit came with core.ErrNotConverged.
	Converged bool
	// Warnings name the parameters that are undetermined, best at a bound, or
	// suspiciously far from their start.
	Warnings []string
	// Summary is that of the run at Values, with the times of the whole fit. Its
	// warnings name the series and the states that say nothing, and were passed over.
	Summary core.Summary
}

// FitProgress is the best that a fit has found so far.
type FitProgress struct {
	// Values are those of the free parameters, in the order asked for.
	Values        []float64
	LogLikelihood float64
	Evaluations   int
}

// Fit maximises the likelihood of all series in the batch over the free
// parameters, starting from the model's values, with no recompiling. Variances
// and standard deviations stay positive, and all stay within their bounds. A nonlinear model's likelihood is that
// of its linearisation about the path of least energy, unless another objective is named.
//
// With an error that wraps core.ErrNotConverged it also returns the best fit found.
// So it does with the context's error, if it has one by then, but with standard errors of NaN.
func (s *Smoother) Fit(ctx context.Context, batch core.Batch, free []string) (*Fit, error) {
	return s.fit(ctx, fit.Problem{Free: slices.Clone(free)}, func() (*chain.Chain, error) { return chain.New(s.system, batch) })
}

func (s *Smoother) fit(ctx context.Context, problem fit.Problem, data func() (*chain.Chain, error)) (*Fit, error) {
	free := problem.Free
	problem.Smoother = s.iterator()
	if report := s.options.FitProgress; report != nil {
		problem.Progress = func(values []float64, logLikelihood float64, evaluations int) {
			report(FitProgress{slices.Clone(values), logLikelihood, evaluations})
		}
	}
	var best *fit.Result
	outcome := s.use(ctx, nil, func() (err error) {
		if problem.Chain, err = data(); err == nil {
			best, err = fit.Maximise(ctx, problem)
		}
		return err
	})
	if best == nil {
		return nil, outcome
	}
	values := make(map[string]float64, len(free))
	for k, name := range free {
		values[name] = best.Values[k]
	}
	model, err := s.model.With(values)
	if err != nil {
		return nil, err
	}
	best.Summary.Build += s.devices.TakeOpeningTime()
	return &Fit{
		Model: model, Names: problem.Free, Values: best.Values, StandardErrors: best.StandardErrors, LogLikelihood: best.LogLikelihood,
		Intervals: best.Intervals, Correlations: best.Correlations, AIC: 2 * (float64(len(free)) - best.LogLikelihood),
		Evaluations: best.Evaluations, Converged: outcome == nil, Warnings: best.Warnings, Summary: best.Summary,
	}, outcome
}
