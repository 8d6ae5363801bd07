package solve

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// Filter estimates each row of every series from the rows up to it: for a nonlinear
// model by the extended filter, in float64 on the Go engine.
func (s Solver) Filter(ctx context.Context, c *chain.Chain, p *Posterior) error {
	if c.System.Linear() {
		return s.Linear(ctx, c, Filter, p)
	}
	if s.Reference {
		p.NoteRetry("ran in Go: the reference has no extended filter")
	}
	s.Reference, s.Bits, s.TwoFilter = false, 64, false
	c.Validate(ctx, p.Errors)
	err := s.EachSeries(ctx, c, p, false, func(s Solver, _ int, c *chain.Chain, p *Posterior) error { return s.extendedFilter(ctx, c, p) })
	for _, i := range p.Sound() {
		if !s.Quiet && !c.System.Continuous {
			p.WarnOfMisfit(i, p.Innovations[i], lostTrack)
		}
	}
	return err
}

// SizesAt measures a nonlinear model at one state.
func SizesAt(ctx context.Context, c *chain.Chain, state []float64) chain.Sizes {
	sizes := chain.Measure(c.Timeline(), state)
	sizes.Exact = c.Noiseless(ctx)
	return sizes
}

func (s Solver) extendedFilter(ctx context.Context, c *chain.Chain, p *Posterior) error {
	c = c.Levelled()
	mean := c.System.PriorMean
	if c.Start != nil {
		mean = c.Start.B
	}
	sizes := SizesAt(ctx, c, mean)
	p.WarnOfAngles(c.System, sizes)
	inOrder := s
	inOrder.Sequential = true
	err := s.Climb(ctx, inOrder.Ladder(ctx, c, sizes), c.System, engine.Load{}, p, func(a Attempt) error {
		if !c.System.Continuous || s.Euler {
			return s.filterOnce(ctx, c, 0, a, sizes, p)
		}
		return s.filterContinuous(ctx, c, a, sizes, p)
	})
	if doubt, ok := errors.AsType[*Doubt](err); ok && s.Euler {
		return eulerDiverges(c, doubt.row, sizes)
	} else if ok {
		return cmp.Or(c.DiffusionFault(nodes.Path{Times: c.Rows.Times[:1], States: mean}), doubt.Refusal())
	}
	return err
}

// filterContinuous takes continuous observations as samples by the trapezoid rule,
// and halves the steps until that changes nothing that matters.
func (s Solver) filterContinuous(ctx context.Context, c *chain.Chain, a Attempt, sizes chain.Sizes, p *Posterior) error {
	// A halving removes three quarters of the error, so a third of the change is left: 0.001 deviations.
	const change = 3e-3
	var means, sds []float64
	for level, warned := 0, len(p.Summary().Warnings); ; level++ {
		p.Summary().Warnings = p.Summary().Warnings[:warned] // those of longer steps no longer hold
		if err := s.filterOnce(ctx, c, level, a, sizes, p); err != nil {
			return err
		}
		settled := level > 0
		for k := 0; settled && k < len(sds); k++ {
			sd := max(p.Estimate.SDs[k], sizes.Deviation[k%p.Estimate.States]/100)
			settled = !(math.Abs(p.Estimate.Means[k]-means[k])+math.Abs(p.Estimate.SDs[k]-sds[k]) > change*sd)
		}
		if settled {
			return nil
		}
		means, sds = append(means[:0], p.Estimate.Means...), append(sds[:0], p.Estimate.SDs...)
	}
}

// filterOnce runs the kernel on steps that are halved that many times.
func (s Solver) filterOnce(ctx context.Context, c *chain.Chain, halvings int, a Attempt, sizes chain.Sizes, p *Posterior) (err error) {
	timeline, continuous := c.Timeline(), c.System.Continuous
	rule := map[bool]nodes.Rule{false: nodes.AtMiddle, true: nodes.AtStart}[s.Euler]
	if timeline, err = timeline.Refine(nodes.Halved(timeline.Steps(s.MaxStep), halvings), rule, continuous); err != nil {
		if s.MaxStep > 0 && halvings == 0 {
			return &core.OptionError{Option: "MaxStep", Reason: err.Error()}
		}
		return err
	}
	if continuous {
		if err := timeline.Sample(ctx, nil, nil); err != nil {
			return err
		}
	}
	start, tables := startOf(c, a.Arithmetic, sizes), p.tablesFor(timeline)
	task := s.filtering(timeline, a.Arithmetic, sizes, start)
	task.Means, task.SDs, task.Covariances, task.Settings.Covariances = tables[0], tables[1], tables[2], s.Covariances
	session, err := a.Engine.Open(ctx, task)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, session.Close()) }()
	reports, err := session.Apply(ctx, gen.ExtendedFilter)
	if err = cmp.Or(err, session.Collect(ctx)); err != nil {
		return err
	}
	session.Describe(p.Summary())
	p.Summary().Method, p.Summary().BlockSize = "extended-filter", 0
	r := &reports[0]
	r.LogDet += 2 * timeline.DensityConstant(ctx)
	err = verdict(r, timeline, 0, a.Arithmetic, Filter)
	// Rounding can pass for divergence, until the arithmetic is beyond suspicion.
	if !s.Euler && !s.Predicts && (err == nil || isDoubt(err) && a.Pairs) {
		err = cmp.Or(p.judgeTrack(timeline, tables[0], r), err)
	}
	if err != nil {
		return err
	}
	p.warnOfBlur(r, c.System, sizes)
	if p.Fill(timeline, tables); continuous {
		p.fillBeforeRows(timeline, tables)
	}
	if peak := p.accept(r, timeline, 0, start, Filter); c.Continues {
		return p.keepLast(session, r, start, peak)
	}
	return nil
}

func (s Solver) filtering(timeline *nodes.Timeline, a Arithmetic, sizes chain.Sizes, start *chain.Belief) engine.Task {
	task := s.following(timeline, sizes.Deviation)
	// A short series takes less time than compiling for lanes. Go functions are spared the wild states that a guess can lead to.
	const short = 1 << 13
	task.Serial = s.Sequential || timeline.Len() < short && s.crowd == nil || timeline.System.Symbolic == nil || a.Pairs
	task.Start, task.Floor = start.Element, sizes.Floors(timeline)
	settings := &task.Settings
	settings.Pairs, settings.Wide, settings.Sequential = a.Pairs, a.Wide, true
	settings.Weighted, settings.Exact, settings.Predicts = len(timeline.Weights) > 0, sizes.Exact, s.Predicts
	return task
}

// fillBeforeRows gives each row the node just before its own, since its own has
// part of an observation that comes after it. The first row has the prior.
func (p *Posterior) fillBeforeRows(timeline *nodes.Timeline, tables Tables) {
	system, n := timeline.System, p.Estimate.States
	first := p.Rows(0, 1)
	first.CopyFrom(Tables{system.PriorMean, nil, system.PriorCovariance})
	for i := range n {
		first[1][i] = math.Sqrt(system.PriorCovariance[i*n+i])
	}
	for row := 1; row < p.Estimate.Rows(); row++ {
		for t, table := range p.Rows(row, row+1) {
			copy(table, tables[t][(timeline.Node(row)-1)*len(table):])
		}
	}
}

// Rough is a filter's path, good enough to start an iteration from.
type Rough struct {
	Means, SDs []float64
	// Surprise is the mean squared innovation. It is +Inf if the filter failed.
	Surprise float64
	// Fault is why it failed.
	Fault error
}

// RoughFilter filters samples from the prior of another system, iterating each update.
func (s Solver) RoughFilter(ctx context.Context, samples *nodes.Timeline, prior *sde.System, sizes chain.Sizes, caution int) (Rough, error) {
	size := samples.Len() * len(prior.States)
	rough := Rough{Means: make([]float64, size), SDs: make([]float64, size), Surprise: math.Inf(1)}
	// A state that only this prior makes finite has an unknown all the same, which stays unused.
	a := Arithmetic{Bits: 64, Wide: sizes.Vagueness(prior) > vagueFloat64}
	s.Euler = false
	sizes.Level = prior.PriorMean
	task := s.filtering(samples, a, sizes, chain.Prior(prior, sizes, a.Wide, sizes.Exact))
	task.Means, task.SDs, task.Caution, task.Settings.Rough = rough.Means, rough.SDs, caution, true
	reports, err := apply(ctx, s.Devices.Host, task, gen.ExtendedFilter)
	if err != nil {
		return rough, err
	}
	if r := reports[0]; r.Err != nil {
		rough.Fault = r.Err
	} else if rough.Fault = overflow(samples, rough.Means); rough.Fault == nil && linalg.Finite([]float64{r.Squares}) {
		rough.Surprise = r.Squares / max(1, r.Count)
	}
	return rough, nil
}
