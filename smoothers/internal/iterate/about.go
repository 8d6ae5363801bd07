package iterate

import (
	"context"

	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// SmoothAndKeep is Smooth for a nonlinear model, and returns each series' solution, or nil if it has none.
func (s Smoother) SmoothAndKeep(ctx context.Context, c *chain.Chain, p *solve.Posterior) ([]*Solution, error) {
	if s.Hold(c); s.Density != nil {
		r, err := s.robust(ctx, c, p)
		return r.solutions, err
	}
	solutions := make([]*Solution, c.Count())
	return solutions, s.smoothNormal(ctx, c, p, solutions)
}

// FilterAbout filters the model linearised about each solution, up to the last measurement. Its
// innovations are those of the likelihood, and it cannot lose track as the extended filter can.
func (s Smoother) FilterAbout(ctx context.Context, c *chain.Chain, p *solve.Posterior, solutions []*Solution) error {
	return s.EachSeries(ctx, c, p, false, func(solver solve.Solver, i int, c *chain.Chain, p *solve.Posterior) error {
		if solutions[i] == nil {
			return nil
		}
		filtered, err := s.newSeries(ctx, solver, observed(c), p, solve.Smooth).climb(ctx, solutions[i].start(), solve.Energy, func(w *walk) (*Solution, error) {
			return w.inPass(ctx, solutions[i].mesh.nodesOnly(), w.path, solve.Energy, func(pass *solve.Pass, _ *Solution) error { return pass.FilterAbout(ctx) })
		})
		if err == nil {
			p.Fill(filtered.Timeline, filtered.tables)
		}
		return err
	})
}
