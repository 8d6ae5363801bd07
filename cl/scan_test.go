package cl

import (
	"slices"
	"testing"
	"unsafe"

	"github.com/bucy-go/bucy/internal/scan/scantest"
)

var shapes = map[string]Shape{"cpu": CPUShape, "gpu": GPUShape}

func testOperator[T float32 | float64](words int) Operator {
	op := Operator{Source: scantest.Source(words), Word: "float", Words: words}
	if unsafe.Sizeof(T(0)) == 8 {
		op.Word = "double"
	}
	return op
}

// checkScan scans a case in the middle of a buffer, whose ends must not change.
func checkScan[T float32 | float64](t *testing.T, s *Scan, c scantest.Case[T], serial bool) {
	t.Helper()
	const first = 3
	margin := slices.Repeat([]T{7}, first*c.Words)
	got := slices.Concat(margin, c.Data, margin)
	data, err := Wrap(s.context, got)
	must(t, err)
	r := Range{First: first, Count: len(c.Data) / c.Words, Reverse: c.Reverse, Serial: serial}
	if c.Segments != nil {
		r.Segments, err = WrapInput(s.context, c.Segments)
		must(t, err)
	}
	must(t, s.Run(data, r))
	must(t, data.Sync())
	must(t, data.Release())
	must(t, r.Segments.Release())
	if err := c.Check(got[len(margin):]); err != nil {
		t.Fatalf("serial %t: %v", serial, err)
	}
	if !slices.Equal(got[:len(margin)], margin) || !slices.Equal(got[len(got)-len(margin):], margin) {
		t.Fatalf("a scan of %d elements wrote outside its range", r.Count)
	}
}

// checkLengths tries both shapes and both directions, with and without segments.
func checkLengths[T float32 | float64](t *testing.T, words int, serial bool, counts ...int) {
	for name, shape := range shapes {
		t.Run(name, func(t *testing.T) {
			s, err := open(t).NewScan(testOperator[T](words), shape)
			must(t, err)
			for _, count := range counts {
				for mode := range 4 {
					checkScan(t, s, scantest.Random[T](count, words, mode&1 != 0, mode&2 != 0), serial)
				}
			}
		})
	}
}

func TestEveryLengthEqualsFold(t *testing.T) {
	counts := []int{1_000_001}
	for count := 0; count <= 1025; count++ {
		counts = append(counts, count)
	}
	checkLengths[float64](t, 2, false, counts...)
}

func TestScanOfHugeElements(t *testing.T) {
	checkLengths[float64](t, 13000, false, 2, 70)
}

func TestPortableScan(t *testing.T) {
	checkLengths[float32](t, 2, false, 1, 2, 3, 9, 64, 255, 256, 257, 513, 1025)
}

func TestPortableSerialScan(t *testing.T) {
	checkLengths[float32](t, 2, true, 1, 2, runWords/2+1, runWords/2+2)
}

// Small tiles and the tree that stands in for them both reach three levels here.
func TestPortableScanWithLittleLocalMemory(t *testing.T) {
	for name, memory := range map[string]int64{"tiles": reservedLocalMemory + minTile*12, "tree": reservedLocalMemory} {
		t.Run(name, func(t *testing.T) {
			c := open(t)
			small := *c.device
			small.LocalMemory = memory
			c.device = &small
			s, err := c.NewScan(testOperator[float32](2), GPUShape)
			must(t, err)
			if s.tiled != (name == "tiles") {
				t.Fatalf("tiled is %t", s.tiled)
			}
			for mode := range 4 {
				checkScan(t, s, scantest.Random[float32](599, 2, mode&1 != 0, mode&2 != 0), false)
			}
		})
	}
}

func TestScanRefusesBadInput(t *testing.T) {
	c := open(t)
	for _, op := range []Operator{{Word: "int", Words: 1}, {Word: "float"}, {Word: "float", Words: maxWords + 1}} {
		if _, err := c.NewScan(op, CPUShape); err == nil {
			t.Errorf("%+v was accepted", op)
		}
	}
	s, err := c.NewScan(testOperator[float32](2), CPUShape)
	must(t, err)
	data, err := c.NewBuffer(10 * 8)
	must(t, err)
	ids, err := c.NewBuffer(9 * 4)
	must(t, err)
	for _, r := range []Range{{Count: 11}, {First: 1, Count: 10}, {First: -1, Count: 2}, {Count: -1}, {Count: 10, Segments: ids}} {
		if s.Run(data, r) == nil {
			t.Errorf("%+v was accepted", r)
		}
	}
}

func BenchmarkScan(b *testing.B) {
	const count, words = 4000, 20
	c := open(b)
	s, err := c.NewScan(testOperator[float64](words), c.device.Shape())
	must(b, err)
	data, err := Wrap(c, scantest.Random[float64](count, words, false, false).Data)
	must(b, err)
	for b.Loop() {
		must(b, s.Run(data, Range{Count: count}))
		must(b, c.Finish())
	}
}
