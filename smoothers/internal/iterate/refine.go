package iterate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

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
		fine, err := w.minimise(ctx, m, latest)
		if err != nil {
			return nil, err
		}
		difference := w.difference(fine, coarse)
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
	if difference := w.difference(found, coarse); difference > substepError {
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
	if difference := 2 * w.difference(solutions[1], solutions[0]); difference > substepError {
		return 1 + halvingsFor(difference), nil
	}
	return 1, nil
}

func halvingsFor(difference float64) int {
	return int(max(1, min(3, math.Ceil(math.Log2(difference/substepError)/2))))
}

// scale is what an error in an entry of the path is measured against. Where the
// posterior has no spread, as with a known start and no noise, it is a share of what is typical.
func (s *Solution) scale(k int) float64 { return max(s.tables[1][k], s.Typical[k%len(s.Typical)]/100) }

// difference estimates the error of fine at the rows, in standard deviations.
func (w *walk) difference(fine, coarse *Solution) float64 {
	if coarse == nil || coarse.unconverged != "" || fine.unconverged != "" {
		return 4 * substepError // a mesh too coarse to converge on says only that
	}
	n, largest := len(w.typical), 0.0
	for row := range w.chain.Rows.Rows() {
		a, b := fine.Timeline.Node(row)*n, coarse.Timeline.Node(row)*n
		for i := range n {
			for t := range 2 {
				largest = max(largest, math.Abs(fine.tables[t][a+i]-coarse.tables[t][b+i])/fine.scale(a+i)/3)
			}
		}
	}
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
	plain, err := w.once(ctx, s.mesh, s.path(), solve.Energy, false)
	if err == nil {
		s.logLikelihood, s.innovations = plain.logLikelihood, plain.innovations
	}
	return err
}

// extrapolate takes the error of second order out of fine's rows.
func (w *walk) extrapolate(ctx context.Context, fine, coarse *Solution) error {
	if err := cmp.Or(w.untilt(ctx, coarse), w.untilt(ctx, fine)); err != nil {
		return err
	}
	n := len(w.typical)
	better := func(f, c float64) float64 { return f + (f-c)/3 }
	for row := range w.chain.Rows.Rows() {
		a, b := fine.Timeline.Node(row), coarse.Timeline.Node(row)
		sds := fine.tables[1][a*n:][:n]
		for i := range n {
			fine.tables[0][a*n+i] = better(fine.tables[0][a*n+i], coarse.tables[0][b*n+i])
			ratio := 1.0
			if corrected := better(sds[i], coarse.tables[1][b*n+i]); corrected > 0 && sds[i] > 0 {
				ratio, sds[i] = corrected/sds[i], corrected
			}
			// Keeping the correlations keeps the covariance positive semi-definite.
			for k := 0; k < n && w.Covariances; k++ {
				fine.tables[2][(a*n+i)*n+k] *= ratio
				fine.tables[2][(a*n+k)*n+i] *= ratio
			}
		}
	}
	fine.logLikelihood = better(fine.logLikelihood, coarse.logLikelihood)
	return nil
}
