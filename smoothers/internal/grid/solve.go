// Package grid is the paper's general algorithm, for models with one state.
//
// It needs no starting path near the answer: conditional value functions on a
// grid of states are combined by min-plus products in a scan, which finds the
// best of all paths on the grid. That path is then taken off the grid, to the
// bottom of the well that it lies in. Grids of several widths are searched, and
// the lowest cost wins.
package grid

import (
	"context"
	"fmt"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

const (
	// A point's index must fit in a byte.
	mostPoints, fewestPoints = 256, 64
	// maxCells bounds links times points, and so the memory.
	maxCells = 1 << 22
)

// Settings says how to solve.
type Settings struct {
	// Energy leaves the divergence term out of the cost.
	Energy bool
	// Sequential searches the grid in order, with no scan.
	Sequential bool
	// MaxStep, if positive, is the longest step in time.
	MaxStep float64
}

// Result is the most probable path.
type Result struct {
	// Means is the path at each row.
	Means []float64
	// Path is its value at Times, which are as in the series' Times, increase,
	// and include substeps. It is straight between them.
	Times, Path []float64
	// Spacing is that of the grid on which the path was found.
	Spacing float64
	// Cost is the functional, without the constants of the densities.
	Cost float64
	// BlockSize is the number of links in an element of the scan.
	BlockSize int
	// Warnings are reasons to doubt that the path is the best of all.
	Warnings []string
}

type problem struct {
	ctx      context.Context
	system   *sde.System
	series   core.Series
	settings Settings
	// horizon is the row after the last that has a measurement.
	horizon int
}

// divergenceShare is for the time after a row. As in the iterated smoother's cost, the
// term ends with the measurements, and that of an affine drift is left out: it is the same for every path.
func (p *problem) divergenceShare(row int) float64 {
	observed := row+1 < p.horizon || p.system.Continuous && row < p.horizon
	if p.settings.Energy || !p.system.Drift.Nonlinear || !observed {
		return 0
	}
	return 0.5
}

// candidate is the outcome of one grid.
type candidate struct {
	curve
	axis      axis
	blockSize int
}

// Solve returns the global optimum for a validated series.
func Solve(ctx context.Context, system *sde.System, series core.Series, guide Guide, settings Settings) (*Result, error) {
	if n := len(system.States); n != 1 {
		return nil, refusal("is for models with one state, and this one has %d: its work grows as %d to the power of three times the states", n, mostPoints)
	}
	p := &problem{ctx: ctx, system: system, series: series, settings: settings}
	p.horizon = nodes.New(system, series, []int{0, series.Rows()}, []float64{series.Origin}).Horizon(0)
	scales, err := p.survey(guide)
	if err != nil {
		return nil, err
	}
	m := newMesh(series.Times, scales.step)
	if m == nil {
		return nil, refusal("would need more than %d steps of %.3g for this series", maxNodes, scales.step)
	}
	best, err := (&explorer{problem: p, mesh: m, scales: scales}).explore()
	if err != nil {
		return nil, err
	}
	result := &Result{
		Means: best.mesh.atRows(best.path), Times: best.mesh.times, Path: best.path,
		Spacing: best.axis.spacing, Cost: best.cost, BlockSize: best.blockSize, Warnings: p.doubts(best, scales),
	}
	for k := range result.Times {
		if first, end := best.mesh.rowsAt(k); first < end {
			result.Times[k] = series.Times[first]
		} else {
			result.Times[k] += series.Times[0]
		}
	}
	return result, nil
}

func (p *problem) doubts(best *candidate, s scales) []string {
	var doubts []string
	if reach := math.Sqrt(s.q * min(s.step, s.duration)); !p.system.Linear() && reach > 0 && best.axis.spacing > 2*reach {
		doubts = append(doubts, fmt.Sprintf(
			"the grid's spacing of %.3g is coarse against the %.3g that noise moves the state in a step, so a better path may have been missed", best.axis.spacing, reach))
	}
	if !best.settled {
		doubts = append(doubts, fmt.Sprintf("the path could not be refined fully: trust it to the grid's spacing of %.3g at best", best.axis.spacing))
	}
	return doubts
}

func (p *problem) searchRange(m *mesh, s scales, centre, reach float64) (*candidate, error) {
	a, stops, err := layOut(m, s, centre, reach)
	if err != nil {
		return nil, err
	}
	times, values, blocks, err := p.searchGrid(a, m, stops)
	if err != nil {
		return nil, err
	}
	c, err := p.newScalar().refine(m, m.interpolate(times, values))
	return &candidate{c, a, (len(stops) - 2 + blocks) / blocks}, err
}

// layOut takes as many points as memory allows.
func layOut(m *mesh, s scales, centre, reach float64) (a axis, stops []int, err error) {
	for points := mostPoints; points >= fewestPoints; points /= 2 {
		a = axis{low: centre - reach, spacing: 2 * reach / float64(points-1), points: points}
		// A link lasts until noise or drift moves the state by a few points.
		if stops = m.stops(min(s.step, 16*a.spacing/s.q*a.spacing, 2*a.spacing/s.speed)); len(stops)*points <= maxCells {
			return a, stops, nil
		}
	}
	return a, nil, refusal("would need %d steps for this series, and the limit is %d", len(stops), maxCells/fewestPoints)
}

// searchGrid returns the corners of the best path on a grid.
func (p *problem) searchGrid(a axis, m *mesh, stops []int) (times, values []float64, blocks int, err error) {
	c, err := p.tabulate(a, m, stops)
	if err != nil {
		return nil, nil, 0, err
	}
	// A product of two elements costs as much as folding about a hundred links.
	if blocks = min(max(len(c.links)/128, 4), 64); p.settings.Sequential {
		blocks = 1
	}
	points, _, err := c.solve(p.ctx, blocks)
	for k, point := range points {
		times, values = append(times, m.times[stops[k]]), append(values, a.state(point))
	}
	return times, values, blocks, err
}
