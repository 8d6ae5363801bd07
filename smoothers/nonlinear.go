package smoothers

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/extended"
	"github.com/bucy-go/bucy/smoothers/internal/grid"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// iterated is the smoothing of one series of a nonlinear model.
type iterated struct {
	*job
	engine *engine.Engine
	form   form
	sizes  sizes
	// guess is the starting path, on guessGrid, and typical each state's standard deviation.
	guess, typical []float64
	guessGrid      *nodes.Timeline
	global         *grid.Result
	// quiet keeps the work of choosing and checking the substeps from the user's callback.
	quiet bool
}

// solution is a path on a grid, with what the search left.
type solution struct {
	grid *nodes.Timeline
	// tables are the means, the deviations and the covariances at the nodes.
	tables        [3][]float64
	search        *search
	start         *belief
	logLikelihood float64
}

func (j *job) nonlinear(ctx context.Context) error {
	_, _, err := j.iterate(ctx)
	return err
}

// iterate smooths the only series, and also returns the path between the rows.
func (j *job) iterate(ctx context.Context) (*nodes.Timeline, []float64, error) {
	it := &iterated{job: j}
	if err := it.begin(ctx); err != nil {
		return nil, nil, err
	}
	j.warnOfAngles(it.sizes)
	for forms := j.forms(it.sizes); ; {
		var best *solution
		it.form = forms[0]
		const passes = 10 // each about twice a linear one
		err := j.onEngine(ctx, it.form, 2*passes*j.rows.Rows(), func(e *engine.Engine) (err error) {
			it.engine = e
			best, err = it.resolve(ctx)
			return err
		})
		doubt, retry := errors.AsType[*distrust](err)
		switch {
		case err == nil:
			return best.grid, best.tables[0], it.deliver(best)
		case !retry:
			return nil, nil, err
		case len(forms) == 1:
			return nil, nil, doubt.refusal()
		}
		j.noteRetry(fmt.Sprintf("%s: %s", it.form, doubt.reason))
		forms = skip(forms[1:], it.form, doubt.scan)
		if err := it.begin(ctx); err != nil { // the attempt has written over the starting path
			return nil, nil, err
		}
	}
}

// begin finds the starting path and the sizes of things.
func (it *iterated) begin(ctx context.Context) (err error) {
	it.guessGrid, it.guess, it.typical = it.grid(), it.out.Estimate.Means, nil
	switch {
	case it.options.Method == Grid || it.options.Iteration.StartFromGrid:
		err = it.startFromGrid(ctx)
	case len(it.rows.Guess) > 0:
		copy(it.guess, it.rows.Guess)
	default:
		it.typical, err = extended.Start(ctx, it.system, it.slice(0), it.guess)
	}
	if err != nil {
		return err
	}
	it.sizes = measure(it.grid(), it.out.Estimate.Means)
	it.sizes.exact = it.noiseless()
	n := len(it.system.States)
	if it.typical == nil {
		it.typical = slices.Clone(it.sizes.deviation)
	}
	for i, deviation := range it.typical {
		if deviation == 0 { // a state known exactly is held to a share of its size
			for k := i; k < len(it.guess); k += n {
				deviation = max(deviation, 1e-3*math.Abs(it.guess[k]))
			}
		}
		if it.typical[i] = deviation; !(deviation > 0) || math.IsInf(deviation, 1) {
			it.typical[i] = it.sizes.deviation[i]
		}
	}
	return nil
}

// samples holds the tables into which continuous observations are turned, for the next call.
var samples sync.Pool

// solve iterates on the grid with the given steps, from a path on another grid.
// With a limit of 0 it takes one whole step, whatever the cost.
func (it *iterated) solve(ctx context.Context, steps []int32, from *nodes.Timeline, path []float64, limit int) (s *solution, err error) {
	s = &solution{grid: it.grid()}
	rule := nodes.AtMiddle
	if it.options.Integration.Euler {
		rule = nodes.AtStart
	}
	twice := it.system.Continuous && rule == nodes.AtMiddle && !nodes.Merges(it.system)
	if s.grid.Rule = rule; steps != nil || twice {
		if steps == nil {
			steps = s.grid.Steps(0)
		}
		if s.grid, err = s.grid.Refine(steps, rule, twice); err != nil {
			return nil, err
		}
	}
	if it.system.Continuous {
		tables, _ := samples.Get().(*[2][]float64)
		if tables == nil {
			tables = new([2][]float64)
		}
		err = s.grid.Sample(ctx, tables[0], tables[1])
		if tables[0], tables[1] = s.grid.Values, s.grid.Weights; !it.keepsPath {
			defer samples.Put(tables)
		}
		if err != nil {
			return nil, err
		}
	}
	task := it.iteratedTask(s, from, path, steps == nil)
	if it.options.Device == reference {
		session := &referenceSession{job: it.job, task: task, proposed: slices.Clone(task.Means)}
		defer func() { s.logLikelihood = session.logLikelihood }()
		return s, it.run(ctx, s, session, limit)
	}
	session, err := it.engine.Open(ctx, task)
	if err != nil {
		return nil, err
	}
	err = it.run(ctx, s, session, limit)
	if err == nil {
		_, s.logLikelihood = s.start.after(&s.search.last)
		s.search.last.Shift, s.search.last.Blur, s.search.last.Peak = nil, nil, nil // the session's memory
	}
	it.describe(session, task)
	return s, errors.Join(err, session.Close())
}

// iteratedTask gives a solution its tables, with the path in them. Where one grid
// is all that will be tried, they can be the result's own.
func (it *iterated) iteratedTask(s *solution, from *nodes.Timeline, path []float64, only bool) engine.Task {
	if it.options.Device == reference {
		it.form = form{bits: 64}
	}
	task := it.task(s.grid, it.form, it.sizes)
	task.Settings.Iterated, task.Settings.Energy, task.Settings.Lengths = true, it.options.Iteration.Energy, true
	s.tables = it.tables(0, it.rows.Rows())
	if !only || s.grid.Refined() || &path[0] != &s.tables[0][0] {
		for i, table := range s.tables {
			s.tables[i] = engine.Aligned[float64](nil, len(table)/it.rows.Rows()*s.grid.Len())
		}
		s.grid.Interpolate(s.tables[0], from, path)
	}
	task.Means, task.SDs, task.Covariances = s.tables[0], s.tables[1], s.tables[2]
	s.start = prior(it.system, it.sizes, it.form.wide, it.sizes.exact || it.form.sequential)
	task.Start = s.start.Element
	for _, deviation := range it.typical {
		task.Penalty = append(task.Penalty, 1/deviation)
	}
	return task
}

func (it *iterated) run(ctx context.Context, s *solution, session stepper, limit int) (err error) {
	search := newSearch(session, it.form.bits)
	s.search = search
	if search.current, err = search.evaluate(ctx); err != nil {
		return err
	} else if math.IsInf(search.current.cost, 1) {
		return it.outOfDomain(s.grid, s.tables[0])
	}
	exactly := it.options.Iteration.Exactly > 0 && !it.quiet
	for done := false; !done; {
		if err := search.propose(ctx); err != nil {
			return err
		}
		// Early iterations need only a direction, so doubts count when they spoil that or at the end.
		if broken := math.IsNaN(search.last.Step+search.last.LogDet) || search.last.Singular >= 0 && !it.form.sequential; broken {
			return it.judge(&search.last, s.grid, 0, it.form)
		}
		if limit == 0 {
			break
		}
		if err := search.move(ctx); err != nil {
			return err
		}
		if report := it.options.Iteration.Progress; report != nil && !it.quiet {
			report(Progress{search.iterations, s.cost(), search.last.Step, search.fraction, s.grid.Len()})
		}
		done = search.iterations == limit || !exactly && (search.converged || search.stalled)
	}
	if limit > 0 || it.options.Method == Grid {
		if err := it.judge(&search.last, s.grid, 0, it.form); err != nil {
			return err
		}
	}
	return search.Collect(ctx)
}

func (s *solution) cost() float64 { return s.search.total(s.search.current) + s.grid.Constant }

// outOfDomain names the expression that a path has no cost for.
func (it *iterated) outOfDomain(grid *nodes.Timeline, path []float64) error {
	r := grid.NewReader()
	r.Path, r.Observed, r.Diverges = path, false, !it.options.Iteration.Energy
	for node := range grid.Len() {
		var err error
		if node > 0 && grid.Length(node) > 0 {
			err = r.Step(node)
		}
		if err == nil && r.Measured(node) {
			err = r.Node(node)
		}
		if err != nil {
			return err
		}
	}
	return &distrust{-1, "the cost of the starting path overflowed", false}
}

// deliver puts a solution in the result.
func (it *iterated) deliver(s *solution) error {
	it.toRows(s.grid, s.tables)
	it.out.LogLikelihoods[0] = s.logLikelihood
	it.warnOfInnovations(&s.search.last, s.grid, 0)
	summary := it.summary()
	summary.Nodes, summary.Iterations, summary.Converged = s.grid.Len(), s.search.iterations, s.search.converged
	summary.Cost, summary.HasCost = s.cost(), true
	if !summary.Converged && it.options.Iteration.Exactly == 0 {
		return fmt.Errorf("%w: %s", core.ErrNotConverged, s.search.reason())
	}
	return nil
}

// extendedFilter filters the only series of a nonlinear model.
func (j *job) extendedFilter(ctx context.Context) error {
	o, own := j.options, &j.out.Estimate
	settings := extended.Settings{Euler: o.Integration.Euler, MaxStep: o.Integration.MaxStep, Covariances: o.Covariances}
	var from *extended.State
	if j.extended != nil && j.extended.Mean != nil {
		from = j.extended
	}
	last, err := extended.Filter(ctx, j.system, j.slice(0), settings, from, own)
	if err != nil {
		return err
	}
	if j.extended != nil {
		*j.extended = *last
	}
	j.out.LogLikelihoods[0] = own.LogLikelihood
	s := j.summary()
	s.Device, s.Precision, s.Sequential, s.Iterations, s.Converged = goDevice, 64, true, 1, true
	if o.Device == reference {
		s.Device = reference
	}
	j.warnOfAngles(measure(j.grid(), own.Means))
	return nil
}
