package nodes

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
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
		probe := newProber(l)
		return func(first, end int) {
			for row := first; row < end && added.Load() <= MostSubsteps; row++ { // past that, Refine refuses
				if probe.Starts(row) || l.Length(row) == 0 {
					continue
				}
				pairs, err := probe.pairsAcross(ctx, row-1, l.Length(row))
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
	finder *sde.SwitchFinder
	// watched lists the coefficients that are sampled. After the first piece, only those that can vary are left.
	watched []plan.Source
	samples [][len(probePoints)]float64
	bound   *plan.Numbers
	rate    float64
	states  []int
}

func newProber(l *Timeline) *prober {
	p := &prober{Reader: l.NewReader(), finder: l.System.NewSwitchFinder()}
	p.bound = plan.NewNumbers(p.n, p.m)
	for i := range p.n {
		p.states = append(p.states, i)
	}
	for _, q := range []plan.Quantity{plan.Drift, plan.F, plan.Q, plan.G, plan.Info} {
		for i := range p.bound[q] {
			p.watched = append(p.watched, plan.Source{Quantity: q, Index: i})
		}
	}
	p.samples = make([][len(probePoints)]float64, len(p.watched))
	return p
}

// fixed reports whether a coefficient is the same at every time and row.
func (p *prober) fixed(s plan.Source) bool {
	symbolic := p.timeline.System.Symbolic
	if s.Quantity >= plan.G || symbolic == nil {
		return s.Quantity >= plan.G && !p.Observed
	}
	uses := [...][]*expr.Node{plan.Drift: symbolic.Drift, plan.F: symbolic.DriftJacobian, plan.Q: symbolic.Diffusion}[s.Quantity][s.Index].Uses
	return !uses.Has(expr.Time) && !uses.Has(expr.Input)
}

// The places in a span at which it is sampled: Chebyshev points, which no period in round numbers fits.
var probePoints = [5]float64{0.0244717, 0.2061074, 0.5, 0.7938926, 0.9755283}

// pairsAcross returns so many for a row that each stretch between its switches has enough in its share.
func (p *prober) pairsAcross(ctx context.Context, node int, span float64) (needed int32, err error) {
	for from, to := range pieces(p.finder.Within(p.point(node, 0), span, MostSubsteps), span) {
		own, err := p.pairs(ctx, node, from, to-from)
		if err != nil {
			return 1, err
		} else if own > 1 {
			needed = max(needed, int32(min(math.Ceil(float64(own)*(span/(to-from))), MostSubsteps)))
		}
	}
	return max(1, needed), nil
}

// pairs returns how many pairs of steps a span needs. It cuts the span until the
// coefficients are smooth on every piece, and then judges each piece by its derivatives.
func (p *prober) pairs(ctx context.Context, node int, start, span float64) (int32, error) {
	const mostPieces = 1 << 16
	needed := 1.0
	for pieces := 1; ctx.Err() == nil; pieces *= 4 {
		smooth := true
		needed = 1
		for piece := 0; piece < pieces && (smooth || pieces == mostPieces); piece++ {
			h := span / float64(pieces)
			cuts, resolved, err := p.cuts(node, start+float64(piece)*h, h)
			if err != nil {
				return 1, err
			}
			needed, smooth = max(needed, cuts*float64(pieces)), smooth && resolved
		}
		// A kink is never smooth, but its error falls with the square of the step.
		if smooth || pieces >= mostPieces || pieces >= 1024 && !p.oscillates(node, start, span, pieces) {
			needed = max(needed, float64(pieces))
			break
		}
	}
	return int32(min(math.Ceil(needed), MostSubsteps)), nil
}

// oscillates reports whether more than a few of a span's pieces are rough.
func (p *prober) oscillates(node int, start, span float64, pieces int) bool {
	rough, h := 0, span/float64(pieces)
	for piece := range pieces {
		if _, resolved, _ := p.cuts(node, start+float64(piece)*h, h); !resolved {
			rough++
		}
	}
	return rough > pieces/64
}

// cuts returns into how many pairs of steps one piece must be cut, and whether it is smooth enough to tell.
func (p *prober) cuts(node int, start, h float64) (cuts float64, resolved bool, err error) {
	for point, share := range probePoints {
		if err := p.After(node, start+share*h); err != nil {
			return 1, true, err
		}
		for k, s := range p.watched {
			p.samples[k][point] = p.Numbers[s.Quantity][s.Index]
		}
	}
	var change [5]float64 // the largest derivative of each order, times h to that order, over the size
	stale := false
	for k, s := range p.watched {
		if bound := roundedUp(differences(p.samples[k], &change)); bound != p.bound[s.Quantity][s.Index] {
			p.bound[s.Quantity][s.Index], stale = bound, stale || s.Quantity != plan.Drift && s.Quantity != plan.Info
		}
	}
	if len(p.watched) == len(p.samples) {
		p.watched = slices.DeleteFunc(p.watched, p.fixed)
	}
	if stale {
		p.rate = p.bound.Rate(p.states)
	}
	// The lower orders enter through the commutators with F. Integrators count as of speed 1 at most.
	speed := max(h*p.rate, min(1, 4*change[1]))
	local := change[4] + speed*(change[3]+speed*(change[2]+speed*change[1]))
	return math.Sqrt(math.Sqrt(local / magnusTolerance)), change[4] < 4, nil
}

// roundedUp keeps five bits of a size, so that most rows have the bounds of the one before, and so its rate.
func roundedUp(size float64) float64 {
	const dropped = 1<<48 - 1
	return math.Float64frombits((math.Float64bits(size) + dropped) &^ dropped)
}

// differences raises change to that of a coefficient's samples, and returns its size.
func differences(values [len(probePoints)]float64, change *[5]float64) (size float64) {
	for _, value := range values {
		size = max(size, math.Abs(value))
	}
	for order, factorial := 1, 1.0; order < 5 && size > 0; order++ {
		factorial *= float64(order)
		for s := range 5 - order {
			values[s] = (values[s+1] - values[s]) / (probePoints[s+order] - probePoints[s])
			change[order] = max(change[order], factorial*math.Abs(values[s])/size)
		}
	}
	return size
}
