package print

import (
	"testing"

	"github.com/bucy-go/bucy/internal/ir"
)

func TestACallToTheHostIsRefused(t *testing.T) {
	b := ir.NewBuilder()
	b.Call(0, b.NewArray(ir.Array, 1), 1)
	p := b.Finish(ir.Layout{Name: "call", Bits: 64}, false)
	for language, write := range map[string]func(){
		"OpenCL": func() { OpenCL(p, 1, false) },
		"Go":     func() { golang{Program: p, names: names{}}.function() },
	} {
		t.Run(language, func(t *testing.T) {
			defer func() {
				if recover() != unprintableCall {
					t.Error("it was not refused")
				}
			}()
			write()
		})
	}
}
