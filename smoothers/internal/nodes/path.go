package nodes

import (
	"context"
	"slices"
	"sort"

	"github.com/bucy-go/bucy/internal/parallel"
)

// Path is the state at some times, which do not decrease.
type Path struct{ Times, States []float64 }

// Interpolate sets result to a path at the nodes, straight between its own times.
func (l *Timeline) Interpolate(ctx context.Context, result []float64, from Path) error {
	n := len(from.States) / len(from.Times)
	if len(from.Times) == l.Len() && (&from.Times[0] == &l.Times[0] || slices.Equal(from.Times, l.Times)) { // which keeps a jump between two points of one time
		return parallel.Rows(ctx, l.Len(), func(first, end int) { copy(result[first*n:end*n], from.States[first*n:]) })
	}
	return parallel.Rows(ctx, l.Len(), func(first, end int) {
		k := max(0, sort.SearchFloat64s(from.Times, l.Times[first])-1)
		for node := first; node < end; node++ {
			k = from.between(result[node*n:][:n], k, l.Times[node])
		}
	})
}

// At sets state to the path at a time.
func (p Path) At(state []float64, time float64) {
	p.between(state, max(0, sort.SearchFloat64s(p.Times, time)-1), time)
}

// between is At for a time that is no earlier than that of point k. It returns the last such point.
func (p Path) between(state []float64, k int, time float64) int {
	n, last := len(state), len(p.Times)-1
	for k < last && p.Times[k+1] <= time {
		k++
	}
	next, share := min(k+1, last), 0.0
	if p.Times[next] > p.Times[k] {
		share = (time - p.Times[k]) / (p.Times[next] - p.Times[k])
	}
	after := p.States[next*n:][:n]
	for i, x := range p.States[k*n:][:n] {
		state[i] = x + share*(after[i]-x)
	}
	return k
}
