package solve

import (
	"cmp"
	"context"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

// Span returns the element of the only series of a linear model, in float64.
// The two scans reach it in different orders, and must agree.
func (s Solver) Span(ctx context.Context, c *chain.Chain) (prefix chain.Element, err error) {
	// Chunks are held to 1e-9 of the whole, and a digest is one of several steps to that.
	const tolerance = 1e-10
	if err := c.Fault(ctx, 0); err != nil {
		return prefix, err
	}
	faults := make([]error, 1)
	laid, err := s.layOut(ctx, c, Arithmetic{}, faults)
	if err = cmp.Or(err, faults[0]); err != nil {
		return prefix, err
	}
	s.Covariances = false
	ladder := Ladder{{Arithmetic: Arithmetic{Bits: 64}}, {Arithmetic: Arithmetic{Bits: 64, Pairs: true}, cures: lostDigits}}
	sizes, notes := chain.Measure(laid.Timeline, nil), &Posterior{BatchEstimate: new(core.BatchEstimate)}
	err = s.Climb(ctx, ladder, c.System, engine.Load{Rows: laid.Len() / 2, Passes: 1}, notes, func(a Attempt) error {
		task := s.linearTask(ctx, c, laid, linearRun{Attempt: a, goal: Smooth, sizes: sizes})
		task.Start, task.Ahead, task.Settings.Exact = chain.Identity(len(c.System.States)), "", false
		session, err := a.Engine.Open(ctx, task)
		if err != nil {
			return err
		}
		var suffix chain.Element
		if _, err = session.Reduce(ctx); err == nil {
			prefix, suffix, err = session.Span(ctx)
		}
		if err = cmp.Or(err, session.Close()); err != nil || prefix.Near(suffix, tolerance) || s.Euler && prefix.Finite() {
			return err
		}
		return &Doubt{lostDigits, -1, "the two scans differed"}
	})
	if isDoubt(err) {
		return prefix, NoElement()
	}
	return prefix, err
}

// NoElement returns the error for rows that no element describes.
func NoElement() error {
	return &core.NumericalError{Row: -1, Reason: "these rows have no finite summary, as with noise-free samples or a growing mode " +
		"with no process noise: smooth the series whole"}
}
