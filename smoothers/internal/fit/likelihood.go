package fit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/diff/fd"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/derive"
	"github.com/bucy-go/bucy/smoothers/internal/iterate"
	"github.com/bucy-go/bucy/smoothers/internal/mle"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// likelihood evaluates a problem's log-likelihood, and remembers what makes the next evaluation quick.
type likelihood struct {
	Problem
	ctx  context.Context
	free []int
	// The search and this type's methods have coordinates for values.
	coordinates []coordinate
	loadings    loadings
	// flat puts a flat prior in place of the model's.
	flat bool
	// kept has the series that say something, and rows the first row that each had in the whole chain.
	kept *chain.Chain
	rows []int
	// passedOver are the warnings about the others.
	passedOver []core.Warning

	estimate core.BatchEstimate
	// near has a nonlinear model's paths at the best values so far, which with their offset gave highest.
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
	scales := p.Chain.System.Scales()
	for _, i := range l.free {
		l.coordinates = append(l.coordinates, coordinateOf(p.Chain.System.Limits[i], scales[i], p.Chain.System.Values[i]))
	}
	if l.kept = p.Chain; p.Sum != nil {
		return l, nil
	}
	if err := l.keepInformative(); err != nil {
		return nil, err
	}
	l.Smoother.Hold(l.kept)
	l.loadings = findLoadings(l.kept, l.free)
	return l, nil
}

// start returns the coordinates of the model's own values.
func (l *likelihood) start() []float64 {
	at := make([]float64, len(l.free))
	for k, i := range l.free {
		at[k] = l.coordinates[k].of(l.Chain.System.Values[i])
	}
	return at
}

// values returns those of the free parameters.
func (l *likelihood) values(at []float64) []float64 {
	values := make([]float64, len(at))
	for k, c := range l.coordinates {
		values[k] = c.value(at[k])
	}
	return values
}

// offset is what the search maximises besides the log-likelihood, given all the parameters.
func (l *likelihood) offset(parameters []float64) float64 {
	sum := l.loadings.logScale(parameters)
	for _, i := range l.free {
		if prior := l.Chain.System.Limits[i].Prior; prior != nil {
			sum += prior(parameters[i])
		}
	}
	return sum
}

// reporting returns the search's Progress, for one that follows that many evaluations.
func (l *likelihood) reporting(earlier int) func([]float64, float64, int) {
	if l.Progress == nil {
		return nil
	}
	return func(at []float64, found float64, evaluations int) {
		l.Progress(l.values(at), found-l.offset(l.parameters(at)), earlier+evaluations)
	}
}

func (l *likelihood) problem(start []float64) mle.Problem {
	system := l.Chain.System
	p := mle.Problem{LogLikelihood: l.evaluate, Start: start, Rough: !system.Linear() || l.Smoother.Bits == 32, Progress: l.reporting(0)}
	scales := system.Scales()
	for k, c := range l.coordinates {
		p.Positive, p.Noises = append(p.Positive, c.bounded()), append(p.Noises, c.near == 0 && (scales[l.free[k]] || system.Symbolic == nil))
	}
	if l.Sum != nil {
		return l.posedAcross(p)
	}
	p.Rugged = l.rugged(p.Noises)
	if l.kept.Rows.Rows() >= longRows {
		p.Pilot = func() (*mle.Pilot, error) { return l.pilot(start) }
	}
	if l.Smoother.Scores(l.kept) {
		p.Score = func(gradient, values []float64) (float64, error) { return l.score(gradient, values, p) }
	}
	return p
}

// rugged reports whether a path must follow nonlinear dynamics exactly, so that a wrong pace can fit some of the
// data well and leave the rest to the noise. Further starts are only tried where they cost seconds at most.
func (l *likelihood) rugged(noises []bool) bool {
	const mostRows = 2000
	system := l.kept.System
	return system.Drift.Nonlinear && slices.Contains(noises, false) && l.kept.Rows.Rows() <= mostRows &&
		!chain.Measure(l.kept.Timeline(), system.PriorMean).Noisy(system)
}

// parameters returns all of the model's, with the given values for the free ones.
func (l *likelihood) parameters(values []float64) []float64 {
	all := slices.Clone(l.kept.System.Values)
	for k, i := range l.free {
		all[i] = l.coordinates[k].value(values[k])
	}
	return all
}

// at returns the chain of the model with the given values, and a place for its result.
func (l *likelihood) at(values []float64) (*chain.Chain, *solve.Posterior, error) {
	return l.with(l.parameters(values))
}

// with is at, given all the parameters.
func (l *likelihood) with(parameters []float64) (*chain.Chain, *solve.Posterior, error) {
	c := *l.kept
	var err error
	if c.System, err = c.System.With(parameters); err != nil {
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
	offset := l.offset(c.System.Values)
	if err == nil && near != nil && found+offset > l.highest+replanGain {
		own := p.For(c)
		replanned, err := l.Smoother.Replan(l.ctx, c, own, solutions)
		if again, err := l.total(own, err); err == nil {
			solutions, found = replanned, again
		}
	}
	if err == nil && found+offset > l.highest {
		l.near, l.highest = solutions, found+offset
	}
	return found, err
}

func (l *likelihood) evaluate(values []float64, floor float64) (float64, error) {
	c, p, err := l.at(values)
	if err != nil {
		return l.judge(0, err)
	}
	offset := l.offset(c.System.Values)
	found, err := l.run(c, p, l.near, floor-offset)
	return l.judge(found+offset, err)
}

func (l *likelihood) score(gradient, values []float64, posed mle.Problem) (float64, error) {
	c, p, err := l.at(values)
	if err != nil {
		return l.judge(0, err)
	}
	slopes := l.slopes(values, posed)
	found, err := l.Smoother.Score(l.ctx, c, slopes, p)
	total, err := l.total(p, err)
	if err != nil {
		return l.judge(0, err)
	}
	l.chainRule(gradient, found, values, slopes)
	return l.judge(total+l.offset(c.System.Values), nil)
}

// slopes says how to differentiate by each free parameter.
func (l *likelihood) slopes(values []float64, posed mle.Problem) []solve.Slope {
	slopes := make([]solve.Slope, len(values))
	for k, value := range values {
		// One that may change sign can be near zero by chance, and then has the size of its start.
		if slopes[k] = (solve.Slope{Parameter: l.free[k], Scale: math.Abs(value * l.coordinates[k].rate(value))}); !posed.Positive[k] {
			slopes[k].Scale = cmp.Or(max(slopes[k].Scale, math.Abs(posed.Start[k])/1000), 1)
		}
		// Near a bound other than 0, a share of the distance from it would be lost in the value's rounding.
		slopes[k].Scale = max(slopes[k].Scale, math.Abs(l.coordinates[k].value(value))/1000)
	}
	return slopes
}

// chainRule turns a score in the parameters into the gradient that the search wants, with that of the offset.
func (l *likelihood) chainRule(gradient, score, values []float64, slopes []solve.Slope) {
	parameters := l.parameters(values)
	for k, slope := range slopes {
		gradient[k] = (score[k] + slopeOf(l.offset, parameters, slope)) * l.coordinates[k].rate(values[k])
	}
}

func slopeOf(f func(parameters []float64) float64, parameters []float64, slope solve.Slope) float64 {
	const share = 5e-6 // the cube root of the rounding
	moved := slices.Clone(parameters)
	return fd.Derivative(func(value float64) float64 {
		moved[slope.Parameter] = value
		return f(moved)
	}, parameters[slope.Parameter], &fd.Settings{Formula: fd.Central, Step: share * slope.Scale})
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
	if l.Sum != nil {   // whose paths are always found afresh
		return false, nil
	}
	c, p, err := l.at(best.Values)
	if err != nil || c.System.Linear() {
		return false, err
	}
	near, highest := l.near, l.highest
	found, err := l.run(c, p, nil, math.Inf(-1))
	if err == nil && found+l.offset(c.System.Values) > highest+clearly {
		return true, nil
	} else if l.near, l.highest = near, highest; solve.OfSeries(err) {
		err = nil
	}
	return false, err
}

// conclude evaluates the best values once more, for their summary.
func (l *likelihood) conclude(result *Result, best *mle.Result) error {
	if l.Sum != nil {
		return l.concludeAcross(result)
	}
	c, p, err := l.at(best.Values)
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
	derive.Doubt(l.ctx, c, p)
	result.Summary = *p.Summary()
	result.Summary.Warnings = l.warningsOfData(c, result.Summary.Warnings)
	result.Summary.Build, result.Summary.Solve = l.building, max(0, time.Since(l.began)-l.building)
	return nil
}

// warningsOfData counts the rows of a posterior's warnings in the whole chain, and adds those about the series passed over.
func (l *likelihood) warningsOfData(c *chain.Chain, warnings []core.Warning) []core.Warning {
	for k, warning := range warnings {
		if warning.Option == "Fit" { // which is being done
			warnings[k].Option = ""
		}
		if warning.Row >= 0 {
			i, _ := slices.BinarySearch(c.Starts, warning.Row+1)
			warnings[k].Row += l.rows[i-1] - c.Starts[i-1]
		}
	}
	return append(l.passedOver, warnings...)
}
