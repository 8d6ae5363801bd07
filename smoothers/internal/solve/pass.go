package solve

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// Linearisation says how a nonlinear model is made linear about a path.
type Linearisation struct {
	Timeline *nodes.Timeline
	// Typical is each state's usual standard deviation.
	Typical []float64
	// Shot takes each step along the flow, and not by the midpoint or Euler's rule.
	Shot bool
	// Halved takes each step of the midpoint rule in two halves, with no node between them.
	Halved bool
	// Objective is Energy, MAP or Marginal. For the last, Tilt has the linear cost of each step.
	Objective Objective
	Tilt      []float64
	// Caution is that of the stand-ins.
	Caution int
}

// Merit is a path's cost, and the distance by which it misses its constraints
// (the equations with no noise), in typical standard deviations.
type Merit struct{ Cost, Violation float64 }

// Pass solves the only series of a chain, linearised about a current path, for a
// proposed one. Its methods are those that an iteration needs.
type Pass struct {
	engine.Session
	Linearisation
	// End, if set, gets the spread of the belief after the last node from each proposal.
	End     *chain.Belief
	solver  Solver
	chain   *chain.Chain
	attempt Attempt
	sizes   chain.Sizes
	goal    Goal
	task    engine.Task
	start   *chain.Belief
	last    engine.Report
	// constant is the timeline's DensityConstant, once that is needed.
	constant func() float64
	// reference is the last solution from package core, where that is what solves.
	reference *core.Estimate
	closers   []func() error
}

// sampleTables holds those into which continuous observations are turned, for the next pass.
var sampleTables sync.Pool

// OpenPass proposes the path in the first of the tables, which have a row for each
// node. Under the goal Likelihood, states may be left undetermined.
func (s Solver) OpenPass(ctx context.Context, c *chain.Chain, l Linearisation, a Attempt, sizes chain.Sizes, goal Goal, tables Tables) (_ *Pass, err error) {
	p := &Pass{Linearisation: l, solver: s, chain: c, attempt: a, sizes: sizes, goal: goal, start: startOf(c, a.Arithmetic, sizes)}
	defer func() {
		if err != nil {
			err = cmp.Or(err, p.Close())
		}
	}()
	if c.System.Continuous {
		held, _ := sampleTables.Get().(*[2][]float64)
		if held == nil {
			held = new([2][]float64)
		}
		sampled := *l.Timeline
		err = sampled.Sample(ctx, held[0], held[1])
		p.Timeline, held[0], held[1] = &sampled, sampled.Values, sampled.Weights
		p.closers = append(p.closers, func() error { sampleTables.Put(held); return nil })
		if err != nil {
			return nil, err
		}
	}
	p.task = s.task(c, p.Timeline, Smooth, a.Arithmetic, sizes)
	p.task.Caution, p.constant = l.Caution, sync.OnceValue(func() float64 { return p.Timeline.DensityConstant(ctx) })
	task, settings := &p.task, &p.task.Settings
	task.Start, task.Penalty, task.Pushes = p.start.Element, reciprocals(l.Typical), l.Tilt
	task.Means, task.SDs, task.Covariances = tables[0], tables[1], tables[2]
	settings.Iterated, settings.Shot, settings.Halved = true, l.Shot, l.Halved
	// Where the divergence term is empty, both objectives share the kernels of the default.
	settings.Energy = l.Objective != MAP && Tilts(c.System)
	if settings.Tilted = l.Objective == Marginal; settings.Tilted {
		settings.Sensitivities, task.Matrices = plan.ForTilt, new([]float64)
	}
	if l.Shot {
		shooter, err := s.newShooter(ctx, p.Linearisation)
		if err != nil {
			return nil, err
		}
		task.ShotSteps, task.Reshoot, p.closers = shooter.steps, shooter.shoot, append(p.closers, shooter.Close)
	}
	if p.Session, err = a.Engine.Open(ctx, *task); err != nil {
		return nil, err
	}
	p.closers = append(p.closers, p.Session.Close)
	return p, nil
}

// Tilts reports whether the divergence term can differ from zero.
func Tilts(system *sde.System) bool {
	return system.Drift.Nonlinear && (system.Symbolic == nil || !system.Symbolic.Divergence.Is(0))
}

// Close frees the pass's memory.
func (p *Pass) Close() (err error) {
	for _, release := range slices.Backward(p.closers) {
		err = errors.Join(err, release())
	}
	return err
}

// SetCaution changes that of the stand-ins, from the next Evaluate on.
func (p *Pass) SetCaution(level int) error {
	p.Caution = level
	return p.Session.SetCaution(level)
}

// Evaluate returns the merit of the proposed path, which is infinite outside the model's domain.
func (p *Pass) Evaluate(ctx context.Context) (Merit, error) {
	reports, err := p.Reduce(ctx)
	if err != nil {
		return Merit{}, err
	}
	if r := reports[0]; r.Err == nil && linalg.Finite([]float64{r.Cost, r.Violation}) {
		return Merit{r.Cost + p.Timeline.Constant, r.Violation}, nil
	}
	return Merit{Cost: math.Inf(1)}, nil
}

// OutOfDomain names the expression for which the proposed path has no cost.
func (p *Pass) OutOfDomain() error {
	path, err := p.Proposed()
	reader := p.Timeline.NewReader()
	reader.Path, reader.Observed, reader.Diverges = path, false, p.Objective == MAP
	if err = cmp.Or(err, reader.Fault(0, p.Timeline.Len())); err != nil {
		return err
	} else if p.Shot {
		return &core.NumericalError{Row: -1, Reason: "the drift cannot be followed from one row of the starting path to the next"}
	}
	return &Doubt{lostDigits, -1, "the cost of the starting path overflowed"}
}

// Propose follows Evaluate. It makes the proposed path current and proposes the next,
// and returns the largest change in standard deviations. Early iterations need only
// a direction, so a failed check is an error only if it spoils that.
func (p *Pass) Propose(ctx context.Context) (step float64, err error) {
	var current []float64
	if p.attempt.Reference {
		if current, err = p.Proposed(); err != nil {
			return 0, err
		}
	}
	reports, err := p.Smooth(ctx)
	if err != nil {
		return 0, err
	}
	if p.End != nil {
		p.End.Wide = p.start.Wide
		if p.End.Element, err = p.Last(); err != nil {
			return 0, err
		}
	}
	p.last = reports[0] // whose tables the session's next call reuses
	p.last.Shift, p.last.Blur, p.last.Peak = slices.Clone(p.last.Shift), slices.Clone(p.last.Blur), slices.Clone(p.last.Peak)
	if p.attempt.Reference {
		return p.proposeByReference(ctx, current)
	}
	if math.IsNaN(p.last.Step+p.last.LogDet) || p.last.Singular >= 0 && !p.attempt.Sequential {
		return 0, p.Verdict()
	}
	return p.last.Step, nil
}

// FilterAbout leaves in the tables the filter of the model linearised about the proposed path.
func (p *Pass) FilterAbout(ctx context.Context) error {
	path, err := p.Proposed()
	if err != nil {
		return err
	} else if _, err := p.Reduce(ctx); err != nil {
		return err
	}
	p.Reject() // which puts the path where the kernel reads it
	reports, err := p.Filter(ctx)
	if err != nil {
		return err
	} else if err := cmp.Or(verdict(&reports[0], p.Timeline, 0, p.attempt.Arithmetic, Filter), p.Collect(ctx)); err != nil {
		return err
	}
	floats.Add(p.task.Means, path)
	return nil
}

// Verdict judges the last proposal.
func (p *Pass) Verdict() error {
	if p.attempt.Reference {
		return nil
	}
	return verdict(&p.last, p.Timeline, 0, p.attempt.Arithmetic, p.goal)
}

// Result returns what the last proposal found of the model linearised about the current path.
// The log-likelihood is only right if the objective added nothing to the energy.
func (p *Pass) Result() (logLikelihood float64, v Innovations) {
	if _, logLikelihood, v = account(&p.last, p.Timeline, 0, p.start); p.attempt.Reference {
		logLikelihood = p.reference.LogLikelihood
	}
	return logLikelihood - p.constant(), v
}

// Finish leaves the proposed path and the last deviations in the tables, and says in notes what ran.
func (p *Pass) Finish(ctx context.Context, notes *Posterior) error {
	describe(notes.Summary(), p.Session, p.task)
	if err := p.Collect(ctx); err != nil || !p.attempt.Reference {
		notes.warnOfBlur(&p.last, p.chain.System, p.sizes)
		return err
	}
	copy(p.task.SDs, p.reference.SDs)
	copy(p.task.Covariances, p.reference.Covariances)
	notes.describeReference(p.reference, p.Timeline)
	return nil
}

// Retilt follows Propose under the marginal objective, and sets the Tilt to the linear cost that its weights give at the proposed path.
func (p *Pass) Retilt(ctx context.Context) error {
	task := p.solver.following(p.Timeline, p.Typical)
	path, err := p.Look()
	if err = cmp.Or(err, p.CollectMatrices()); err != nil {
		return err
	}
	task.Path, task.Matrices, task.Means, task.Settings.Sensitivities = path, p.task.Matrices, p.Tilt, plan.ForTilt
	_, err = apply(ctx, p.solver.Devices.Host, task, gen.Tilt)
	return err
}
