// Package scan is the up-sweep and down-sweep of package cl, on goroutines.
package scan

import (
	"math"
	"runtime"
	"sync/atomic"

	"github.com/bucy-go/bucy/internal/parallel"
)

const (
	minRadix = 8
	// minParallelWords is the least work in a pass that repays starting goroutines.
	minParallelWords = 2048
)

// Run scans data in place. Its elements are runs of words values, and x[i]
// becomes x[0]*...*x[i], or with reverse x[i]*x[i+1]*..., where * is associative.
// If segments is not nil it gives each element an id; ids never decrease, and
// elements with different ones are never combined. With serial, the elements are
// folded in order. The result does not depend on the number of cores.
//
// newCombine is called once for each worker, on the caller's goroutine. The
// function that it returns sets out, which overlaps neither a nor b, to a*b.
func Run[T float32 | float64](data []T, words int, segments []int32, reverse, serial bool, newCombine func() func(a, b, out []T)) {
	count := len(data) / words
	t := tree[T]{data: data, words: words, count: count, segments: segments, reverse: reverse, newCombine: newCombine}
	// Just over the square root makes two levels.
	t.radix = max(minRadix, int(math.Sqrt(float64(count)))+1)
	if serial {
		t.radix = count
	}
	t.sweep(1)
}

// tree is a scan under way. The items of a level are every stride-th element,
// counted from the end at which the scan starts.
type tree[T float32 | float64] struct {
	data                []T
	words, count, radix int
	segments            []int32
	reverse             bool
	newCombine          func() func(a, b, out []T)
	workers             []worker[T]
}

type worker[T float32 | float64] struct {
	combine func(a, b, out []T)
	out     []T
}

// sweep scans a level: up within groups of radix items, then the groups' last
// items among themselves, then down from each of those into the next group.
func (t *tree[T]) sweep(stride int) {
	items := t.count / stride
	if items < 2 {
		return
	}
	t.eachGroup(1, items, func(w worker[T], start, end int) {
		for item := start; item < end; item++ {
			t.join(w, stride, item-1, item)
		}
	})
	if items <= t.radix {
		return
	}
	t.sweep(stride * t.radix)
	t.eachGroup(t.radix, items, func(w worker[T], start, end int) {
		for item := start; item < end; item++ {
			t.join(w, stride, start-1, item)
		}
	})
}

// eachGroup shares out runs of radix-1 items, radix apart from begin on.
func (t *tree[T]) eachGroup(begin, items int, work func(w worker[T], start, end int)) {
	groups := (items - begin + t.radix - 1) / t.radix
	workers := min(groups, runtime.GOMAXPROCS(0))
	if items*t.words < minParallelWords {
		workers = 1
	}
	for len(t.workers) < workers {
		// The spare capacity keeps workers off each other's cache lines.
		t.workers = append(t.workers, worker[T]{t.newCombine(), make([]T, t.words, t.words+32)})
	}
	var taken atomic.Int64
	drain := func(w worker[T]) {
		for group := int(taken.Add(1)) - 1; group < groups; group = int(taken.Add(1)) - 1 {
			start := begin + group*t.radix
			work(w, start, min(start+t.radix-1, items))
		}
	}
	var others parallel.Group
	for _, w := range t.workers[1:workers] {
		others.Go(func() { drain(w) })
	}
	drain(t.workers[0])
	others.Wait()
}

// join folds one item of a level into a later one.
func (t *tree[T]) join(w worker[T], stride, fromItem, toItem int) {
	from, to := (fromItem+1)*stride-1, (toItem+1)*stride-1
	if t.reverse {
		from, to = t.count-1-from, t.count-1-to
	}
	if t.segments != nil && t.segments[from] != t.segments[to] {
		return
	}
	w.combine(t.element(min(from, to)), t.element(max(from, to)), w.out)
	copy(t.element(to), w.out)
}

func (t *tree[T]) element(i int) []T { return t.data[i*t.words : (i+1)*t.words : (i+1)*t.words] }
