package nodes

import (
	"context"
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// Merges reports whether the observations on the two sides of a row's time can
// be taken as one, their weighted mean. Otherwise that time needs two nodes.
func Merges(s *sde.System) bool {
	if s.Measure.Inputs || s.Noise.Inputs || s.Noise.Time || slices.Contains(s.Angles, true) || s.Symbolic == nil {
		return false
	}
	m := len(s.Measurements)
	for k, entry := range s.Symbolic.Noise {
		if k/m != k%m && !entry.Is(0) {
			return false
		}
	}
	return true
}

// Sample turns the continuous observations of one series into weighted samples
// at the nodes: by the trapezoid rule, or for AtStart by the left end of each
// step. Values and weights are reused if they are large enough.
func (l *Timeline) Sample(ctx context.Context, values, weights []float64) error {
	m, last := len(l.System.Measurements), l.Len()-1
	held, given := l.Values, l.Weights
	values, weights = slices.Grow(values[:0], len(held))[:len(held)], slices.Grow(weights[:0], len(held))[:len(held)]
	leading := 0.5
	if l.Rule == AtStart {
		leading = 1
	}
	// step returns the weight and the value that step k shares between its ends.
	step := func(k, j int) (weight, y float64) {
		if k < 1 || k > last || math.IsNaN(held[(k-1)*m+j]) {
			return 0, 0
		}
		if weight = l.Length(k); len(given) > 0 {
			weight *= given[(k-1)*m+j]
		}
		return weight, held[(k-1)*m+j]
	}
	reader := l.NewReader()
	reader.Constants()
	noise, constants := reader.Numbers[plan.R], map[int]float64{}
	var mutex sync.Mutex
	err := parallel.Rows(ctx, l.Len(), func(first, end int) {
		constant := 0.0
		for j := range m {
			spread := 0.0
			weight, value := step(first, j)
			for node := first; node < end; node++ {
				wBefore, before := weight*(1-leading), value
				weight, value = step(node+1, j)
				wAfter, after := weight*leading, value
				y, total := math.NaN(), wBefore+wAfter
				if total > 0 {
					toward := wAfter / total
					y = before + toward*(after-before)
					spread += wBefore * toward * (after - before) * (after - before)
				}
				values[node*m+j], weights[node*m+j] = y, total
			}
			if spread > 0 {
				constant += spread / noise[j*m+j] / 2
			}
		}
		mutex.Lock()
		constants[first] = constant
		mutex.Unlock()
	})
	l.Values, l.Weights, l.Constant = values, weights, 0
	for _, first := range slices.Sorted(maps.Keys(constants)) { // in order, so that the sum is repeatable
		l.Constant += constants[first]
	}
	return err
}

// HasGaps reports whether a cell that continuous observation uses is missing.
func (l *Timeline) HasGaps(ctx context.Context) bool {
	var found atomic.Bool
	m := len(l.System.Measurements)
	_ = parallel.Rows(ctx, l.Len(), func(first, end int) { // the engine sees to ctx
		if found.Load() || linalg.Finite(l.Values[first*m:end*m]) {
			return
		}
		for node := first; node < end; node++ {
			if !linalg.Finite(l.Values[node*m:][:m]) && l.Starts[l.SeriesOf(node)+1] != node+1 {
				found.Store(true)
				return
			}
		}
	})
	return found.Load()
}
