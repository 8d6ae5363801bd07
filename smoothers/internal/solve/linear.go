package solve

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

// Linear estimates every series of a linear model. The error of one is left in p.
func (s Solver) Linear(ctx context.Context, c *chain.Chain, goal Goal, p *Posterior) error {
	p.Summary().Method, p.Summary().Objective = "filter", ""
	if goal.smooths() {
		p.Summary().Method, p.Summary().Objective = "rts", MAP
	}
	if clear(p.Errors); !s.trustsKernels(ctx, c) {
		c.Validate(ctx, p.Errors)
	}
	if err := p.Within(c, p.Sound(), func(c *chain.Chain, p *Posterior) error { return s.climbLinear(ctx, c, goal, p, false) }); err != nil {
		return err
	}
	if goal == Filter {
		if err := s.settle(ctx, c, p); err != nil {
			return err
		}
	}
	return s.warnOfLinearMisfit(ctx, c, p)
}

// trustsKernels reports whether the data can go straight to the kernels. Any bad
// cell fails their checks, and is only then looked for, which spares good data a pass.
func (s Solver) trustsKernels(ctx context.Context, c *chain.Chain) bool {
	if s.Reference || s.MaxStep > 0 || c.System.UsesTime() ||
		!parallel.All(ctx, c.Rows.Inputs, linalg.Finite) || !parallel.All(ctx, c.Rows.Weights, positive) {
		return false
	}
	m := len(c.System.Measurements)
	for i, origin := range c.Origins { // no step or measurement need use a last row
		last := c.Starts[i+1] - 1
		if origin-origin != 0 || !linalg.Finite(c.Rows.Times[last:last+1]) ||
			slices.ContainsFunc(c.Rows.Values[last*m:][:m], func(y float64) bool { return math.IsInf(y, 0) }) {
			return false
		}
	}
	return true
}

func positive(numbers []float64) bool {
	for _, x := range numbers {
		if !(x > 0 && x <= math.MaxFloat64) {
			return false
		}
	}
	return true
}

func isDoubt(err error) bool {
	_, doubt := errors.AsType[*Doubt](err)
	return doubt
}

// climbLinear tries all series on the first rung, and on each later one those still
// in doubt. If settling, the first rung has failed, and a filter's every row must hold.
func (s Solver) climbLinear(ctx context.Context, c *chain.Chain, goal Goal, p *Posterior, settling bool) error {
	sizes := chain.Measure(c.Timeline(), nil)
	sizes.Exact = sizes.Exact || (s.Bits == 32 || settling) && c.Noiseless(ctx)
	ladder, pending := s.Ladder(ctx, c, sizes), p.Sound()
	if settling && len(ladder) > 1 {
		ladder = ladder[1:]
	}
	err := s.Climb(ctx, ladder, c.System, engine.Load{Rows: c.Rows.Rows(), Passes: 1}, p, func(a Attempt) error {
		if err := p.Within(c, pending, func(c *chain.Chain, p *Posterior) error {
			return s.onTimeline(ctx, c, a.Arithmetic, p, func(c *chain.Chain, steps steps, p *Posterior) error {
				if a.Reference {
					return s.linearReference(ctx, c, goal, p)
				}
				return s.attempt(ctx, c, steps, linearRun{Attempt: a, goal: goal, sizes: sizes, strict: settling || a.decidesRank()}, p)
			})
		}); err != nil {
			return err
		}
		for _, i := range p.Where(isDoubt) {
			p.Errors[i] = cmp.Or(c.Fault(ctx, i), p.Errors[i])
		}
		if pending = p.Where(isDoubt); len(pending) == 0 {
			return nil
		}
		sizes.Exact = c.Noiseless(ctx) // noise that varies is only searched for zeros after a failure
		return p.Errors[pending[0]]
	})
	if !isDoubt(err) {
		return err
	}
	for _, i := range pending {
		doubt, _ := errors.AsType[*Doubt](p.Errors[i])
		if p.Errors[i] = doubt.Refusal(); s.Euler {
			p.Errors[i] = eulerDiverges(c, doubt.row, sizes)
		}
	}
	return nil
}

// settle does again, in safer arithmetic, a filter's first rows: those at which the
// unknowns are barely determined. No later row depends on how they came out.
func (s Solver) settle(ctx context.Context, c *chain.Chain, p *Posterior) error {
	unsettled := slices.DeleteFunc(p.Sound(), func(i int) bool { return p.Innovations[i].unsettledRows == 0 })
	if len(unsettled) == 0 {
		return nil
	}
	heads := c.Select(unsettled, func(i int) int { return p.Innovations[i].unsettledRows })
	own := p.For(heads)
	if err := s.climbLinear(ctx, heads, Filter, own, true); err != nil {
		return err
	}
	for k, i := range unsettled {
		p.Series(i).CopyFrom(own.Series(k))
		p.Errors[i] = own.Errors[k]
	}
	p.Summary().Build += own.Summary().Build
	p.NoteRetry("the first rows, which barely determine the starting state, were filtered again with more digits")
	return nil
}

// linearRun is how to make one attempt.
type linearRun struct {
	Attempt
	goal  Goal
	sizes chain.Sizes
	// strict makes a filter's unsettled rows a doubt about the series.
	strict bool
	// sensitivities receives those that the score needs, unless the carrier keeps them on a device.
	sensitivities *[]float64
	carrier       *engine.Carrier
}

// attempt runs the kernels once, and records each series' verdict.
func (s Solver) attempt(ctx context.Context, c *chain.Chain, steps steps, run linearRun, p *Posterior) (err error) {
	start, tables := startOf(c, run.Arithmetic, run.sizes), p.tablesFor(steps.Timeline)
	task := s.linearTask(ctx, c, steps, run)
	task.Start, task.Means, task.SDs, task.Covariances = start.Element, tables[0], tables[1], tables[2]
	session, err := run.Engine.Open(ctx, task)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, session.Close()) }()
	if _, err := session.Reduce(ctx); err != nil {
		return err
	}
	expand := session.Smooth
	if !run.goal.smooths() {
		expand = map[Goal]func(context.Context) ([]engine.Report, error){Filter: session.Filter, Likelihood: session.Likelihood}[run.goal]
	}
	reports, err := expand(ctx)
	if err != nil {
		return err
	}
	for i := range reports {
		r := &reports[i]
		if run.strict && run.goal == Filter && r.Doubt < 0 {
			r.Doubt = r.Unsettled
		}
		if p.Errors[i] = verdict(r, steps.Timeline, i, run.Arithmetic, run.goal); p.Errors[i] != nil {
			continue
		}
		p.warnOfBlur(r, c.System, run.sizes)
		if peak := p.accept(r, steps.Timeline, i, start, run.goal); c.Continues {
			if err := p.keepLast(session, r, start, peak); err != nil {
				return err
			}
		}
	}
	describe(p.Summary(), session, task)
	if run.goal == score || run.goal == Likelihood {
		return nil
	}
	if err := session.Collect(ctx); err != nil {
		return err
	}
	p.Fill(steps.Timeline, tables)
	for i := 0; i < c.Count() && run.Bits == 32 && !run.Pairs; i++ {
		if p.Errors[i] == nil {
			p.Errors[i] = p.doubtRates(c, i, run.sizes)
		}
	}
	return nil
}

func (s Solver) linearTask(ctx context.Context, c *chain.Chain, steps steps, run linearRun) engine.Task {
	task := s.task(c, steps.Timeline, run.goal, run.Arithmetic, run.sizes)
	task.Pushes, task.Settings.Forced = steps.forcing, steps.forcing != nil
	if task.Matrices, task.Carrier = run.sensitivities, run.carrier; run.goal == score {
		task.Settings.Sensitivities = plan.ForScore
	}
	if run.Bits == 32 {
		task.Units = unitsOf(run.sizes, c.System)
	}
	task.Settings.Alike = alike(ctx, c, steps.Timeline, run.sizes)
	if c.System.Continuous {
		task.Settings.Gaps = task.Settings.Weighted || steps.HasGaps(ctx)
		task.Settings.Backward = task.Settings.Euler && task.TwoFilter
	}
	return task
}
