package native

import (
	"testing"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// sprawling returns a program whose loops, literals, spills and rows all outgrow arm64's short offsets.
func sprawling() *ir.Program {
	const values, rounds = 5000, 12
	b := ir.NewBuilder()
	b.Rows(false, func(*expr.Node) {
		b.Loop(ir.At(0), ir.At(2), 1, func(i ir.Index) {
			all, last := make([]*expr.Node, values), b.Const(1)
			for k := range all {
				all[k] = b.Load(ir.Place{Space: ir.Row, At: i.Shift(k)}).Scale(float64(k+2) / values)
			}
			for range rounds {
				for k := range all {
					last = all[k].Sub(last).Scale(0.75)
					all[k] = last
				}
			}
			for k, value := range all {
				b.Store(ir.Place{Space: ir.Row, ID: 1, At: i.Times(values).Shift(k)}, b.Apply(expr.Tanh, value))
			}
		})
	})
	return b.Finish(ir.Layout{Bits: 64, Streams: []ir.Stream{{Width: values + 1}, {Width: 2 * values}}}, false)
}

func TestLargeCodeReachesAllItsParts(t *testing.T) {
	p, lengths := sprawling(), []int{2, 1}
	want := newMemory[float64](p, lengths, 2).interpret(p, 2, 2).results()
	for _, r := range routes(t) {
		code := r.compile(t, p, false)
		if loop := code.requests[len(code.requests)-1].resume - code.start; loop <= 1<<20 || code.size <= 1<<15 {
			t.Errorf("%v: %d bytes of loop and %d of frame are too few to test", r, loop, code.size)
		}
		expectEqual(t, r.String(), newMemory[float64](p, lengths, code.Lanes()).run(code).results(), want)
	}
}
