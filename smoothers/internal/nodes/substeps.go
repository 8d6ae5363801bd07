package nodes

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
)

// magnusTolerance bounds the local error of a pair of steps, relative to the
// coefficients and without its constant, which is below 1/100.
const magnusTolerance = 1e-6

// MagnusSteps returns the steps that each row of a time-varying linear model
// needs. A row's depends on its own span alone, so chunks agree with the whole.
// A series for which the model fails gets its first failure in its entry of faults.
func (l *Timeline) MagnusSteps(ctx context.Context, longest float64, faults []error) (steps []int32, err error) {
	steps = l.Steps(longest)
	var mutex sync.Mutex
	var added atomic.Int64
	failedAt := make([]int, len(faults))
	err = parallel.Ranges(ctx, len(steps), 256, false, func() (func(int, int), func()) {
		probe := prober{Reader: l.NewReader()}
		return func(first, end int) {
			for row := first; row < end && added.Load() <= MostSubsteps; row++ { // past that, Refine refuses
				if probe.Starts(row) || l.Length(row) == 0 {
					continue
				}
				pairs, err := probe.pairs(ctx, row-1, l.Length(row))
				if err != nil {
					mutex.Lock()
					if series := l.SeriesOf(row); faults[series] == nil || row < failedAt[series] {
						faults[series], failedAt[series] = err, row
					}
					mutex.Unlock()
				}
				steps[row] = 2 * max(steps[row], pairs)
				added.Add(int64(steps[row]) - 1)
			}
		}, nil
	})
	return steps, err
}

type prober struct {
	*Reader
	samples [5][]float64
	bound   *plan.Numbers
	states  []int
}

// The places in a span at which it is sampled: Chebyshev points, which no period in round numbers fits.
var probePoints = [5]float64{0.0244717, 0.2061074, 0.5, 0.7938926, 0.9755283}

// pairs returns how many pairs of steps a span needs. It cuts the span until the
// coefficients are smooth on every piece, and then judges each piece by its derivatives.
func (p *prober) pairs(ctx context.Context, node int, span float64) (int32, error) {
	const mostPieces = 1 << 16
	needed := 1.0
	for pieces := 1; ctx.Err() == nil; pieces *= 4 {
		smooth := true
		needed = 1
		for piece := 0; piece < pieces && (smooth || pieces == mostPieces); piece++ {
			h := span / float64(pieces)
			cuts, resolved, err := p.cuts(node, float64(piece)*h, h)
			if err != nil {
				return 1, err
			}
			needed, smooth = max(needed, cuts*float64(pieces)), smooth && resolved
		}
		// A kink is never smooth, but its error falls with the square of the step.
		if smooth || pieces >= mostPieces || pieces >= 1024 && !p.oscillates(node, span, pieces) {
			needed = max(needed, float64(pieces))
			break
		}
	}
	return int32(min(math.Ceil(needed), MostSubsteps)), nil
}

// oscillates reports whether more than a few of a span's pieces are rough.
func (p *prober) oscillates(node int, span float64, pieces int) bool {
	rough, h := 0, span/float64(pieces)
	for piece := range pieces {
		if _, resolved, _ := p.cuts(node, float64(piece)*h, h); !resolved {
			rough++
		}
	}
	return rough > pieces/64
}

// cuts returns into how many pairs of steps one piece must be cut, and whether it is smooth enough to tell.
func (p *prober) cuts(node int, start, h float64) (cuts float64, resolved bool, err error) {
	if p.bound == nil {
		p.bound = plan.NewNumbers(p.n, p.m)
		for i := range p.n {
			p.states = append(p.states, i)
		}
	}
	quantities := []plan.Quantity{plan.Drift, plan.F, plan.Q, plan.G, plan.Info}
	for s, share := range probePoints {
		if err := p.After(node, start+share*h); err != nil {
			return 1, true, err
		}
		p.samples[s] = p.samples[s][:0]
		for _, q := range quantities {
			p.samples[s] = append(p.samples[s], p.Numbers[q]...)
		}
	}
	var change [5]float64 // the largest derivative of each order, times h to that order, over the size
	k := 0
	for _, q := range quantities {
		for i := range p.bound[q] {
			p.bound[q][i] = p.differences(k, &change)
			k++
		}
	}
	speed := h * p.bound.Rate(p.states)
	local := change[4]
	for order := 1; order < 4; order++ { // the commutators with F; integrators count as of speed 1 at most
		local += change[order] * math.Pow(max(speed, min(1, 4*change[1])), float64(4-order))
	}
	return math.Pow(local/magnusTolerance, 0.25), change[4] < 4, nil
}

// differences raises change to that of entry k of the samples, and returns the entry's size.
func (p *prober) differences(k int, change *[5]float64) float64 {
	var values [5]float64
	for s := range values {
		values[s] = p.samples[s][k]
	}
	size, factorial := max(slices.Max(values[:]), -slices.Min(values[:])), 1.0
	for order := 1; order < 5 && size > 0; order++ {
		factorial *= float64(order)
		for s := range 5 - order {
			values[s] = (values[s+1] - values[s]) / (probePoints[s+order] - probePoints[s])
			change[order] = max(change[order], factorial*math.Abs(values[s])/size)
		}
	}
	return size
}
