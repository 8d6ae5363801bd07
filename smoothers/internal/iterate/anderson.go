package iterate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Where residuals are large, Gauss-Newton misjudges the curvature, and ends by creeping
// or by zigzags. Anderson's method mixes its last few proposals so that their changes
// cancel, which learns that curvature in the directions where it matters.

// history holds the latest proposals and their changes in typical deviations, the oldest first.
type history struct{ proposals, changes [][]float64 }

// mixes reports whether the search is in its last stretch, where the problem is nearly
// linear, and is small enough for copies of its path to cost nothing.
func (s *search) mixes() bool {
	const nearlyLinear, small = 1, 1 << 16
	return s.step < nearlyLinear && (s.unjudged() || s.Timeline.Len()*len(s.Typical) <= small)
}

// unjudged reports whether the merit is no guide to a small change: it may be too
// rough, and the marginal objective's changes with the tilt. The next change judges it instead.
func (s *search) unjudged() bool { return s.roughMerit() || s.Objective == solve.Marginal }

// mix tries the best mixture in place of the proposed path, and reports whether it was taken.
func (s *search) mix(ctx context.Context, previous float64) (bool, error) {
	if !s.mixes() || s.step > 2*previous { // a zigzag may grow a little before it is learnt
		s.history = history{}
	}
	if !s.mixes() || s.converged {
		return false, nil
	}
	proposal, err := s.Proposed()
	s.Reject()
	change, errCurrent := s.Proposed()
	if s.Reject(); cmp.Or(err, errCurrent) != nil {
		return false, cmp.Or(err, errCurrent)
	}
	for k, x := range proposal {
		change[k] = (x - change[k]) / s.Typical[k%len(s.Typical)]
	}
	mixture := s.history.add(proposal, change)
	if mixture == nil {
		return false, nil
	}
	if err := s.SetProposed(mixture); err != nil {
		return false, err
	}

	trial, err := s.Evaluate(ctx)
	if err == nil && (s.total(trial) <= s.cost() || s.unjudged() && !math.IsInf(trial.Cost, 1)) {
		s.current = trial
		return true, nil
	}
	s.history = history{}
	return false, cmp.Or(err, s.SetProposed(proposal))
}

// add returns the mixture whose change would be least, or nil if there is none to trust.
func (h *history) add(proposal, change []float64) []float64 {
	// Three earlier proposals cover the slow directions of most problems. A weight of
	// ten undoes changes that shrink by a tenth each time, and more only magnifies errors.
	const depth, heaviest = 3, 10
	h.proposals, h.changes = append(h.proposals, proposal), append(h.changes, change)
	for ; len(h.changes) > 1; h.proposals, h.changes = h.proposals[1:], h.changes[1:] {
		earlier := len(h.changes) - 1
		if earlier > min(depth, len(change)) {
			continue
		}
		differences := mat.NewDense(len(change), earlier, nil)
		for j, old := range h.changes[:earlier] {
			differences.SetCol(j, floats.SubTo(make([]float64, len(change)), change, old))
		}
		var weights mat.VecDense
		if weights.SolveVec(differences, mat.NewVecDense(len(change), change)) != nil || !(mat.Norm(&weights, 1) <= heaviest) {
			continue
		}
		mixture := slices.Clone(proposal)
		for j, old := range h.proposals[:earlier] {
			for k, x := range old {
				mixture[k] += weights.AtVec(j) * (x - proposal[k])
			}
		}
		return mixture
	}
	return nil
}
