package iterate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/family"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// series is the smoothing of one series of a nonlinear model.
type series struct {
	Smoother
	chain     *chain.Chain
	posterior *solve.Posterior
	goal      solve.Goal
	exact     bool
	// precision is the factor on the change at which iteration stops.
	precision float64
	// hopeless, if set, says whether to give up on a log-likelihood after that many iterations.
	hopeless func(logLikelihood float64, iterations int) bool
	// borrows lets the first solution whose nodes are the rows use the posterior's own tables.
	borrows bool
	// forecasts says that rows with no measurement follow those of the chain.
	forecasts bool
	// checks says that the MAP path is to be checked against the marginal one.
	checks bool
	// spare has the tables of a solution that is no longer wanted.
	spare solve.Tables
	// reported is the last Progress that the user was given.
	reported Progress
}

func (s Smoother) newSeries(ctx context.Context, solver solve.Solver, c *chain.Chain, p *solve.Posterior, goal solve.Goal) *series {
	s.Solver = solver
	return &series{Smoother: s, chain: c.Levelled().Centred(), posterior: p, goal: goal, exact: c.Noiseless(ctx), precision: 1}
}

// Solution is a path on a timeline, with what the search for it found.
type Solution struct {
	solve.Linearisation
	mesh   mesh
	sizes  chain.Sizes
	tables solve.Tables
	// end is the belief at the last node, if there is a forecast to make from it.
	end *chain.Belief

	iterations int
	cost       float64
	account
	// plain, if known, is the account without what the objective adds to the energy.
	plain *account
	// rate is the factor by which the changes last shrank.
	rate float64
	// confirmed is as in the walk that found it.
	stalled, confirmed bool
	// unconverged is empty, or says why the search has not converged.
	unconverged string
	// doubt is empty, or a warning that goes with the path.
	doubt string
}

// account is what a pass finds of the model linearised about a path.
type account struct {
	logLikelihood float64
	innovations   solve.Innovations
}

func (s *Solution) path() nodes.Path { return nodes.Path{Times: s.Timeline.Times, States: s.tables[0]} }

// start returns the solution as the start of another.
func (s *Solution) start() *start { return &start{path: s.path(), typical: s.Typical} }

// smooth finds the path from nothing.
func (s *series) smooth(ctx context.Context) (*Solution, error) {
	if system := s.chain.System; (s.Grid || s.StartFromGrid) && (system.Jumps() || system.Diffusion.Nonlinear || len(system.Densities()) > 0) {
		return nil, &core.OptionError{Option: "Method", Reason: "the grid method needs a model with no jumps, and with normal noise that is free of the state"}
	} else if s.Grid {
		return s.byGrid(ctx)
	}
	s.checks = s.Objective == "" && s.Exactly == 0 && s.chain.System.DivergenceVaries()
	best, err := s.fromBestStart(ctx, cmp.Or(s.Objective, solve.MAP))
	if s.checks {
		best, err = s.checkAgainstMarginal(ctx, best, err)
	}
	if err == nil {
		s.posterior.WarnOfAngles(s.chain.System, best.sizes)
	}
	return best, err
}

// resume finds the path from that of a problem much like it, on the same steps.
func (s *series) resume(ctx context.Context, last *Solution) (*Solution, error) {
	begin := last.start()
	if farApart(s.chain.System.Values, last.Timeline.System.Values) {
		begin.path = s.newFiltering().determinedPath(ctx, begin.path)
	}
	return s.climb(ctx, begin, last.Objective, func(w *walk) (*Solution, error) {
		w.warm = true
		return w.refine(ctx, last.mesh)
	})
}

// farApart reports whether some parameter differs by enough to put a cycle out of step within a few periods.
func farApart(a, b []float64) bool {
	const share = 0.05
	return !slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) <= share*math.Abs(y) })
}

// from finds the path from a start, on steps that it chooses.
func (s *series) from(ctx context.Context, begin *start, objective solve.Objective) (*Solution, error) {
	return s.climb(ctx, begin, objective, func(w *walk) (*Solution, error) {
		return w.refine(ctx, w.chooseMesh())
	})
}

// walk is the way from one start, in one arithmetic.
type walk struct {
	*series
	*start
	attempt   solve.Attempt
	sizes     chain.Sizes
	objective solve.Objective
	// confirmed says that the path on a coarser mesh was near the marginal one.
	confirmed bool
	// warm says that the start is the solution of a problem much like this one.
	warm bool
}

// climb walks from a start in one arithmetic after another, until one holds.
func (s *series) climb(ctx context.Context, begin *start, objective solve.Objective, find func(*walk) (*Solution, error)) (found *Solution, err error) {
	const passes = 20 // ten iterations, each about twice a linear pass
	sizes := s.sizesAt(begin.path.States[:len(begin.typical)])
	err = s.Climb(ctx, s.Ladder(ctx, s.chain, sizes), s.chain.System, engine.Load{Rows: s.chain.Rows.Rows(), Passes: passes}, s.posterior, func(a solve.Attempt) (err error) {
		found, err = find(&walk{series: s, start: begin, attempt: a, sizes: sizes, objective: objective})
		return err
	})
	if doubt, ok := errors.AsType[*solve.Doubt](err); ok {
		return nil, cmp.Or(s.chain.DiffusionFault(begin.path), doubt.Refusal())
	}
	return found, err
}

func (s *series) sizesAt(state []float64) chain.Sizes {
	sizes := chain.Measure(s.chain.Timeline(), state)
	sizes.Exact = s.exact
	return sizes
}

// inPass lays a path on a mesh, and opens a pass there for work, which fills in the solution.
func (w *walk) inPass(ctx context.Context, m mesh, from nodes.Path, objective solve.Objective, work func(*solve.Pass, *Solution) error) (*Solution, error) {
	timeline, err := w.timeline(m)
	if err != nil {
		return nil, err
	}
	s := &Solution{mesh: m, sizes: w.sizes, confirmed: w.confirmed}
	s.Linearisation = solve.Linearisation{Timeline: timeline, Typical: w.typical, Shot: m.shot, Halved: m.within, Objective: objective}
	if w.borrows && !timeline.Refined() {
		s.tables, w.borrows = w.posterior.Rows(0, timeline.Len()), false
	} else {
		s.tables, w.spare = w.posterior.AtNodes(timeline, w.spare), solve.Tables{}
	}
	if objective == solve.Marginal {
		s.Tilt = make([]float64, len(s.tables[0]))
	}
	if err := w.lay(ctx, s, from); err != nil {
		return nil, err
	}
	pass, err := w.OpenPass(ctx, w.chain, s.Linearisation, w.attempt, w.sizes, w.goal, s.tables)
	if err != nil {
		return nil, err
	}
	if w.forecasts {
		s.end = new(chain.Belief)
		pass.End = s.end
	}
	if err := cmp.Or(work(pass, s), pass.Close()); err != nil {
		return nil, err
	}
	return s, nil
}

// recycle leaves a solution's tables for the next, which in a long series saves much of the memory.
func (s *series) recycle(unwanted *Solution) {
	if unwanted != nil && &unwanted.tables[0][0] != &s.posterior.Estimate.Means[0] {
		s.spare = unwanted.tables
	}
}

// once takes one whole step from a path, whatever its cost.
func (w *walk) once(ctx context.Context, m mesh, from nodes.Path, objective solve.Objective, judged bool) (*Solution, error) {
	return w.inPass(ctx, m, from, objective, func(pass *solve.Pass, s *Solution) error {
		search, err := newSearch(ctx, pass, 0)
		if err == nil {
			err = search.propose(ctx)
		}
		if err == nil && judged {
			err = pass.Verdict()
		}
		if err != nil {
			return err
		}
		s.logLikelihood, s.innovations = pass.Result()
		return pass.Finish(ctx, w.posterior)
	})
}

// minimise iterates on one mesh. It carries on from an earlier solution, or if that is empty from the start.
func (w *walk) minimise(ctx context.Context, m mesh, earlier *Solution) (*Solution, error) {
	from := w.path
	if earlier.Timeline != nil {
		from = earlier.path()
	}
	return w.inPass(ctx, m, from, w.objective, func(pass *solve.Pass, s *Solution) error {
		if len(w.chain.System.Densities()) > 0 && !w.warm && earlier.Timeline == nil && w.Exactly != 1 {
			if err := pass.SetCaution(family.Safe); err != nil {
				return err
			}
		}
		search, err := newSearch(ctx, pass, w.tolerance())
		if err != nil {
			return err
		}
		search.fewest = w.Exactly
		if earlier.Timeline != nil && earlier.unconverged == "" {
			search.rate = earlier.rate
		}
		// A likelihood is that of the path before the last change. A density's curvature answers to that change in
		// every row at once, which would bend a fit's second differences, so it is found once more.
		again := w.goal == solve.Likelihood && len(w.chain.System.Densities()) > 0
		for search.iterations < cmp.Or(w.Exactly, w.Limit) && (w.Exactly > 0 || (!search.converged || again) && !search.stalled) {
			again = again && !search.converged
			if err := search.aim(ctx); err != nil {
				return err
			}
			if s.logLikelihood, s.innovations = pass.Result(); w.hopeless != nil && w.hopeless(s.logLikelihood, search.iterations) {
				return errHopeless
			}
			if err := search.move(ctx); err != nil {
				return err
			}
			w.report(Progress{Cost: search.cost(), Step: search.step, Fraction: search.fraction, Nodes: s.Timeline.Len()})
		}
		s.iterations, s.cost, s.rate, s.stalled = earlier.iterations+search.iterations, search.cost(), search.rate, search.stalled
		if !search.converged && (w.precision == 1 || search.step*w.precision > search.tolerance) { // extra precision is not insisted on
			s.unconverged = search.reason()
		}
		if err := pass.Verdict(); err != nil {
			if path, failure := pass.Proposed(); failure == nil && search.converged { // safer arithmetic need only confirm it
				w.path = nodes.Path{Times: s.Timeline.Times, States: path}
			}
			return err
		}
		return pass.Finish(ctx, w.posterior)
	})
}

// tolerance is the change, in standard deviations, that counts as none. Float32 resolves a mean no better than 0.01.
func (w *walk) tolerance() float64 {
	if w.attempt.Bits == 32 {
		return 1e-2
	}
	return 1e-3 * w.precision
}

// report keeps from the user the iterations that gave up cost to get on: the
// first of another start or objective, and those that only a later one justifies.
func (s *series) report(p Progress) {
	if last := s.reported; s.Progress != nil && (p.Nodes != last.Nodes || p.Cost <= last.Cost) {
		p.Iteration = last.Iteration + 1
		s.reported = p
		s.Progress(p)
	}
}

// deliver puts a solution in the posterior.
func (s *series) deliver(best *Solution) error {
	p := s.posterior
	p.Fill(best.Timeline, best.tables)
	p.LogLikelihoods[0], p.Innovations[0] = best.logLikelihood, best.innovations
	summary := p.Summary()
	summary.Nodes, summary.Iterations, summary.Converged = best.Timeline.Len(), best.iterations, best.unconverged == ""
	summary.Cost, summary.HasCost, summary.Objective = best.cost, true, best.Objective
	if best.doubt != "" {
		p.Warn(core.Warning{Row: -1, Text: best.doubt})
	}
	if !summary.Converged && s.Exactly == 0 {
		return fmt.Errorf("%w: %s", core.ErrNotConverged, best.unconverged)
	}
	return nil
}
