// Package stream works on a series a chunk at a time: digests for smoothing,
// states for filtering, their saved form, and the one driver over both.
package stream

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/derive"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Stream estimates parts of one model's series. All but Whole work in float64.
type Stream struct {
	solve.Solver
	System *sde.System
	Derive derive.Options
}

// Digest summarises consecutive rows of a linear model's series.
type Digest struct {
	signature chain.Signature
	// fingerprint is empty in a digest of format 1, which only its signature can vouch for.
	fingerprint          chain.Fingerprint
	element              chain.Element
	first, last, busiest chain.Edge
	rows                 float64
}

// solver is for a chunk, which has no chunks of its own.
func (s Stream) solver() solve.Solver {
	s.Bits = 64
	return s.Solver
}

func (s Stream) newDigest(element chain.Element, first, last, busiest chain.Edge, rows float64) *Digest {
	return &Digest{chain.SignatureOf(s.System, true), chain.FingerprintOf(s.System, first, last, busiest), element, first, last, busiest, rows}
}

func (s Stream) check(digests ...*Digest) error {
	if !s.System.Linear() {
		return &core.ModelError{Reason: "only a linear model can be smoothed in chunks"}
	}
	for _, d := range digests {
		if d != nil && (d.signature != chain.SignatureOf(s.System, true) ||
			!d.element.Fits(len(s.System.States)) || !d.first.Fits(s.System) || !d.last.Fits(s.System) || !d.busiest.Fits(s.System) ||
			len(d.fingerprint) > 0 && !d.fingerprint.Matches(chain.FingerprintOf(s.System, d.first, d.last, d.busiest))) {
			return &core.ModelError{Reason: "the digest belongs to a different model, or to other values of its parameters"}
		}
	}
	return nil
}

// Summarise returns the digest of a chunk.
func (s Stream) Summarise(ctx context.Context, chunk core.Series) (*Digest, error) {
	c, err := chain.New(s.System, core.Batch{Series: chunk})
	if err = cmp.Or(s.check(), err); err != nil {
		return nil, err
	}
	element, err := s.solver().Span(ctx, c)
	if err != nil {
		return nil, err
	}
	chunk = c.Rows
	return s.newDigest(element, chain.EdgeOf(chunk, 0), chain.EdgeOf(chunk, chunk.Rows()-1), chain.Busiest(chunk), float64(chunk.Rows())), nil
}

// across returns the elements in order, with that of the step from one row to the next between the two.
// An error in that step names row 0, since only one of its two rows can be the caller's.
func (s Stream) across(ctx context.Context, before []chain.Element, from, to chain.Edge, after ...chain.Element) (chain.Element, error) {
	rows, err := from.LeadInto(s.System, to.Unmeasured())
	if err != nil {
		return chain.Element{}, err
	}
	step, err := s.solver().Span(ctx, chain.Of(s.System, rows))
	if err != nil {
		return step, solve.ShiftRow(err, -1)
	}
	joined, err := s.Devices.Host.Fold(ctx, s.System, slices.Concat(before, []chain.Element{step}, after)...)
	if err == nil && !joined.Finite() {
		err = solve.NoElement()
	}
	return joined, err
}

// Combine returns the digest of the rows of first followed by those of second. Either may be nil.
func (s Stream) Combine(ctx context.Context, first, second *Digest) (*Digest, error) {
	if err := s.check(first, second); err != nil {
		return nil, err
	} else if first == nil || second == nil {
		return cmp.Or(first, second), nil
	}
	element, err := s.across(ctx, []chain.Element{first.element}, first.last, second.first, second.element)
	if err != nil {
		return nil, err
	}
	return s.newDigest(element, first.first, second.last, first.busiest.OrBusier(second.busiest), first.rows+second.rows), nil
}

// Finish smooths a chunk, given the digests of all the rows before it and after it.
func (s Stream) Finish(ctx context.Context, dst *core.Estimate, before *Digest, chunk core.Series, after *Digest) error {
	c, err := chain.New(s.System, core.Batch{Series: chunk})
	if err = cmp.Or(s.check(before, after), err); err != nil {
		return err
	}
	chunk = c.Rows
	var start *chain.Belief
	var end *chain.Element
	if before != nil || after != nil {
		start = s.sharedPrior(before, chunk, after)
	}
	if before != nil {
		start.Interior = true
		if start.Element, err = s.across(ctx, []chain.Element{start.Element, before.element}, before.last, chain.EdgeOf(chunk, 0)); err != nil {
			return err
		}
	}
	if last := chunk.Rows() - 1; after != nil {
		end = new(chain.Element)
		if *end, err = s.across(ctx, nil, chain.EdgeOf(chunk, last), after.first, after.element); err != nil {
			return solve.ShiftRow(err, last)
		}
	}
	c = c.Between(start, end)
	solver := s.Derive.Suit(s.solver(), s.System)
	_, err = solver.One(dst, c, s.Derive.After(ctx, solver, c, func(p *solve.Posterior) error { return solver.Linear(ctx, c, solve.Smooth, p) }))
	return err
}

// sharedPrior returns the prior in a form that every chunk of a series arrives
// at, as their likelihoods need: from its first row and its mean step alone.
func (s Stream) sharedPrior(before *Digest, chunk core.Series, after *Digest) *chain.Belief {
	// No retry can carry the prior apart later, so that is done well before float64 needs it.
	const vague = 1e5
	first, last, rows := chain.EdgeOf(chunk, 0), chain.EdgeOf(chunk, chunk.Rows()-1), float64(chunk.Rows())
	if before != nil {
		first, rows = before.first, rows+before.rows
	}
	if after != nil {
		last, rows = after.last, rows+after.rows
	}
	step := (last.Origin - first.Origin + (last.Time - first.Time)) / rows
	if !(step > 0) || math.IsInf(step, 1) {
		step = 1
	}
	sizes := chain.Measure(chain.Of(s.System, core.Series{
		Times: []float64{0, linalg.PowerOfTwo(step)}, Origin: first.Origin + first.Time,
		Values: slices.Repeat(first.Values, 2), Inputs: slices.Repeat(first.Inputs, 2),
	}).Timeline(), nil)
	return chain.Prior(s.System, sizes, sizes.Vagueness(s.System) > vague, true)
}
