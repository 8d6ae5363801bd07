package gen

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// groupedStep puts the step of a part together from those of its groups.
func (p *part) groupedStep(h *expr.Node) element {
	n, zero := p.n, []*expr.Node{p.Const(0)}
	A, b, C := slices.Repeat(zero, n*n), slices.Repeat(zero, n), slices.Repeat(zero, n*n)
	for _, structure := range p.Groups {
		group := &part{kernel: p.kernel, Part: structure, n: len(structure.States), make: p.make}
		group.make.Looped = structure.Looped
		step := group.seriesStep(h, group.drivers())
		for i, state := range group.States {
			row := slices.Index(p.States, state)
			b[row] = step.b.Get(ir.At(i))
			for j, other := range group.States {
				k := row*n + slices.Index(p.States, other)
				A[k], C[k] = step.A.At(ir.At(i), ir.At(j)), step.C.At(ir.At(i), ir.At(j))
			}
		}
	}
	return element{
		A: transition{p.make.FromEntries(n, n, A), true}, b: p.make.FromEntries(n, 1, b), C: p.make.FromEntries(n, n, C),
		eta: p.make.Zero(n, 1), J: p.make.Zero(n, n),
	}
}
