package solve

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// steps is how a linear model crosses the time between its rows.
type steps struct {
	*nodes.Timeline
	// forcing is nil, or has what a term in t adds to each step.
	forcing []float64
}

// onTimeline works on the series whose steps can be laid out, and gives the others
// their errors. Series that are too much together are taken in halves.
func (s Solver) onTimeline(ctx context.Context, c *chain.Chain, a Arithmetic, p *Posterior, work func(*chain.Chain, steps, *Posterior) error) error {
	clear(p.Errors)
	laid, err := s.layOut(ctx, c, a, p.Errors)
	if laid.forcing != nil {
		defer spareTables.Put(&laid.forcing)
	}
	again := func(c *chain.Chain, p *Posterior) error { return s.onTimeline(ctx, c, a, p, work) }
	switch sound := p.Sound(); {
	case err != nil && !OfSeries(err):
		return err
	case len(sound) < c.Count():
		return p.Within(c, sound, again)
	case err != nil && c.Count() == 1:
		p.Errors[0] = err
		return nil
	case err != nil: // only their sum is too many
		return errors.Join(p.Within(c, sound[:len(sound)/2], again), p.Within(c, sound[len(sound)/2:], again))
	}
	return work(c, laid, p)
}

// layOut stores the fault of each series that has one, in which case the steps are of no use.
func (s Solver) layOut(ctx context.Context, c *chain.Chain, a Arithmetic, faults []error) (laid steps, err error) {
	laid.Timeline = c.Timeline()
	var counts []int32
	rule, forced := nodes.AtStart, c.System.OnlyForced() && !s.Euler && !a.Reference
	switch {
	case (s.Euler || forced) && (s.MaxStep > 0 || c.System.Switches()):
		counts = laid.Steps(s.MaxStep)
	case !s.Euler && !forced && c.System.VariesInTime():
		if counts, err = laid.MagnusSteps(ctx, s.MaxStep, faults); err != nil {
			return laid, err
		}
		rule = nodes.Magnus
	}
	for i := 0; counts != nil && i < c.Count(); i++ {
		if faults[i] == nil && laid.Substeps(counts, i) > nodes.MostSubsteps {
			faults[i] = nodes.TooManySubsteps()
		}
	}
	if counts != nil && cmp.Or(faults...) == nil {
		if laid.Timeline, err = laid.Refine(counts, rule, false); err != nil {
			return laid, err
		}
	}
	if forced && cmp.Or(faults...) == nil {
		laid.forcing, err = s.force(ctx, laid.Timeline, faults)
	}
	return laid, err
}

// force integrates the terms in t of a linear drift over each step.
func (s Solver) force(ctx context.Context, timeline *nodes.Timeline, faults []error) ([]float64, error) {
	sizes, n := chain.Measure(timeline, nil), len(timeline.System.States)
	task := s.following(timeline, sizes.Deviation)
	task.Means, task.Memory = engine.Aligned(*spareTable(), timeline.Len()*n), memories(timeline.System, sizes)
	reports, err := apply(ctx, s.Devices.Host, task, gen.Force)
	if err != nil {
		return nil, err
	}
	for i, r := range reports {
		faults[i] = r.Err
		for node := timeline.Starts[i]; node <= r.Doubt && faults[i] == nil; node++ {
			if !linalg.Finite(task.Means[node*n:][:n]) {
				faults[i] = forcingFault(timeline, i, node)
			}
		}
	}
	return task.Means, nil
}

// memories returns for each state how long its part takes to forget forcing.
func memories(system *sde.System, sizes chain.Sizes) []float64 {
	all := len(system.States)
	memories := slices.Repeat([]float64{math.Inf(1)}, all)
	if slices.ContainsFunc(system.Symbolic.DriftJacobian, func(slope *expr.Node) bool { return slope.Uses.Has(expr.Input) }) {
		return memories
	}
	for _, part := range plan.Split(system) {
		var F []float64
		for _, i := range part.States {
			for _, j := range part.States {
				F = append(F, sizes.Numbers[plan.F][i*all+j])
			}
		}
		// That many time constants leave under 1e-19, even of a chain of equal ones.
		if n := len(part.States); linalg.SlowestDecay(F, n) > 0 {
			memories[part.States[0]] = float64(45+4*n) / linalg.SlowestDecay(F, n)
		}
	}
	return memories
}

// forcingFault explains a step whose forcing could not be integrated.
func forcingFault(timeline *nodes.Timeline, series, node int) error {
	const samples = 64
	reader := timeline.NewReader()
	for k := range samples + 1 {
		if err := reader.After(node-1, timeline.Length(node)*float64(k)/samples); err != nil {
			return err
		}
	}
	return &core.NumericalError{Row: timeline.Row(node) - timeline.RowStarts[series],
		Reason: "the drift's term in t changes too often to be followed across the gap before this row: split the series there"}
}

// following returns the task of a kernel that Follows, with the states' typical deviations.
func (s Solver) following(timeline *nodes.Timeline, typical []float64) engine.Task {
	fromStarts := *timeline
	fromStarts.Rule = nodes.AtStart
	return engine.Task{
		Timeline: &fromStarts, Crowd: s.crowd, Start: chain.Identity(len(typical)), Penalty: reciprocals(typical), Memory: make([]float64, len(typical)),
		Settings: plan.Settings{Bits: 64, Iterated: true, Follows: true, Lengths: timeline.Refined(), Euler: s.Euler},
	}
}

func reciprocals(numbers []float64) []float64 {
	result := make([]float64, len(numbers))
	for i, number := range numbers {
		result[i] = 1 / number
	}
	return result
}

// apply runs one kernel in a session of its own.
func apply(ctx context.Context, e *engine.Engine, task engine.Task, job gen.Job) ([]engine.Report, error) {
	session, err := e.Open(ctx, task)
	if err != nil {
		return nil, err
	}
	reports, err := session.Apply(ctx, job)
	return slices.Clone(reports), cmp.Or(err, session.Close())
}

// eulerDiverges suggests a step well within the fastest rate of the model and of its first measurements.
func eulerDiverges(c *chain.Chain, row int, sizes chain.Sizes) error {
	numbers, n := sizes.Numbers, len(c.System.States)
	if c.System.Linear() {
		reader := c.Timeline().NewReader()
		reader.Constants()
		numbers = reader.Numbers
	}
	rate, shrinking := 0.0, 0.0
	for _, part := range plan.Split(c.System) {
		rate = max(rate, numbers.Rate(part.States))
	}
	for i := range n {
		if !c.System.Diffuse(i) {
			shrinking += c.System.PriorCovariance[i*n+i] * numbers[plan.G][i*n+i]
		}
	}
	step := strconv.FormatFloat(min(0.1/max(rate, shrinking), sizes.Step/4), 'g', 1, 64)
	return &core.NumericalError{Row: row, Option: "MaxStep", Reason: "Euler's method diverges: use the default integrator, or try a longest step of " + step}
}
