package solve

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

// mostSensitivities bounds the numbers that a score keeps, at a gigabyte.
const mostSensitivities = 1 << 27

// Scores reports whether Score can serve a chain.
func (s Solver) Scores(c *chain.Chain) bool {
	system := c.System
	if !system.Linear() || system.Symbolic == nil || s.Reference || s.Euler || s.Bits == 32 {
		return false
	}
	for _, change := range system.Symbolic.Switches { // a parameter that moves a switch moves the nodes too
		if change.Uses.Has(expr.Parameter) {
			return false
		}
	}
	words := 0
	for _, part := range plan.Split(system) {
		n := len(part.States)
		words += 2*n*n + n + len(part.Measurements)*(n+2)
	}
	vagueness := chain.Measure(c.Timeline(), nil).Vagueness(system)
	// The sensitivity to a prior variance is what is left after cancelling by its vagueness.
	for _, term := range system.Equations.PriorCovariance {
		if vagueness > vagueFloat64 && term.Node.Uses.Has(expr.Parameter) {
			return false
		}
	}
	return c.Rows.Rows()*words <= mostSensitivities && vagueness <= vagueBeyondPairs
}

// Slope asks for the derivative by a parameter, whose size is about Scale.
type Slope struct {
	Parameter int
	Scale     float64
}

// Score leaves in p the likelihood of a validated chain, and returns its derivatives
// unless some series has an error. One smoothing gives the derivatives by every
// step and measurement. Only how those change with a parameter comes from differences,
// which have no filter's rounding in them and are good to ten digits.
func (s Solver) Score(ctx context.Context, c *chain.Chain, slopes []Slope, p *Posterior) ([]float64, error) {
	c = linkedByPrior(c)
	laid, err := s.layOut(ctx, c, Arithmetic{}, p.Errors)
	if err != nil || cmp.Or(p.Errors...) != nil {
		return nil, err
	}
	run := linearRun{goal: score, sizes: chain.Measure(c.Timeline(), nil), sensitivities: spareTable(), carrier: new(engine.Carrier)}
	defer spareTables.Put(run.sensitivities)
	run.sizes.Exact = c.Noiseless(ctx)
	ladder := slices.DeleteFunc(s.Ladder(ctx, c, run.sizes), func(r rung) bool { return r.Reference })
	gradient := make([]float64, len(slopes))
	err = s.Climb(ctx, ladder, c.System, engine.Load{Rows: c.Rows.Rows(), Passes: 1 + len(slopes)}, p, func(a Attempt) error {
		run.Attempt = a
		err := cmp.Or(s.attempt(ctx, c, laid, run, p), cmp.Or(p.Errors...))
		run.Arithmetic = Arithmetic{Bits: 64}
		for k := 0; k < len(slopes) && err == nil; k++ {
			gradient[k], err = s.slope(ctx, c, laid, run, slopes[k])
		}
		return cmp.Or(err, run.carrier.Drop())
	})
	for _, i := range p.Where(isDoubt) {
		doubt, _ := errors.AsType[*Doubt](p.Errors[i])
		p.Errors[i] = doubt.Refusal()
	}
	if cmp.Or(p.Errors...) != nil && (isDoubt(err) || OfSeries(err)) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return gradient, nil
}

// linkedByPrior couples the states that the prior would at other values, so that all share one layout.
func linkedByPrior(c *chain.Chain) *chain.Chain {
	system, linked, n := *c.System, *c, len(c.System.States)
	for k, term := range system.Equations.PriorCovariance {
		if k/n < k%n && !term.Node.Is(0) {
			system.Links = append(slices.Clip(system.Links), [2]int{k / n, k % n})
		}
	}
	linked.System = &system
	return &linked
}

func (s Solver) slope(ctx context.Context, c *chain.Chain, laid steps, run linearRun, slope Slope) (float64, error) {
	// The cube root of the rounding balances a central difference's two errors.
	const share = 5e-6
	centre := c.System.Values[slope.Parameter]
	var at [2]float64
	var sums [2]engine.Report
	for side, sign := range [2]float64{-1, 1} {
		var err error
		at[side] = centre + sign*share*slope.Scale
		if sums[side], err = s.weigh(ctx, c, laid, run, slope.Parameter, at[side]); OfSeries(err) { // the edge of the values allowed
			at[side] = centre
			sums[side], err = s.weigh(ctx, c, laid, run, slope.Parameter, centre)
		}
		if err != nil {
			return 0, err
		}
	}
	if at[0] == at[1] {
		return 0, nil
	}
	return (sums[1].MeanTerms - sums[0].MeanTerms + (sums[1].VarianceTerms - sums[0].VarianceTerms)) / (at[1] - at[0]), nil
}

// weigh sums the model's numbers, at another value of one parameter, times their sensitivities.
func (s Solver) weigh(ctx context.Context, c *chain.Chain, laid steps, run linearRun, parameter int, value float64) (sum engine.Report, err error) {
	values, timeline := slices.Clone(c.System.Values), *laid.Timeline
	values[parameter], laid.Timeline = value, &timeline
	if timeline.System, err = c.System.With(values); err != nil {
		return sum, err
	}
	if laid.forcing != nil && expr.Mentions(c.System.Symbolic.Drift, expr.Parameter, parameter) {
		faults := make([]error, c.Count())
		if laid.forcing, err = s.force(ctx, &timeline, faults); cmp.Or(err, cmp.Or(faults...)) != nil {
			return sum, cmp.Or(err, cmp.Or(faults...))
		}
	}
	task := s.linearTask(ctx, c, laid, run)
	task.Start, task.Ahead = chain.Identity(len(c.System.States)), gen.Score
	reports, err := apply(ctx, run.Engine, task, gen.Score)
	for _, r := range reports {
		sum.MeanTerms, sum.VarianceTerms, err = sum.MeanTerms+r.MeanTerms, sum.VarianceTerms+r.VarianceTerms, cmp.Or(err, r.Err)
	}
	return sum, err
}
