package solve

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// byReference solves in package core, and returns a row for each node.
func (s Solver) byReference(ctx context.Context, l Linearisation, path []float64, goal Goal) (*core.Estimate, error) {
	p, err := s.newProblem(ctx, l, path)
	if err != nil {
		return nil, err
	}
	solve := p.RTS
	if !goal.smooths() {
		solve = p.Filter
	} else if s.TwoFilter {
		solve = p.TwoFilter
	}
	e, err := solve(ctx)
	if err = p.explain(err); err != nil {
		return nil, err
	}
	e.Means, e.SDs, e.Covariances = p.atNodes(e.Means), p.atNodes(e.SDs), p.atNodes(e.Covariances)
	for node := range l.Timeline.Len() {
		e.LogLikelihood += p.corrections[node]
	}
	return e, nil
}

func (p *Posterior) describeReference(estimate *core.Estimate, timeline *nodes.Timeline) {
	s := p.Summary()
	s.Extended, s.Compiled, s.BlockSize = false, false, 0
	s.Device, s.Precision, s.Sequential, s.Nodes, s.Method = engine.Reference, 64, true, timeline.Len(), estimate.Summary.Method
	for _, retry := range estimate.Summary.Retries {
		p.NoteRetry(retry)
	}
}

// linearReference solves each series of a linear model in package core.
func (s Solver) linearReference(ctx context.Context, c *chain.Chain, goal Goal, p *Posterior) error {
	return s.EachSeries(ctx, c, p, false, func(s Solver, _ int, c *chain.Chain, p *Posterior) error {
		l, err := s.referenceSteps(ctx, c)
		if err != nil {
			return err
		}
		estimate, err := s.byReference(ctx, l, nil, goal)
		if numerical, ok := errors.AsType[*core.NumericalError](err); ok && s.Euler {
			return eulerDiverges(c, numerical.Row, chain.Measure(l.Timeline, nil))
		} else if err != nil {
			return err
		}
		p.describeReference(estimate, l.Timeline)
		p.Fill(l.Timeline, Tables{estimate.Means, estimate.SDs, estimate.Covariances})
		p.LogLikelihoods[0], p.Estimate.HasLikelihood = estimate.LogLikelihood, p.Estimate.HasLikelihood && estimate.HasLikelihood
		return nil
	})
}

func (s Solver) referenceSteps(ctx context.Context, c *chain.Chain) (Linearisation, error) {
	faults := make([]error, 1)
	laid, err := s.layOut(ctx, c, Arithmetic{Reference: true}, faults)
	return Linearisation{Timeline: laid.Timeline}, cmp.Or(err, faults[0])
}

// proposeByReference replaces the Go engine's proposal by the reference's. What is left
// to that engine only steers the iteration: the cost of a path, and the marginal weights.
func (p *Pass) proposeByReference(ctx context.Context, current []float64) (step float64, err error) {
	if p.reference, err = p.solver.byReference(ctx, p.Linearisation, current, Smooth); err != nil {
		return 0, err
	}
	// These are the kernels' own floors, for a state with no deviation.
	sliver := map[bool]float64{false: 1e-6, true: 1e-2}[p.Shot]
	for k, mean := range p.reference.Means {
		step = max(step, math.Abs(mean-current[k])/max(p.reference.SDs[k], sliver*p.Typical[k%len(p.Typical)]))
	}
	return step, p.SetProposed(p.reference.Means)
}

// sampleByReference is Sample in package core, which draws backwards from the filter's last row.
func (s Solver) sampleByReference(ctx context.Context, c *chain.Chain, l Linearisation, path []float64, count int, seed uint64) (paths [][]float64, err error) {
	if path == nil {
		l, err = s.referenceSteps(ctx, c)
	} else if c.System.Continuous {
		sampled := *l.Timeline
		l.Timeline, err = &sampled, sampled.Sample(ctx, nil, nil)
	}
	if err != nil {
		return nil, err
	}
	p, err := s.newProblem(ctx, l, path)
	if err != nil {
		return nil, err
	}
	drawn, err := p.Sample(ctx, count, seed)
	if err = p.explain(err); err != nil {
		return nil, err
	}
	n := len(c.System.States)
	for _, onNodes := range drawn {
		paths = append(paths, make([]float64, c.Rows.Rows()*n))
		l.Timeline.AtRows(paths[len(paths)-1], p.atNodes(onNodes))
	}
	return paths, nil
}
