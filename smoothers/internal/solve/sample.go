package solve

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// Sample draws paths of the only series of a validated chain, each with a row for each of
// the chain's. For a linear model path is nil, and l is not used. It works in float64.
func (s Solver) Sample(ctx context.Context, c *chain.Chain, l Linearisation, path []float64, count int, seed uint64) (paths [][]float64, err error) {
	s.Bits, s.Covariances = 64, false
	var first []float64
	if path != nil {
		first = path[:len(c.System.States)]
	}
	sizes, notes := chain.Measure(c.Timeline(), first), &Posterior{BatchEstimate: new(core.BatchEstimate)}
	sizes.Exact = c.Noiseless(ctx)
	err = s.Climb(ctx, s.Ladder(ctx, c, sizes), c.System, engine.Load{Rows: count * c.Rows.Rows(), Passes: 1}, notes, func(a Attempt) (err error) {
		s.draws = rand.New(rand.NewPCG(seed, 0))
		switch {
		case a.Reference:
			paths, err = s.sampleByReference(ctx, c, l, path, count, seed)
		case path == nil:
			paths, err = s.sampleLinear(ctx, c, linearRun{Attempt: a, goal: Smooth, sizes: sizes}, count)
		default:
			paths, err = s.sampleAbout(ctx, c, l, path, a, sizes, count)
		}
		return err
	})
	if doubt, ok := errors.AsType[*Doubt](err); ok && s.Euler {
		return nil, eulerDiverges(c, doubt.row, sizes)
	} else if ok {
		return nil, doubt.Refusal()
	}
	return paths, err
}

func (s Solver) sampleLinear(ctx context.Context, c *chain.Chain, run linearRun, count int) (paths [][]float64, err error) {
	faults := make([]error, 1)
	laid, err := s.layOut(ctx, c, run.Arithmetic, faults)
	if err = cmp.Or(err, faults[0]); err != nil {
		return nil, err
	}
	task, size := s.linearTask(ctx, c, laid, run), laid.Len()*len(c.System.States)
	task.Start = startOf(c, run.Arithmetic, run.sizes).Element
	task.Means, task.SDs = engine.Aligned[float64](nil, size), engine.Aligned[float64](nil, size)
	session, err := run.Engine.Open(ctx, task)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, session.Close()) }()
	for len(paths) < count {
		if _, err := session.Reduce(ctx); err != nil {
			return nil, err
		}
		reports, err := session.Smooth(ctx)
		if err != nil {
			return nil, err
		}
		if err := cmp.Or(verdict(&reports[0], laid.Timeline, 0, run.Arithmetic, Smooth), session.Collect(ctx)); err != nil {
			return nil, err
		}
		if last := len(paths) == count-1; last && !laid.Refined() {
			return append(paths, task.Means), nil
		}
		paths = append(paths, atRows(laid.Timeline, task.Means))
	}
	return paths, nil
}

func (s Solver) sampleAbout(ctx context.Context, c *chain.Chain, l Linearisation, path []float64, a Attempt, sizes chain.Sizes, count int) (paths [][]float64, err error) {
	pass, err := s.OpenPass(ctx, c, l, a, sizes, Smooth, Tables{slices.Clone(path), make([]float64, len(path))})
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, pass.Close()) }()
	for len(paths) < count {
		if _, err := pass.Evaluate(ctx); err != nil {
			return nil, err
		}
		if _, err := pass.Propose(ctx); err != nil {
			return nil, err
		}
		drawn, err := pass.Proposed()
		if err = cmp.Or(err, pass.Verdict()); err != nil {
			return nil, err
		}
		paths = append(paths, atRows(l.Timeline, drawn))
		pass.Reject()
	}
	return paths, nil
}

func atRows(timeline *nodes.Timeline, table []float64) []float64 {
	rows := make([]float64, len(table)/timeline.Len()*timeline.Rows.Rows())
	timeline.AtRows(rows, table)
	return rows
}

// draw fills a table with standard normal numbers, and returns a prior with a draw of its own noise. Each
// stretch of the table has a generator to itself, so that the numbers do not depend on who fills which.
func (s Solver) draw(ctx context.Context, draws []float64, prior chain.Element) chain.Element {
	const stretch = 1 << 15
	seeds := make([][2]uint64, 1+len(draws)/stretch)
	for i := range seeds {
		seeds[i] = [2]uint64{s.draws.Uint64(), s.draws.Uint64()}
	}
	_ = parallel.Ranges(ctx, len(draws), stretch, false, func() (func(int, int), func()) { // the engine sees to ctx
		return func(first, end int) {
			random := rand.New(rand.NewPCG(seeds[first/stretch][0], seeds[first/stretch][1]))
			for k := first; k < end; k++ {
				draws[k] = random.NormFloat64()
			}
		}, nil
	})
	n := len(prior.B)
	root, normals := make([]float64, n*n), make([]float64, n)
	linalg.NewRooter(n).Root(root, prior.C)
	prior.B, prior.Eta = slices.Clone(prior.B), make([]float64, n)
	for i := range n { // a prior's J is diagonal
		normals[i], prior.Eta[i] = s.draws.NormFloat64(), s.draws.NormFloat64()*math.Sqrt(prior.J[i*n+i])
	}
	for i := range n {
		prior.B[i] += floats.Dot(root[i*n:][:n], normals)
	}
	return prior
}
