package iterate

import (
	"context"
	"fmt"
	"math"

	"github.com/bucy-go/bucy/internal/family"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// search is Gauss-Newton with a line search, in one pass.
type search struct {
	*solve.Pass
	// tolerance is the change, in standard deviations, that counts as none.
	tolerance float64
	// weight on the violation makes the penalty exact once it passes the constraints' multipliers.
	weight  float64
	current solve.Merit
	// step is the largest change that was last proposed, previous the one before, and rate their ratio.
	step, previous, rate, fraction float64
	// The search goes on for the fewest iterations even once it has converged.
	iterations, fewest int
	// stale says that the engine's elements are not those of the proposed path.
	stale, converged, stalled bool
	damping                   float64
	history                   history
	// plain is what the first pass found under the marginal objective, which is that of the energy.
	plain *account
}

// newSearch starts at the pass's proposed path.
func newSearch(ctx context.Context, pass *solve.Pass, tolerance float64) (s *search, err error) {
	s = &search{Pass: pass, tolerance: tolerance, weight: 10, rate: 0.5, damping: 1, previous: math.Inf(1)}
	if s.current, err = s.Evaluate(ctx); err == nil && math.IsInf(s.current.Cost, 1) {
		err = pass.OutOfDomain()
	}
	return s, err
}

func (s *search) total(m solve.Merit) float64 { return m.Cost + s.weight*m.Violation }

func (s *search) cost() float64 { return s.total(s.current) }

// aim brings the objective up to date, and proposes a change for move to take.
func (s *search) aim(ctx context.Context) error {
	if s.Objective == solve.Marginal {
		if err := s.retilt(ctx); err != nil {
			return err
		}
	}
	return s.propose(ctx)
}

// propose solves the problem linearised about the current path.
func (s *search) propose(ctx context.Context) (err error) {
	if s.stale {
		if s.current, err = s.Evaluate(ctx); err != nil {
			return err
		}
	}
	s.stale = false
	s.step, err = s.Propose(ctx)
	return err
}

// reject goes back to the path that the last proposal started from.
func (s *search) reject() {
	s.Reject()
	s.stale = true
}

// rescale sets the share of the proposed change, and returns the merit there.
func (s *search) rescale(ctx context.Context, fraction float64) (solve.Merit, error) {
	factor := fraction / s.fraction
	if s.fraction = fraction; factor != 1 {
		if err := s.Blend(ctx, factor); err != nil {
			return solve.Merit{}, err
		}
	}
	return s.Evaluate(ctx)
}

// move takes as much of the proposed change as lowers the merit.
func (s *search) move(ctx context.Context) error {
	s.iterations++
	// What is left after this change, if changes go on shrinking at their rate. A fall
	// by over ten times may only be the end of a far start, and is not counted on.
	if s.iterations > 1 {
		s.rate = min(0.9, max(0.1, s.step/s.previous))
	}
	observed := s.Caution == family.Observed
	s.converged = s.step*s.rate/(1-s.rate) <= s.tolerance && s.step*(1-s.damping) <= s.tolerance && observed
	if err := s.adjustCaution(); err != nil {
		return err
	}
	previous := s.previous
	s.stalled, s.previous, s.fraction = false, s.step, 1
	if s.converged && s.iterations >= max(2, s.fewest) && s.step <= s.tolerance/100 { // a last change this small is not worth a pass to judge
		s.stale = true
		return nil
	}
	if mixed, err := s.mix(ctx, previous); mixed || err != nil {
		return err
	}
	trial, err := s.rescale(ctx, s.damp(previous))
	if err == nil && !s.converged && s.iterations > 1 && s.rate > 0.5 && s.total(trial) < s.cost() && s.Objective != solve.Marginal {
		trial, err = s.fitParabola(ctx, trial)
	}
	for err == nil && !(s.total(trial) <= s.cost()) {
		const briefSearch, heaviest = 1.0 / 16, 1e8
		if s.roughMerit() && !s.converged && s.fraction > briefSearch && !math.IsInf(trial.Cost, 1) {
			if nearer, err := s.contracts(ctx); nearer || err != nil {
				return err
			}
		}
		switch {
		case s.fraction <= briefSearch && trial.Violation < s.current.Violation && s.weight < heaviest && !math.IsInf(trial.Cost, 1) &&
			trial.Cost-s.current.Cost < 1e3*s.weight*(s.current.Violation-trial.Violation):
			// The change gives up cost to meet the constraints, so they weigh too little.
			s.weight *= 10
		case s.fraction*s.step <= s.tolerance || s.fraction < 1e-12:
			// Rounding can hide the gain from a change that is small but not yet negligible.
			s.converged = s.step <= max(10*s.tolerance, 1e-2) && observed
			s.stalled, s.fraction = !s.converged && observed == (s.Caution == family.Observed), 0
			s.reject()
			return nil
		default:
			trial, err = s.rescale(ctx, s.fraction/2)
		}
	}
	s.current = trial
	return err
}

// adjustCaution gives the stand-ins the cost's own curvature near the mode, and a safer one away from it.
func (s *search) adjustCaution() error {
	const near, far = 0.5, 2 // in deviations, with a gap so that one step does not undo the change
	switch {
	case len(s.Timeline.System.Densities()) == 0:
	case s.Caution != family.Observed && (s.step < near || s.iterations+1 == s.fewest):
		return s.SetCaution(family.Observed)
	case s.Caution == family.Observed && s.step > far && s.iterations+1 != s.fewest:
		return s.SetCaution(family.Safe)
	}
	return nil
}

// roughMerit reports whether the steps' own solution need not lower the merit. The flow is only so exact, and
// a Q that depends on the state is held at the path, since seeking places with more noise is no part of the objective.
func (s *search) roughMerit() bool { return s.Shot || s.Timeline.System.Diffusion.Nonlinear }

// contracts accepts the proposed path, in spite of its merit, if the change from
// there is smaller than the one that led to it. With little noise the merit is a
// poor guide: it is mostly the gaps that the drift's curvature opens between the
// steps, and the next change closes them.
func (s *search) contracts(ctx context.Context) (bool, error) {
	restore, err := s.Save()
	if err != nil {
		return false, err
	}
	next, err := s.Propose(ctx)
	if err != nil && ctx.Err() != nil {
		return false, err
	}
	// A linear problem would leave 1 - fraction, and a quarter of that gain is asked for.
	if err != nil || !(next <= (1-s.fraction/4)*s.step) {
		return false, restore()
	}
	s.reject()
	s.current, err = s.Evaluate(ctx)
	s.stale = false
	return true, err
}

// fitParabola looks for a better share than the whole, where Gauss-Newton is
// slow because it misjudges the curvature along its own direction.
func (s *search) fitParabola(ctx context.Context, whole solve.Merit) (solve.Merit, error) {
	half, err := s.rescale(ctx, 0.5)
	if err != nil {
		return half, err
	}
	at0, atHalf, at1 := s.cost(), s.total(half), s.total(whole)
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
		return fmt.Sprintf("after %d iterations no part of a change of %.2g standard deviations lowers the cost", s.iterations, s.step)
	}
	return fmt.Sprintf("after %d iterations the path still moves by %.2g standard deviations", s.iterations, s.step)
}
