package stream

import (
	"context"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/estimates"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// State is where a filter stopped.
type State struct {
	signature chain.Signature
	last      chain.Edge
	// Either belief or rooted is set.
	belief *chain.Belief
	rooted *rooted
}

// Resume filters the rows that follow those behind from (nil: the prior), and returns the state after them.
func (s Stream) Resume(ctx context.Context, dst *core.Estimate, from *State, series core.Series) (*State, error) {
	c, err := chain.New(s.System, core.Batch{Series: series})
	if err != nil {
		return nil, err
	}
	series = c.Rows
	if from != nil {
		start := from.beliefFor(s.System)
		if start == nil {
			return nil, &core.ModelError{Reason: "the saved state belongs to a different model"}
		}
		led, err := from.last.LeadInto(s.System, series)
		if err != nil {
			return nil, err
		}
		c = chain.Of(s.System, led).Between(start, nil)
	}
	c.Continues = true
	solver := s.Derive.Suit(s.solver(), s.System)
	p, err := solver.One(dst, c, s.Derive.After(ctx, solver, c, func(p *solve.Posterior) error { return solver.Filter(ctx, c, p) }))
	if from != nil {
		dropFirstRow(dst)
		err = solve.ShiftRow(err, -1)
	}
	if err != nil {
		return nil, err
	}
	return &State{signature: chain.SignatureOf(s.System, false), last: chain.EdgeOf(series, series.Rows()-1), belief: p.Last}, nil
}

func dropFirstRow(e *core.Estimate) {
	rows := e.Rows()
	for _, table := range estimates.Tables(e) {
		*table = (*table)[:copy(*table, (*table)[len(*table)/rows:])]
	}
	for i := range e.Summary.Warnings {
		e.Summary.Warnings[i].Row = max(-1, e.Summary.Warnings[i].Row-1)
	}
}

// beliefFor returns nil if the state is not one of the model's.
func (state *State) beliefFor(system *sde.System) *chain.Belief {
	n, b := len(system.States), state.belief
	switch {
	case state.signature != chain.SignatureOf(system, false) || !state.last.Fits(system):
		return nil
	case state.rooted != nil:
		return state.rooted.belief(system)
	case b == nil || !b.Fits(n) || len(b.Best) != n:
		return nil
	}
	return b
}

// rooted is an extended filter's state in format 1. Root and diffuse have a row
// for each state, and the covariance is root root' + k diffuse diffuse' for unbounded k.
type rooted struct{ mean, root, diffuse []float64 }

func (r *rooted) belief(system *sde.System) *chain.Belief {
	n := len(system.States)
	if len(r.mean) != n || len(r.root)%n != 0 || len(r.diffuse)%n != 0 {
		return nil
	}
	b, roots, open := &chain.Belief{Element: chain.NewElement(n), Best: make([]float64, n)}, len(r.root)/n, len(r.diffuse)/n
	copy(b.B, r.mean)
	// A root has twice the digits of its square, which the low words keep.
	b.Low = make([]float64, 3*n*n+2*n)
	for k := range b.C {
		b.C[k], b.Low[n*n+n+k] = linalg.ExactDot(r.root[k/n*roots:][:roots], r.root[k%n*roots:][:roots])
	}
	// Each diffuse state has an unknown. Those not needed for an open direction are known, and move nothing.
	column := 0
	for unknown := range n {
		if !system.Diffuse(unknown) {
			continue
		} else if column == open {
			b.J[unknown*n+unknown] = 1
			continue
		}
		for i := range n {
			b.A[i*n+unknown] = r.diffuse[i*open+column]
		}
		column, b.Peak = column+1, b.Peak+math.Log(2*math.Pi)/2
	}
	if column < open {
		return nil
	}
	return b
}
