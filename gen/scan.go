package gen

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// Many short blocks put the time in the scans. These kernels then take a run of elements in
// each lane, as the others take a run of rows, and leave only the runs' own elements to scan.

// asMap gives the smoother's affine map its zeros.
func asMap(e element) element {
	e.b, e.C = e.b.Zero(e.b.Rows, 1), e.C.Zero(e.C.Rows, e.C.Rows)
	return e
}

// information keeps what an element says of the state at its start.
func information(e element) element {
	e = asMap(e)
	e.A = whole(e.C)
	return e
}

// throughRun joins each part's element with that of each row. If writes, the result replaces the row's.
func (k *kernel) throughRun(reverse, writes bool, start func(*part) element, join func(held, row element) element) []heldElement {
	held, row := make([]heldElement, len(k.parts)), cell(ir.Row, plan.Elements, 0)
	for i, p := range k.parts {
		held[i] = start(p).hold(true)
	}
	k.Rows(reverse, func(number *expr.Node) {
		for i, p := range k.parts {
			before := held[i].get()
			held[i].set(join(before, p.load(row, p.n)).or(before, number.Less(k.field(ir.Length))))
			if writes { // from what is held, since a row may be read as late as its first use
				p.store(row, p.padded(held[i].get()))
			}
		}
	})
	return held
}

// padded gives a filter's state the zeros of a whole element.
func (p *part) padded(e element) element {
	pad := func(m matrix, cols int) matrix {
		if m.Rows == p.n && m.Cols == cols {
			return m
		}
		array := p.NewArray(ir.Array, p.n*cols)
		p.make.Zero(p.n, cols).StoreAt(array)
		m.StoreRows(array, cols)
		return p.make.Stored(array, p.n, cols)
	}
	return element{whole(pad(e.A.matrix, p.n)), e.b, e.C, pad(e.eta, 1), pad(e.J, p.n)}
}

func (k *kernel) gatherRun(shape func(element) element) {
	start := func(p *part) element { return shape(p.load(slot(ir.From), p.n)) }
	for i, held := range k.throughRun(false, false, start, func(held, row element) element { return joined(held, shape(row)) }) {
		k.parts[i].store(slot(ir.Prefix), held.get())
		k.parts[i].store(slot(ir.Suffix), held.get())
	}
}

// spread needs only the columns of a filter, since a series' first element has no others.
func (k *kernel) spread() {
	k.throughRun(false, true, func(p *part) element { return p.load(slot(ir.Before), p.Columns) }, joined)
}

func (k *kernel) spreadBack(shape func(element) element) {
	start := func(p *part) element { return information(p.load(slot(ir.After), p.n)) }
	k.throughRun(true, true, start, func(held, row element) element { return information(joined(shape(row), held)) })
}

func joined(first, second element) element { return combination(first, second).joined }
