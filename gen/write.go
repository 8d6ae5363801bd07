package gen

import (
	"iter"
	"math"
	"slices"

	"github.com/bucy-go/bucy/gen/internal/staged"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// write stores a row's results.
func (p *part) write(m marginals, covariance matrix) {
	sd := p.checked(m).Map((*expr.Node).Sqrt)
	p.scatter(plan.Means, m.mean)
	p.scatter(plan.SDs, sd)
	if p.plan.Covariances {
		p.writeCovariance(sd.Computed(), covariance)
	}
}

// writeCovariance fills the part's share of the whole matrix. A state that is
// known exactly, or not at all, is correlated with no other.
func (p *part) writeCovariance(sd, covariance matrix) {
	if p == p.parts[0] {
		p.clearBetweenParts()
	}
	ordinary := func(i ir.Index) *expr.Node {
		return p.Const(0).Less(sd.Get(i)).And(sd.Get(i).Less(p.Const(math.Inf(1))))
	}
	own := p.make.Symmetric(p.n, func(i, j ir.Index) *expr.Node {
		return p.Number(i).Equal(p.Number(j)).Select(sd.Get(i).Square(), p.when(ordinary(i).And(ordinary(j)), covariance.At(i, j)))
	})
	all := p.plan.States
	for top, rows := range runs(p.States) {
		for left, cols := range runs(p.States) {
			corner := cell(ir.Row, plan.Covariances, p.States[top]*all+p.States[left])
			p.make.View(rows, cols, func(i, j ir.Index) *expr.Node { return own.At(i.Shift(top), j.Shift(left)) }).StoreRows(corner, all)
		}
	}
}

// clearBetweenParts writes the covariances that are always zero.
func (k *kernel) clearBetweenParts() {
	const mostUnrolled = 8
	all, first := k.plan.States, cell(ir.Row, plan.Covariances, 0)
	if all > mostUnrolled && len(k.parts) > 1 {
		staged.Algebra{Builder: k.Builder, Looped: true}.Zero(all*all, 1).StoreAt(first)
		return
	}
	for _, p := range k.parts {
		for _, row := range p.States {
			for col := 0; col < all && len(k.parts) > 1; col++ {
				if !slices.Contains(p.States, col) {
					k.Store(first.Plus(ir.At(row*all+col)), k.Const(0))
				}
			}
		}
	}
}

// runs yields the start and the length of each stretch of consecutive indices.
func runs(indices []int) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for start, end := 0, 1; start < len(indices); end++ {
			if end < len(indices) && indices[end] == indices[end-1]+1 {
				continue
			} else if !yield(start, end-start) {
				return
			}
			start = end
		}
	}
}
