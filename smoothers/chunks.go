package smoothers

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// Digest summarises consecutive rows of a linear model's series, in a size that
// does not depend on their number. With Summarise, Combine and Finish, a series
// of any length is smoothed exactly in two passes, on one machine or on many.
// All three work in float64.
type Digest struct {
	model       identity
	element     engine.Element
	first, last edge
	rows        float64
}

func elementFits(e engine.Element, n int) bool {
	return len(e.A) == n*n && len(e.B) == n && len(e.C) == n*n && len(e.Eta) == n && len(e.J) == n*n &&
		(len(e.Low) == 0 || len(e.Low) == 3*n*n+2*n)
}

func (s *Smoother) checkDigests(digests ...*Digest) error {
	switch {
	case !s.system.Linear():
		return &core.ModelError{Reason: "only a linear model can be smoothed in chunks"}
	case s.options.Robust > 0:
		return &core.OptionError{Option: "Robust", Reason: "reweighting needs the whole series, so it cannot be done in chunks"}
	case s.options.Method == Grid:
		return &core.OptionError{Option: "Method", Reason: "the grid method cannot be run in chunks"}
	}
	for _, d := range digests {
		if d != nil && (d.model != s.identity(true) || !elementFits(d.element, len(s.system.States)) || !d.first.fits(s) || !d.last.fits(s)) {
			return &core.ModelError{Reason: "the digest belongs to a different model, or to other values of its parameters"}
		}
	}
	return nil
}

// Summarise returns the digest of a chunk.
func (s *Smoother) Summarise(ctx context.Context, chunk core.Series) (digest *Digest, err error) {
	err = s.use(ctx, nil, func() (err error) {
		digest, err = s.summarise(ctx, chunk)
		return err
	})
	return digest, err
}

func (s *Smoother) summarise(ctx context.Context, chunk core.Series) (*Digest, error) {
	if err := errors.Join(s.checkDigests(), s.checkShape(core.Batch{Series: chunk})); err != nil {
		return nil, err
	}
	element, err := s.span(ctx, chunk)
	if err != nil {
		return nil, err
	}
	return &Digest{s.identity(true), element, edgeOf(chunk, 0), edgeOf(chunk, chunk.Rows()-1), float64(chunk.Rows())}, nil
}

// span returns the element of some rows. The two scans reach it in different orders, and must agree.
func (s *Smoother) span(ctx context.Context, rows core.Series) (prefix engine.Element, err error) {
	j := &job{
		Smoother: s, rows: rows, starts: []int{0, rows.Rows()}, origins: []float64{rows.Origin},
		out: &core.BatchEstimate{Errors: make([]error, 1)},
	}
	j.validate(ctx)
	var grid *nodes.Timeline
	if j.out.Errors[0] == nil {
		grid, err = j.linearGrid(ctx)
	}
	if grid == nil {
		return prefix, errors.Join(err, j.out.Errors[0])
	}
	for _, f := range []form{{bits: 64}, {bits: 64, extended: true}} {
		var suffix engine.Element
		err = j.onEngine(ctx, f, grid.Len()/2, func(e *engine.Engine) error {
			task := j.linearTask(ctx, grid, f, sizes{})
			task.Start, task.Settings.Covariances = engine.Identity(len(s.system.States)), false
			session, err := e.Open(ctx, task)
			if err != nil {
				return err
			}
			if _, err = session.Reduce(ctx); err == nil {
				prefix, suffix, err = session.Span(ctx)
			}
			return errors.Join(err, session.Close())
		})
		if err != nil || sameElement(prefix, suffix) || s.options.Integration.Euler && finite(prefix) {
			return prefix, err
		}
	}
	return prefix, errNoDigest()
}

func errNoDigest() error {
	return &core.NumericalError{Row: -1, Reason: "these rows have no finite summary, as with noise-free samples or a growing mode " +
		"with no process noise: smooth the series whole"}
}

func finite(e engine.Element) bool {
	return nodes.Finite(slices.Concat(tablesOf(e)...))
}

// sameElement compares the end of a span in its deviations, and the start in those that J gives.
func sameElement(a, b engine.Element) bool {
	const tolerance = 1e-10
	n := len(a.B)
	near := func(x, y, size float64) bool { return math.Abs(x-y) <= tolerance*(size+math.Abs(x)) }
	same := finite(a)
	for i := range n {
		sd, information := math.Sqrt(a.C[i*n+i]), math.Sqrt(a.J[i*n+i])
		same = same && near(a.B[i], b.B[i], sd) && near(a.Eta[i], b.Eta[i], information)
		for k := range n {
			at, otherSD, otherInformation := i*n+k, math.Sqrt(a.C[k*n+k]), math.Sqrt(a.J[k*n+k])
			same = same && near(a.A[at], b.A[at], sd*otherInformation) &&
				near(a.C[at], b.C[at], sd*otherSD) && near(a.J[at], b.J[at], information*otherInformation)
		}
	}
	return same
}

// across returns the elements in order, with that of the step from one row to the next between the two.
func (s *Smoother) across(ctx context.Context, before []engine.Element, from, to edge, after ...engine.Element) (engine.Element, error) {
	arrival := core.Series{
		Times: []float64{to.time}, Origin: to.origin, Inputs: to.inputs,
		Values: slices.Repeat([]float64{math.NaN()}, len(to.values)),
	}
	rows, err := s.leadInto(from, arrival)
	if err != nil {
		return engine.Element{}, err
	}
	step, err := s.span(ctx, rows)
	if err != nil {
		return step, err
	}
	joined, err := s.devices.host.Fold(ctx, s.system, slices.Concat(before, []engine.Element{step}, after)...)
	if err == nil && !finite(joined) {
		err = errNoDigest()
	}
	return joined, err
}

// Combine returns the digest of the rows of first followed by those of second. Either may be nil.
func (s *Smoother) Combine(ctx context.Context, first, second *Digest) (digest *Digest, err error) {
	err = s.use(ctx, nil, func() (err error) {
		digest, err = s.combine(ctx, first, second)
		return err
	})
	return digest, err
}

func (s *Smoother) combine(ctx context.Context, first, second *Digest) (*Digest, error) {
	if err := s.checkDigests(first, second); err != nil {
		return nil, err
	} else if first == nil {
		return second, nil
	} else if second == nil {
		return first, nil
	}
	element, err := s.across(ctx, []engine.Element{first.element}, first.last, second.first, second.element)
	if err != nil {
		return nil, err
	}
	return &Digest{first.model, element, first.first, second.last, first.rows + second.rows}, nil
}

// Finish smooths a chunk, given the digests of all the rows before it and after
// it (nil: none). The chunks' log-likelihoods add up to that of the series.
func (s *Smoother) Finish(ctx context.Context, dst *core.Estimate, before *Digest, chunk core.Series, after *Digest) error {
	return s.use(ctx, &dst.Summary, func() error { return s.finish(ctx, dst, before, chunk, after) })
}

func (s *Smoother) finish(ctx context.Context, dst *core.Estimate, before *Digest, chunk core.Series, after *Digest) (err error) {
	if err := errors.Join(s.checkDigests(before, after), s.checkShape(core.Batch{Series: chunk})); err != nil {
		return err
	}
	if before == nil && after == nil {
		return s.one(ctx, dst, chunk, request{})
	}
	r := request{start: s.sharedPrior(before, chunk, after)}
	if before != nil {
		r.start.interior = true
		r.start.Element, err = s.across(ctx, []engine.Element{r.start.Element, before.element}, before.last, edgeOf(chunk, 0))
		if err != nil {
			return err
		}
	}
	if after != nil {
		end, err := s.across(ctx, nil, edgeOf(chunk, chunk.Rows()-1), after.first, after.element)
		if err != nil {
			return shiftRow(err, chunk.Rows()-1)
		}
		r.end = &end
	}
	return s.one(ctx, dst, chunk, r)
}

// sharedPrior returns the prior in a form that every chunk of a series arrives
// at, as their likelihoods need: from its first row and its mean step alone.
func (s *Smoother) sharedPrior(before *Digest, chunk core.Series, after *Digest) *belief {
	first, last, rows := edgeOf(chunk, 0), edgeOf(chunk, chunk.Rows()-1), float64(chunk.Rows())
	if before != nil {
		first, rows = before.first, rows+before.rows
	}
	if after != nil {
		last, rows = after.last, rows+after.rows
	}
	step := (last.origin - first.origin + (last.time - first.time)) / rows
	if !(step > 0) || math.IsInf(step, 1) {
		step = 1
	}
	twice := func(table []float64) []float64 { return slices.Repeat(table, 2) }
	pair := core.Series{Times: []float64{0, engine.PowerOfTwo(step)}, Values: twice(first.values), Inputs: twice(first.inputs)}
	sizes := measure(nodes.New(s.system, pair, []int{0, 2}, []float64{first.origin + first.time}), nil)
	return prior(s.system, sizes, sizes.vagueness(s.system) > 1e5, true)
}
