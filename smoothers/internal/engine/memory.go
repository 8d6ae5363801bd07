package engine

import (
	"math"
	"sync"
	"unsafe"

	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/kernels"
)

// Aligned returns a slice of n numbers, in the memory of reuse if that is large
// enough. New memory starts on a cache line, or if it is large on a page, which
// is what devices need to work on it in place.
func Aligned[T kernels.Float](reuse []T, n int) []T {
	if cap(reuse) >= n {
		return reuse[:n]
	}
	var word T
	size, boundary := int(unsafe.Sizeof(word)), 64
	if n*size >= 1<<16 {
		boundary = 4096
	}
	memory := make([]T, n+boundary/size)
	skip := -int(uintptr(unsafe.Pointer(&memory[0]))) & (boundary - 1) / size
	return memory[skip : skip+n : skip+n]
}

// The buffers of a session that are not streams.
const (
	constants = plan.Streams + iota
	slots
	reports
	scratch
	buffers
)

// workspace is the memory that one call leaves for the next. None of its contents is reused.
type workspace[T kernels.Float] struct {
	buffers          [buffers][]T
	blocks, segments []int32
	reports          []Report
	perState         []float64
}

var workspaces32, workspaces64 sync.Pool

func pool[T kernels.Float]() *sync.Pool {
	if unsafe.Sizeof(T(0)) == 4 {
		return &workspaces32
	}
	return &workspaces64
}

func newWorkspace[T kernels.Float]() *workspace[T] {
	if w, ok := pool[T]().Get().(*workspace[T]); ok {
		return w
	}
	return new(workspace[T])
}

// own returns the workspace's buffer at the given size.
func (w *workspace[T]) own(buffer, n int) []T {
	w.buffers[buffer] = Aligned(w.buffers[buffer], n)
	return w.buffers[buffer]
}

// inPlace returns the host's own table if the kernels work in its precision.
func inPlace[T kernels.Float](table []float64) ([]T, bool) {
	same, ok := any(table).([]T)
	return same, ok
}

// put writes number i of a table that has one or two words for each.
func put[T kernels.Float](table []T, words, i int, hi, lo float64) {
	table[words*i] = T(hi)
	if words == 2 {
		table[2*i+1] = T(hi - float64(T(hi)) + lo)
	}
}

func get[T kernels.Float](table []T, words, i int) float64 {
	value := float64(table[words*i])
	if words == 2 && value-value == 0 {
		value += float64(table[2*i+1])
	}
	return value
}

// widened returns a float64 copy of a table.
func widened[T kernels.Float](table []T) []float64 {
	wide := make([]float64, len(table))
	for k, value := range table {
		wide[k] = float64(value)
	}
	return wide
}

// narrow puts every stride-th number of from in a unit that is a power of two, and counts those that are not NaN.
func narrow[T kernels.Float](to []T, words int, from []float64, stride int, origin, unit float64) (present int64) {
	perUnit := 1 / unit
	for k := 0; k < len(from); k += stride {
		value := (from[k] - origin) * perUnit
		if put(to, words, k, value, 0); !math.IsNaN(value) {
			present++
		}
	}
	return present
}

func bytesOf[T kernels.Float](numbers []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(numbers))), len(numbers)*int(unsafe.Sizeof(T(0))))
}
