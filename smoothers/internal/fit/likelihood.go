package fit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/iterate"
	"github.com/bucy-go/bucy/smoothers/internal/mle"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// likelihood evaluates a problem's log-likelihood, and remembers what makes the next evaluation quick.
type likelihood struct {
	Problem
	ctx      context.Context
	free     []int
	loadings loadings
	// flat puts a flat prior in place of the model's.
	flat bool
	// kept has the series that say something, and rows the first row that each had in the whole chain.
	kept *chain.Chain
	rows []int
	// passedOver are the warnings about the others.
	passedOver []core.Warning

	estimate core.BatchEstimate
	// near has a nonlinear model's paths at the best values so far, which gave highest.
	near    []*iterate.Solution
	highest float64

	tried        bool
	firstFailure error
	began        time.Time
	building     time.Duration
}

func newLikelihood(ctx context.Context, p Problem) (l *likelihood, err error) {
	p.Smoother.Quiet = true
	l = &likelihood{Problem: p, ctx: ctx, highest: math.Inf(-1), began: time.Now()}
	if l.free, err = p.indices(); err != nil {
		return nil, err
	}
	if err := l.keepInformative(); err != nil {
		return nil, err
	}
	l.Smoother.Hold(l.kept)
	l.loadings = findLoadings(l.kept, l.free)
	return l, nil
}

func (l *likelihood) values(system *sde.System) []float64 {
	values := make([]float64, len(l.free))
	for k, i := range l.free {
		values[k] = system.Values[i]
	}
	return values
}

func (l *likelihood) problem(start []float64) mle.Problem {
	system := l.Chain.System
	p := mle.Problem{LogLikelihood: l.evaluate, Start: start, Rough: !system.Linear() || l.Smoother.Bits == 32, Progress: l.Progress}
	scales := system.Scales()
	for _, i := range l.free {
		p.Positive = append(p.Positive, scales[i])
	}
	if l.kept.Rows.Rows() >= longRows {
		p.Pilot = func() (*mle.Pilot, error) { return l.pilot(start) }
	}
	if l.Smoother.Scores(l.kept) {
		p.Score = func(gradient, values []float64) (float64, error) { return l.score(gradient, values, p) }
	}
	return p
}

// parameters returns all of the model's, with the given values for the free ones.
func (l *likelihood) parameters(values []float64) []float64 {
	all := slices.Clone(l.kept.System.Values)
	for k, i := range l.free {
		all[i] = values[k]
	}
	return all
}

// at returns the chain of the model with the given values, and a place for its result.
func (l *likelihood) at(values []float64) (*chain.Chain, *solve.Posterior, error) {
	c := *l.kept
	var err error
	if c.System, err = c.System.With(l.parameters(values)); err != nil {
		return nil, nil, err
	}
	if l.flat {
		c.System = withFlatPrior(c.System)
	}
	return &c, l.Smoother.NewPosterior(&l.estimate, &c), nil
}

// total returns the log-likelihood in a posterior, or the first series' error with its row counted in the whole chain.
func (l *likelihood) total(p *solve.Posterior, err error) (float64, error) {
	if err != nil {
		return math.Inf(-1), err
	}
	l.building += p.Summary().Build
	if failed := p.Conclude(); len(failed) > 0 {
		return math.Inf(-1), solve.ShiftRow(p.Errors[failed[0]], l.rows[failed[0]])
	} else if !p.Estimate.HasLikelihood {
		return math.Inf(-1), &core.OptionError{Option: "Device", Reason: "the reference gives no likelihood where the data leave a state undetermined"}
	}
	return p.Estimate.LogLikelihood, nil
}

// run returns the log-likelihood at the chain's values. A nonlinear model starts from near, which may be nil.
func (l *likelihood) run(c *chain.Chain, p *solve.Posterior, near []*iterate.Solution, floor float64) (float64, error) {
	// Steps chosen where the likelihood was this much lower may be for a very different path.
	const replanGain = 2
	if c.System.Linear() {
		return l.total(p, l.Smoother.Linear(l.ctx, c, solve.Likelihood, p))
	}
	solutions, err := l.Smoother.Likelihood(l.ctx, c, p, near, floor)
	found, err := l.total(p, err)
	if err == nil && near != nil && found > l.highest+replanGain {
		own := p.For(c)
		replanned, err := l.Smoother.Replan(l.ctx, c, own, solutions)
		if again, err := l.total(own, err); err == nil {
			solutions, found = replanned, again
		}
	}
	if err == nil && found > l.highest {
		l.near, l.highest = solutions, found
	}
	return found, err
}

func (l *likelihood) evaluate(values []float64, floor float64) (float64, error) {
	c, p, err := l.at(values)
	if err != nil {
		return l.judge(0, err)
	}
	offset := l.loadings.logScale(c.System.Values)
	found, err := l.run(c, p, l.near, floor-offset)
	return l.judge(found+offset, err)
}

func (l *likelihood) score(gradient, values []float64, posed mle.Problem) (float64, error) {
	c, p, err := l.at(values)
	if err != nil {
		return l.judge(0, err)
	}
	slopes := make([]solve.Slope, len(values))
	for k, value := range values {
		// One that may change sign can be near zero by chance, and then has the size of its start.
		if slopes[k] = (solve.Slope{Parameter: l.free[k], Scale: math.Abs(value)}); !posed.Positive[k] {
			slopes[k].Scale = cmp.Or(max(slopes[k].Scale, math.Abs(posed.Start[k])/1000), 1)
		}
	}
	found, err := l.Smoother.Score(l.ctx, c, slopes, p)
	total, err := l.total(p, err)
	if err != nil {
		return l.judge(0, err)
	}
	copy(gradient, found)
	l.loadings.addSlopes(gradient, c.System.Values, slopes)
	return l.judge(total+l.loadings.logScale(c.System.Values), nil)
}

// judge gives -Inf for a failure that other values might mend.
func (l *likelihood) judge(found float64, err error) (float64, error) {
	first := !l.tried
	if l.tried = true; err == nil {
		return found, nil
	}
	if _, data := errors.AsType[*core.DataError](err); !solve.OfSeries(err) || data && first {
		return 0, err
	}
	if first {
		// Not wrapped if unconverged, since that error promises a result.
		if l.firstFailure = err; errors.Is(err, core.ErrNotConverged) {
			l.firstFailure = &core.NumericalError{Row: -1, Reason: "no starting values could be smoothed: " + err.Error()}
		}
	}
	return math.Inf(-1), nil
}

// betterAfresh reports whether a nonlinear model has a better path at the best values than
// the one that the search carried there from its start.
func (l *likelihood) betterAfresh(best *mle.Result) (bool, error) {
	const clearly = 0.5 // which is what moving a parameter by a standard error costs
	c, p, err := l.at(best.Values)
	if err != nil || c.System.Linear() {
		return false, err
	}
	near, highest := l.near, l.highest
	found, err := l.run(c, p, nil, math.Inf(-1))
	if err == nil && found > highest+clearly {
		return true, nil
	} else if l.near, l.highest = near, highest; solve.OfSeries(err) {
		err = nil
	}
	return false, err
}

// conclude evaluates the best values once more, for their summary.
func (l *likelihood) conclude(result *Result) error {
	c, p, err := l.at(result.Values)
	if err != nil {
		return err
	}
	l.Smoother.Quiet, l.highest = false, math.Inf(1)
	if result.LogLikelihood, err = l.run(c, p, l.near, math.Inf(-1)); err != nil {
		return err
	}
	for i := 0; i < c.Count() && !c.System.Linear(); i++ {
		p.WarnOfMisfit(i, p.Innovations[i], solve.BadStart)
	}
	warnOfOpen(c, p)
	result.Summary = *p.Summary()
	for k, warning := range result.Summary.Warnings {
		if warning.Option == "Fit" { // which has just been done
			result.Summary.Warnings[k].Option = ""
		}
		if warning.Row >= 0 {
			i, _ := slices.BinarySearch(c.Starts, warning.Row+1)
			result.Summary.Warnings[k].Row += l.rows[i-1] - c.Starts[i-1]
		}
	}
	result.Summary.Warnings = append(l.passedOver, result.Summary.Warnings...)
	result.Summary.Build, result.Summary.Solve = l.building, max(0, time.Since(l.began)-l.building)
	return nil
}
