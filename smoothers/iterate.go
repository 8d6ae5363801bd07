package smoothers

import (
	"context"
	"fmt"
	"math"

	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

// stepper is the part of an engine's session that iteration uses.
type stepper interface {
	Reduce(ctx context.Context) ([]engine.Report, error)
	Smooth(ctx context.Context) ([]engine.Report, error)
	Blend(ctx context.Context, factor float64) error
	Reject()
	Collect(ctx context.Context) error
	Close() error
}

// merit is a path's cost, and the distance by which it misses its constraints
// (the equations with no noise), in typical standard deviations.
type merit struct{ cost, violation float64 }

// search is Gauss-Newton with a line search, on one grid.
type search struct {
	stepper
	// tolerance is the change, in standard deviations, that counts as none.
	tolerance float64
	// weight on the violation makes the penalty exact once it passes the constraints' multipliers.
	weight  float64
	current merit
	// last is the report of the latest linear solve.
	last               engine.Report
	iterations         int
	fraction, previous float64
	// stale says that the engine's elements are those of a path that was rejected.
	stale, converged, stalled bool
}

func newSearch(s stepper, bits int) *search {
	return &search{stepper: s, tolerance: map[int]float64{32: 1e-2, 64: 1e-3}[bits], weight: 10, previous: math.Inf(1)}
}

func (s *search) total(m merit) float64 { return m.cost + s.weight*m.violation }

// evaluate returns the merit of the proposed path, which is infinite outside the model's domain.
func (s *search) evaluate(ctx context.Context) (merit, error) {
	reports, err := s.Reduce(ctx)
	if err != nil {
		return merit{}, err
	}
	if r := reports[0]; r.Err == nil && !math.IsNaN(r.Cost+r.Violation) {
		return merit{r.Cost, r.Violation}, nil
	}
	return merit{cost: math.Inf(1)}, nil
}

// propose solves the problem linearised about the current path.
func (s *search) propose(ctx context.Context) error {
	if s.stale {
		if _, err := s.Reduce(ctx); err != nil {
			return err
		}
		s.stale = false
	}
	reports, err := s.Smooth(ctx)
	if err == nil {
		s.last = reports[0]
	}
	return err
}

// rescale sets the share of the proposed change, and returns the merit there.
func (s *search) rescale(ctx context.Context, fraction float64) (merit, error) {
	factor := fraction / s.fraction
	if s.fraction = fraction; factor != 1 {
		if err := s.Blend(ctx, factor); err != nil {
			return merit{}, err
		}
	}
	return s.evaluate(ctx)
}

// move takes as much of the proposed change as lowers the merit.
func (s *search) move(ctx context.Context) error {
	s.iterations++
	step := s.last.Step
	// What is left after a change of this size, if changes go on shrinking at this rate.
	rate := 0.0
	if step > 0 {
		rate = min(0.9, step/s.previous)
	}
	s.converged, s.stalled, s.previous, s.fraction = step <= s.tolerance*(1-rate), false, step, 1
	trial, err := s.evaluate(ctx)
	if err == nil && !s.converged && rate > 0.5 && s.total(trial) < s.total(s.current) {
		trial, err = s.fitParabola(ctx, trial)
	}
	for err == nil && !(s.total(trial) <= s.total(s.current)) {
		const briefSearch, heaviest = 1.0 / 16, 1e8
		switch {
		case s.fraction <= briefSearch && trial.violation < s.current.violation && s.weight < heaviest && !math.IsInf(trial.cost, 1) &&
			trial.cost-s.current.cost < 1e3*s.weight*(s.current.violation-trial.violation):
			// The change gives up cost to meet the constraints, so they weigh too little.
			s.weight *= 10
		case s.fraction*step <= s.tolerance || s.fraction < 1e-12:
			// Rounding can hide the gain from a change that is small but not yet negligible.
			s.converged = step <= 10*s.tolerance
			s.stalled, s.stale, s.fraction = !s.converged, true, 0
			s.Reject()
			return nil
		default:
			trial, err = s.rescale(ctx, s.fraction/2)
		}
	}
	s.current = trial
	return err
}

// fitParabola looks for a better share than the whole, where Gauss-Newton is
// slow because it misjudges the curvature along its own direction.
func (s *search) fitParabola(ctx context.Context, whole merit) (merit, error) {
	half, err := s.rescale(ctx, 0.5)
	if err != nil {
		return half, err
	}
	at0, atHalf, at1 := s.total(s.current), s.total(half), s.total(whole)
	const furthest = 8
	best := float64(furthest)
	if curvature := 2 * (at0 - 2*atHalf + at1); curvature > 0 && !math.IsInf(curvature, 1) {
		best = min(furthest, max(0.1, (at0-at1+curvature)/(2*curvature)))
	}
	trial, err := s.rescale(ctx, best)
	if err != nil || s.total(trial) <= at1 {
		return trial, err
	}
	return s.rescale(ctx, 1)
}

// reason says why the search has not converged.
func (s *search) reason() string {
	if s.stalled {
		return fmt.Sprintf("after %d iterations no part of a change of %.2g standard deviations lowers the cost", s.iterations, s.last.Step)
	}
	return fmt.Sprintf("after %d iterations the path still moves by %.2g standard deviations", s.iterations, s.last.Step)
}
