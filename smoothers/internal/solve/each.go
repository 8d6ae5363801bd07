package solve

import (
	"cmp"
	"context"

	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

// SeriesWork is the work on one series, given as a chain of its own, with the solver to use for it.
type SeriesWork func(s Solver, series int, c *chain.Chain, p *Posterior) error

// EachSeries works on each series that has no error yet, all at once unless serial. What work
// returns is the error of that series, unless it is a fault of the options or the device.
func (s Solver) EachSeries(ctx context.Context, c *chain.Chain, p *Posterior, serial bool, work SeriesWork) error {
	run := func(s Solver, series int, c *chain.Chain, own *Posterior) error {
		err := work(s, series, c, own)
		if err == nil || OfSeries(err) {
			own.Errors[0], err = err, nil
		}
		return err
	}
	chosen := p.Sound()
	if c.Count() == 1 && len(chosen) == 1 {
		return run(s, 0, c, p)
	}
	// Results are taken in order, so that the summary is repeatable, and in groups, which bounds their memory.
	nodes := 0
	for len(chosen) > 0 {
		some, crowded := s.nextGroup(c, chosen)
		results, failures := make([]*Posterior, len(some)), make([]error, len(some))
		each := func(s Solver, k int) {
			one := c.Select(some[k:k+1], c.Length)
			results[k] = p.For(one)
			failures[k] = run(s, some[k], one, results[k])
		}
		if crowded && !serial {
			s.inCrowd(len(some), each)
		} else {
			_ = parallel.Ranges(ctx, len(some), 1, serial, func() (func(int, int), func()) { return func(k, _ int) { each(s, k) }, nil })
		}
		if err := cmp.Or(ctx.Err(), cmp.Or(failures...)); err != nil {
			return err
		}
		for k, result := range results {
			p.Take(some[k:k+1], result)
			nodes += result.Summary().Nodes
		}
		chosen = chosen[len(some):]
	}
	p.Summary().Nodes = nodes
	return ctx.Err()
}

// nextGroup returns the first of the chosen series, and whether they are many and short enough to share their launches.
func (s Solver) nextGroup(c *chain.Chain, chosen []int) (some []int, crowded bool) {
	// A crowd has the lanes of both a launch and its stragglers to fill. All its members' paths are in memory at once.
	const apart, fewest, most, mostNumbers = 64, 16, 1 << 10, 1 << 18
	n, count := len(c.System.States), 0
	for numbers := 0; count < min(most, len(chosen)) && numbers < mostNumbers && c.Length(chosen[count]) <= engine.MostCrowdedNodes/2; count++ {
		numbers += c.Length(chosen[count]) * n
	}
	if count < fewest || s.Reference || s.Sequential || s.BlockSize > 0 {
		return chosen[:min(apart, len(chosen))], false
	}
	return chosen[:count], true
}

func (s Solver) inCrowd(members int, work func(s Solver, member int)) {
	s.crowd = engine.NewCrowd(members)
	var all parallel.Group
	for member := range members {
		all.Go(func() {
			defer s.crowd.Leave()
			work(s, member)
		})
	}
	all.Wait()
}
