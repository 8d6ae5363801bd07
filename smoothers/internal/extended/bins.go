package extended

import (
	"math"
	"math/bits"
	"runtime"
	"slices"
	"sync"

	"github.com/bucy-go/bucy/internal/sde"
)

// fewestBins is the least number of bins that a series is divided into.
const fewestBins = 480

// bin stands for consecutive rows as one sample.
type bin struct {
	reading
	// time is as in the series' Times.
	time float64
}

// binner averages runs of rows. A run's length is a power of two that divides
// its first row's index, so the longest runs can be averaged ahead, on all cores.
type binner struct {
	*table
	angles []bool
	// count is the number of rows whose values are used.
	count, widest int
	ahead         []bin
	scratch       bin
}

func newBinner(rows *table, angles []bool) *binner {
	b := &binner{table: rows, angles: angles, count: rows.Rows(), widest: 1}
	if rows.continuous {
		b.count--
	}
	if longest := b.count / fewestBins; longest >= 8 {
		b.widest = 1 << (bits.Len(uint(longest)) - 1)
	}
	b.scratch = b.newBin()
	return b
}

func (b *binner) newBin() bin {
	return bin{reading: reading{make([]float64, b.measurements), make([]float64, b.measurements)}}
}

// duration is the time that the rows from first to end stand for.
func (b *binner) duration(first, end int) float64 {
	return b.Times[min(end, b.Rows()-1)] - b.Times[first]
}

// end returns the end of the longest run from first that lasts no longer than
// span and has the same inputs throughout.
func (b *binner) end(first int, span float64) int {
	size := b.widest
	for size > 1 && (first%size != 0 || first+size > b.count || b.duration(first, first+size) > span) {
		size /= 2
	}
	for k := 1; k < size && b.inputs > 0; k++ {
		if !slices.Equal(b.point(first).U, b.point(first+k).U) {
			size = 1 << (bits.Len(uint(k)) - 1)
		}
	}
	return first + size
}

// bin is valid until the next call.
func (b *binner) bin(first, end int) bin {
	switch {
	case end == first+1 && !b.continuous:
		return bin{b.reading(first), b.Times[first]}
	case end == first+1 || end-first < b.widest:
		b.average(&b.scratch, first, end)
		return b.scratch
	case b.ahead == nil:
		b.ahead = make([]bin, b.count/b.widest)
		inParallel(len(b.ahead), func(i int) {
			b.ahead[i] = b.newBin()
			b.average(&b.ahead[i], i*b.widest, (i+1)*b.widest)
		})
	}
	return b.ahead[first/b.widest]
}

func (b *binner) average(dst *bin, first, end int) {
	dst.time = b.Times[first] + (b.Times[end-1]-b.Times[first])/2
	if b.continuous {
		dst.time = b.Times[first] + b.duration(first, end)/2
	}
	for i := range b.measurements {
		dst.values[i], dst.weights[i] = b.averageColumn(i, first, end)
	}
}

// averageColumn gives NaN if the cells have no weight.
func (b *binner) averageColumn(i, first, end int) (mean, weight float64) {
	m, values, times := b.measurements, b.Values, b.Times
	for first < end && math.IsNaN(values[first*m+i]) {
		first++
	}
	if first == end {
		return math.NaN(), 0
	}
	base, sum := values[first*m+i], 0.0
	wraps, weighted, continuous := b.angles[i], len(b.Weights) > 0, b.continuous
	for k := first; k < end; k++ {
		v, w := values[k*m+i]-base, 1.0
		if math.IsNaN(v) {
			continue
		}
		if wraps {
			v = sde.Wrap(v)
		}
		if continuous {
			w = times[k+1] - times[k]
		}
		if weighted {
			w *= b.Weights[k*m+i]
		}
		sum, weight = sum+w*v, weight+w
	}
	return base + sum/weight, weight
}

// inParallel calls work for each index below count, on all cores.
func inParallel(count int, work func(i int)) {
	workers := min(count, runtime.GOMAXPROCS(0))
	var group sync.WaitGroup
	for w := range workers {
		group.Go(func() {
			for i := w * count / workers; i < (w+1)*count/workers; i++ {
				work(i)
			}
		})
	}
	group.Wait()
}
