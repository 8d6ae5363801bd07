package scan_test

import (
	"slices"
	"sync/atomic"
	"testing"

	"github.com/bucy-go/bucy/internal/scan"
	"github.com/bucy-go/bucy/internal/scan/scantest"
)

func checkAgainstFold[T float32 | float64](t *testing.T, count, words int) {
	t.Helper()
	for mode := range 8 {
		c, serial := scantest.Random[T](count, words, mode&1 != 0, mode&2 != 0), mode&4 != 0
		got := slices.Clone(c.Data)
		scan.Run(got, words, c.Segments, c.Reverse, serial, func() func(a, b, out []T) { return scantest.Combine[T] })
		if err := c.Check(got); err != nil {
			t.Fatalf("serial %t: %v", serial, err)
		}
	}
}

func TestScanEqualsFold(t *testing.T) {
	for count := 0; count <= 1025; count++ {
		checkAgainstFold[float64](t, count, 4)
	}
	checkAgainstFold[float32](t, 1_000_001, 2)
}

func TestWorkIsLinear(t *testing.T) {
	const count = 100_000
	var combinations atomic.Int64
	scan.Run(make([]float64, count), 1, nil, false, false, func() func(a, b, out []float64) {
		return func(_, _, _ []float64) { combinations.Add(1) }
	})
	if n := combinations.Load(); n < count || n > 2*count {
		t.Errorf("%d combinations for %d elements", n, count)
	}
}
