package smoothers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers/internal/mle"
)

// Fit holds the parameters of greatest likelihood.
type Fit struct {
	// Model has the fitted values, and its other parameters unchanged.
	Model *models.Model
	// Names are the free parameters, in the order asked for.
	Names  []string
	Values []float64
	// StandardErrors come from the curvature of the log-likelihood. One is +Inf
	// if the data do not determine its parameter.
	StandardErrors []float64
	// LogLikelihood is the sum over all series, at Values.
	LogLikelihood float64
	// Evaluations counts the values that were tried.
	Evaluations int
	// Converged is false if the fit came with core.ErrNotConverged.
	Converged bool
	// Warnings name the parameters that are undetermined or best at zero.
	Warnings []string
	// Summary is that of the run at Values, with the times of the whole fit.
	Summary core.Summary
}

// Fit maximises the likelihood of all series in the batch over the free
// parameters, starting from the model's values, with no recompiling. Variances
// and standard deviations stay positive. A nonlinear model's likelihood is that
// of its linearisation about the smoothed path.
//
// With an error that wraps core.ErrNotConverged it also returns the best fit found.
func (s *Smoother) Fit(ctx context.Context, batch core.Batch, free []string) (*Fit, error) {
	f := &fitting{ctx: ctx, smoother: s, batch: batch, free: slices.Clone(free), began: time.Now()}
	problem, err := f.problem()
	if err != nil {
		return nil, err
	}
	result, outcome := mle.Maximise(problem)
	if errors.Is(outcome, mle.ErrNoStart) {
		return nil, cmp.Or[error](f.firstFailure, &core.NumericalError{Row: -1, Reason: outcome.Error()})
	}
	if outcome != nil && !errors.Is(outcome, core.ErrNotConverged) {
		return nil, outcome
	}
	fit, err := f.conclude(result)
	if err != nil {
		return nil, err
	}
	fit.Converged = outcome == nil
	return fit, outcome
}

type fitting struct {
	ctx      context.Context
	smoother *Smoother
	batch    core.Batch
	free     []string

	estimate     core.BatchEstimate
	tried        bool
	firstFailure error
	began        time.Time
	building     time.Duration
}

func (f *fitting) problem() (mle.Problem, error) {
	system, options := f.smoother.system, f.smoother.options
	p := mle.Problem{LogLikelihood: f.logLikelihood, Rough: !system.Linear() || options.Precision == 32}
	switch {
	case len(f.free) == 0:
		return p, &core.OptionError{Option: "free", Reason: "name at least one parameter to fit"}
	case options.Robust > 0:
		return p, &core.OptionError{Option: "Robust", Reason: "fitting needs the likelihood, which robust smoothing does not give"}
	case system.Continuous:
		return p, &core.ModelError{Key: "observation", Reason: "fitting needs the likelihood, which only sampled observation has"}
	}
	scales := system.Scales()
	for k, name := range f.free {
		i := slices.Index(system.Parameters, name)
		if i < 0 {
			return p, &core.OptionError{Option: "free", Reason: expr.Unknown("parameter", name, system.Parameters)}
		}
		if slices.Contains(f.free[:k], name) {
			return p, &core.OptionError{Option: "free", Reason: fmt.Sprintf("%q is named twice", name)}
		}
		p.Start, p.Positive = append(p.Start, system.Values[i]), append(p.Positive, scales[i])
	}
	return p, nil
}

// logLikelihood gives -Inf for a failure that other values might mend.
func (f *fitting) logLikelihood(values []float64, _ float64) (float64, error) {
	_, err := f.run(values)
	first := !f.tried
	f.tried = true
	if err == nil {
		return f.estimate.Estimate.LogLikelihood, nil
	}
	_, numerical := errors.AsType[*core.NumericalError](err)
	_, model := errors.AsType[*core.ModelError](err)
	_, data := errors.AsType[*core.DataError](err)
	if !numerical && !model && !errors.Is(err, core.ErrNotConverged) && (!data || first) {
		return 0, err
	}
	if first {
		// Not wrapped if unconverged, since that error promises a result.
		if f.firstFailure = err; errors.Is(err, core.ErrNotConverged) {
			f.firstFailure = &core.NumericalError{Row: -1, Reason: "no starting values could be smoothed: " + err.Error()}
		}
	}
	return math.Inf(-1), nil
}

// run leaves in f.estimate the result for the model with the given values.
func (f *fitting) run(values []float64) (model *models.Model, err error) {
	named := make(map[string]float64, len(values))
	for k, name := range f.free {
		named[name] = values[k]
	}
	if model, err = f.smoother.model.With(named); err != nil {
		return nil, err
	}
	trial, err := f.smoother.WithModel(model)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, trial.Close()) }()
	estimate := trial.SmoothBatch
	if model.Linear() {
		estimate = trial.FilterBatch
	}
	err = estimate(f.ctx, &f.estimate, f.batch)
	f.building += f.estimate.Estimate.Summary.Build
	switch {
	case errors.Is(err, ErrSomeSeries):
		return nil, f.seriesFailure()
	case err == nil && !f.estimate.Estimate.HasLikelihood:
		return nil, &core.DataError{Row: -1, Reason: "the data leave a state of infinite prior variance undetermined, so there is no likelihood to fit"}
	}
	return model, err
}

// seriesFailure returns the first series' error, with its row counted in the batch.
func (f *fitting) seriesFailure() error {
	i, before := slices.IndexFunc(f.estimate.Errors, func(err error) bool { return err != nil }), 0
	for _, length := range f.batch.Lengths[:i] {
		before += length
	}
	err := f.estimate.Errors[i]
	if data, ok := errors.AsType[*core.DataError](err); ok && data.Row >= 0 {
		data.Row += before
	}
	if numerical, ok := errors.AsType[*core.NumericalError](err); ok && numerical.Row >= 0 {
		numerical.Row += before
	}
	return err
}

func (f *fitting) conclude(result *mle.Result) (*Fit, error) {
	model, err := f.run(result.Values)
	if err != nil {
		return nil, err
	}
	fit := &Fit{
		Model: model, Names: f.free, Values: result.Values, StandardErrors: result.StandardErrors,
		LogLikelihood: f.estimate.Estimate.LogLikelihood, Evaluations: result.Evaluations, Summary: f.estimate.Estimate.Summary,
	}
	fit.Summary.Build, fit.Summary.Solve = f.building, max(0, time.Since(f.began)-f.building)
	for k, name := range f.free {
		if result.AtZero[k] {
			fit.Warnings = append(fit.Warnings, name+" fits best at zero: its standard error says how large it could be")
		} else if math.IsInf(result.StandardErrors[k], 1) {
			fit.Warnings = append(fit.Warnings, "the data do not determine "+name)
		}
	}
	return fit, nil
}
