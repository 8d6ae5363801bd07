package iterate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// What the steps get wrong is a series in the square of their length. So the path
// on a mesh and on one half as fine give both an estimate of the error and, by
// Richardson's extrapolation, a result of higher order.

// substepError is the estimated error allowed before extrapolation, in standard deviations.
const substepError = 0.02

// refine iterates on a mesh, and halves its steps until their error is small. The
// coarser of each pair goes first, so that most iterations are the cheaper ones.
func (w *walk) refine(ctx context.Context, m mesh) (*Solution, error) {
	const mostHalvings = 14 // which makes 16,384 steps of each
	latest, firstLevel := &Solution{}, m.level
	var coarse *Solution
	for m.checked && w.Exactly == 0 {
		var err error
		if coarse == nil {
			if coarse, err = w.minimise(ctx, m.at(m.level-1), latest); err == nil {
				latest, err = coarse, w.glance(ctx, coarse)
			}
			if err != nil && (!solve.OfSeries(err) || errors.Is(err, errHopeless)) {
				return nil, err
			}
		}
		if m.within {
			if found, err := w.checkWithin(ctx, m, coarse); found != nil || err != nil {
				return found, err
			}
			m.within = false
		}
		fine, err := w.minimise(ctx, m, latest)
		if err != nil {
			return nil, err
		}
		difference := w.difference(ctx, fine, coarse)
		if difference <= substepError {
			return fine, w.extrapolate(ctx, fine, coarse)
		}
		// Only the flow's cost is inexact enough for shorter steps to free a search that has stalled.
		if mayBeFreed := fine.stalled && m.shot && m.level < firstLevel+2; fine.unconverged != "" && !mayBeFreed {
			return fine, w.untilt(ctx, fine)
		}
		latest, w.path = fine, fine.path()
		if m, coarse = w.finer(m, halvingsFor(difference)), nil; m.shot == fine.mesh.shot && m.level == fine.mesh.level+1 {
			coarse = fine
		}
		if w.hopeless != nil && m.level > firstLevel+4 {
			return nil, errHopeless
		} else if m.level > mostHalvings {
			return nil, nodes.TooManySubsteps()
		}
	}
	return w.onOneMesh(ctx, m)
}

// checkWithin makes one pass with halved steps about a coarse solution, on the same nodes. If that
// changes little, it returns the solution with the error taken out, and otherwise nil.
func (w *walk) checkWithin(ctx context.Context, m mesh, coarse *Solution) (*Solution, error) {
	// The middle of each step is never iterated on, so some share of this is left after extrapolating.
	const allowed = substepError / 10
	if coarse == nil || coarse.unconverged != "" || !plan.Halves(w.chain.System, w.attempt.Bits) {
		return nil, nil
	}
	fine, err := w.once(ctx, m, coarse.path(), w.objective, true)
	defer w.recycle(fine)
	if _, doubt := errors.AsType[*solve.Doubt](err); doubt || solve.OfSeries(err) {
		return nil, nil
	} else if err != nil || !(w.difference(ctx, fine, coarse) <= allowed) {
		return nil, err
	}
	gain := fine.logLikelihood - coarse.logLikelihood
	if err := w.untilt(ctx, coarse); err != nil {
		return nil, err
	}
	coarse.mesh, coarse.confirmed, coarse.logLikelihood = m, w.confirmed, coarse.logLikelihood+gain*4/3
	return coarse, w.moveTowards(ctx, coarse, fine, 4.0/3)
}

// onOneMesh is for steps that need no check, and for a fixed number of iterations, which is not to be spent on one.
func (w *walk) onOneMesh(ctx context.Context, m mesh) (found *Solution, err error) {
	if m.checked {
		if m.level, err = w.pilot(ctx, m); err != nil {
			return nil, err
		}
	}
	if found, err = w.minimise(ctx, m, &Solution{}); err != nil {
		return nil, err
	}
	if !m.checked || found.unconverged != "" {
		return found, w.untilt(ctx, found)
	}
	coarse, err := w.once(ctx, m.at(m.level-1), found.path(), w.objective, false)
	if err != nil && !solve.OfSeries(err) {
		return nil, err
	}
	if difference := w.difference(ctx, found, coarse); difference > substepError {
		found.doubt = fmt.Sprintf("the substeps leave an error of about %.2g standard deviations, which more iterations or a shorter step would remove", difference)
		return found, w.untilt(ctx, found)
	}
	return found, w.extrapolate(ctx, found, coarse)
}

// pilot finds from one linear solve on each of two meshes how often to halve the steps.
func (w *walk) pilot(ctx context.Context, m mesh) (level int, err error) {
	var solutions [2]*Solution
	for level := range solutions {
		if solutions[level], err = w.once(ctx, m.at(level), w.path, w.objective, false); err != nil {
			return 0, err
		}
	}
	if difference := 2 * w.difference(ctx, solutions[1], solutions[0]); difference > substepError {
		return 1 + halvingsFor(difference), nil
	}
	return 1, nil
}

func halvingsFor(difference float64) int {
	return int(max(1, min(3, math.Ceil(math.Log2(difference/substepError)/2))))
}

// scale is what an error in state i is measured against, at the node whose row starts there. Where the
// posterior has no spread, as with a known start and no noise, it is a share of what is typical.
func (s *Solution) scale(start, i int) float64 {
	if sd, least := s.tables[1][start+i], s.Typical[i]*0.01; !(sd < least) {
		return sd
	}
	return s.Typical[i] * 0.01
}

// difference estimates the error of fine at the rows, in standard deviations.
func (w *walk) difference(ctx context.Context, fine, coarse *Solution) float64 {
	if coarse == nil || coarse.unconverged != "" || fine.unconverged != "" {
		return 4 * substepError // a mesh too coarse to converge on says only that
	}
	n, largest := len(w.typical), 0.0
	var mutex sync.Mutex
	_ = parallel.Rows(ctx, w.chain.Rows.Rows(), func(first, end int) { // the next pass sees to ctx
		own := 0.0
		for row := first; row < end; row++ {
			a, b := fine.Timeline.Node(row)*n, coarse.Timeline.Node(row)*n
			for i := range n {
				scale := fine.scale(a, i)
				for t := range 2 {
					if change := math.Abs(fine.tables[t][a+i] - coarse.tables[t][b+i]); !(change <= own*scale) {
						own = max(own, change/scale)
					}
				}
			}
		}
		mutex.Lock()
		defer mutex.Unlock()
		largest = max(largest, own/3)
	})
	if math.IsNaN(largest) {
		return math.Inf(1)
	}
	return largest
}

// untilt gives a solution the likelihood of the model linearised about it. What an
// objective adds to the energy moves the filter's predictions, and is no part of that.
func (w *walk) untilt(ctx context.Context, s *Solution) error {
	system := w.chain.System
	if system.Continuous || s.Objective == solve.Energy || s.Objective == solve.MAP && !solve.Tilts(system) {
		return nil
	}
	if s.plain == nil {
		scratch, err := w.once(ctx, s.mesh, s.path(), solve.Energy, false)
		if err != nil {
			return err
		}
		s.plain = &account{scratch.logLikelihood, scratch.innovations}
		w.recycle(scratch)
	}
	s.account = *s.plain
	return nil
}

// extrapolate takes the error of second order out of fine's rows.
func (w *walk) extrapolate(ctx context.Context, fine, coarse *Solution) error {
	if err := cmp.Or(w.untilt(ctx, coarse), w.untilt(ctx, fine)); err != nil {
		return err
	}
	fine.logLikelihood += (fine.logLikelihood - coarse.logLikelihood) / 3
	return w.moveTowards(ctx, fine, coarse, -1.0/3)
}

// moveTowards moves a solution's rows by a share of the way to another's.
func (w *walk) moveTowards(ctx context.Context, s, other *Solution, share float64) error {
	n := len(w.typical)
	return parallel.Rows(ctx, w.chain.Rows.Rows(), func(first, end int) {
		for row := first; row < end; row++ {
			a, b := s.Timeline.Node(row)*n, other.Timeline.Node(row)*n
			means, sds, otherMeans, otherSDs := s.tables[0][a:][:n], s.tables[1][a:][:n], other.tables[0][b:][:n], other.tables[1][b:][:n]
			for i, sd := range sds {
				means[i] += share * (otherMeans[i] - means[i])
				corrected := sd + share*(otherSDs[i]-sd)
				if !(corrected > 0 && sd > 0) {
					continue
				}
				// Keeping the correlations keeps the covariance positive semi-definite.
				for k := 0; k < n && w.Covariances; k++ {
					s.tables[2][(a+i)*n+k] *= corrected / sd
					s.tables[2][(a+k)*n+i] *= corrected / sd
				}
				sds[i] = corrected
			}
		}
	})
}
