package grid

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
)

const (
	// widening is the ratio of each range of states to the last.
	widening                = 3
	fewestRanges, maxRanges = 3, 8
	maxZooms                = 3
)

// explorer chooses the ranges of states to search, and keeps the best path.
type explorer struct {
	*problem
	mesh   *mesh
	scales scales

	searched []axis
	best     *candidate
	// wells has the distinct optima that were found, the lowest first.
	wells []*well
	// failure is why the last range without a path had none.
	failure error
}

// explore widens the grid for as long as that pays, and last of all searches
// the prior's range if no grid has covered it.
func (e *explorer) explore() (*candidate, error) {
	centre, reach := e.scales.centre, e.scales.reach/widening
	for k, improved := 0, true; k < maxRanges && (k < fewestRanges || improved || e.best == nil); k++ {
		before := e.best
		reach *= widening
		if err := e.searchAndZoom(centre, reach); err != nil {
			return nil, err
		}
		improved = e.best != before
	}
	prior := math.Abs(e.system.PriorMean[0]-centre) + 5*math.Sqrt(e.system.PriorCovariance[0])
	if prior > reach && prior < math.Inf(1) {
		if err := e.searchAndZoom(centre, prior); err != nil {
			return nil, err
		}
	}
	switch {
	case e.best != nil:
		err := e.searchBeside()
		return e.best, err
	case errors.Is(e.failure, errNoPath):
		return nil, &core.NumericalError{Row: -1, Reason: fmt.Sprintf("the model is undefined on every path of the grid within %.3g of %.3g", reach, centre)}
	}
	return nil, e.failure
}

// well is the cost and the extent of a locally best path.
type well struct {
	cost, low, high float64
	flanked         bool
}

// searchBeside looks on both sides of the best few paths, if grids have led to
// several. A periodic measurement has rows of wells that a coarse grid cannot rank.
func (e *explorer) searchBeside() error {
	const leaders, misranking = 2, 50
	for k := 0; k < maxRanges && len(e.wells) > 1 && e.wells[1].cost < e.wells[0].cost+misranking; k++ {
		i := slices.IndexFunc(e.wells[:leaders], func(w *well) bool { return !w.flanked })
		if i < 0 {
			break
		}
		w := e.wells[i]
		w.flanked = true
		for _, centre := range []float64{w.low, w.high} {
			if err := e.searchAndZoom(centre, max(w.high-w.low, e.scales.reach)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *explorer) note(c *candidate) *well {
	e.searched = append(e.searched, c.axis)
	if e.best == nil || c.cost < e.best.cost-1e-3-1e-9*math.Abs(e.best.cost) {
		e.best = c
	}
	w := &well{cost: c.cost, low: slices.Min(c.path), high: slices.Max(c.path)}
	if !slices.ContainsFunc(e.wells, func(other *well) bool { return math.Abs(other.cost-w.cost) < 1 }) {
		e.wells = append(e.wells, w)
		slices.SortFunc(e.wells, func(a, b *well) int { return cmp.Compare(a.cost, b.cost) })
	}
	return w
}

// searchAndZoom follows a search with finer ones about the path that it found,
// since a wide grid can tell the right region but not the right path in it.
func (e *explorer) searchAndZoom(centre, reach float64) error {
	for range 1 + maxZooms {
		c, err := e.searchRange(e.mesh, e.scales, centre, reach)
		if _, undefined := errors.AsType[*core.ModelError](err); undefined || errors.Is(err, errNoPath) {
			e.failure = err
			return nil
		} else if err != nil {
			return err
		}
		w := e.note(c)
		centre, reach = (w.low+w.high)/2, max(0.75*(w.high-w.low), e.scales.reach/2)
		if slices.ContainsFunc(e.searched, func(a axis) bool { return a.covers(w.low, w.high, 4.5*reach) }) {
			break
		}
	}
	return nil
}

// covers reports whether the axis holds a range well inside it, and is no wider than width.
func (a axis) covers(low, high, width float64) bool {
	const margin = 4
	return a.state(margin) < low && high < a.state(a.points-1-margin) && a.state(a.points-1)-a.low <= width
}
