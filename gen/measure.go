package gen

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// measurement is y = bend h' x + noise, independent of the others, and is all that an update sees. A normal
// one has a bend of 1, and size is that of the numbers from which its y was formed. A stand-in has a variance
// of 1 and its pull for y, which stays finite as the bend goes to 0.
type measurement struct {
	h                                matrix
	y, bend, size, variance, present *expr.Node
	// These are nil unless it is a stand-in. Counts is 1 for the one that has its cell's cost, and otherwise 0.
	cost, deviance, counts *expr.Node
}

func (m measurement) standsIn() bool { return m.cost != nil }

// batch is some of a row's measurements.
type batch struct {
	count int
	at    func(j ir.Index) measurement
	// fixedRows says that loops can read each h where it is, and need not keep it on the tape.
	fixedRows bool
}

// measurements returns those of the current row, about the path if there is one.
func (p *part) measurements() []batch {
	if !p.plan.Iterated {
		return p.measurementsAt(nil)
	}
	x := make([]*expr.Node, p.n)
	for i, state := range p.States {
		x[i] = p.path(state)
	}
	return p.measurementsAt(x)
}

func (p *part) measurementsAt(x []*expr.Node) (batches []batch) {
	if len(p.Measurements) > 0 {
		batches = append(batches, batch{len(p.Measurements), p.normalsAt(x), p.fixedRows()})
	}
	if len(p.StandIns) > 0 {
		batches = append(batches, batch{count: len(p.StandIns), at: p.standInsAt(x)})
	}
	return batches
}

// normalsAt decorrelates the cells present in the current row, so that they
// can be taken one at a time with no inverse.
func (p *part) normalsAt(x []*expr.Node) func(j ir.Index) measurement {
	m, zero, one := len(p.Measurements), p.Const(0), p.Const(1)
	cells := p.cells()
	pattern := p.common(cells)
	present := func(j ir.Index) *expr.Node { return p.active.And(pattern.Get(j).Equal(pattern.Get(j))) }
	predicted, H := p.measureAt(x)
	H = p.common(H)
	y := p.wrapped(cells.Sub(predicted))
	size := cells.Zip(predicted, func(a, b *expr.Node) *expr.Node { return a.Abs().Add(b.Abs()) })
	if usesPath(p.H) || usesData(p.H) { // where nothing is measured, the path or an input may be outside h's domain
		slopes := H
		H = p.make.Tabulate(m, p.n, func(j, i ir.Index) *expr.Node { return p.when(present(j), slopes.At(j, i)) })
	}
	R := p.common(p.noise())
	variances := R.Diagonal()
	if p.correlated() {
		masked := p.make.Symmetric(m, func(i, j ir.Index) *expr.Node { return p.when(present(i).And(present(j)), R.At(i, j)) })
		noisy := func(j ir.Index, pivot *expr.Node, _ []matrix) *expr.Node {
			return masked.At(j, j).Scale(16 * p.tolerance.data).Less(pivot)
		}
		known := p.make.Vector(m, func(j ir.Index) *expr.Node { return p.when(present(j), y.Get(j)) })
		pivots, sides := masked.Eliminate(noisy, H, known)
		H, y = sides[0], sides[1]
		variances = p.make.Vector(m, func(j ir.Index) *expr.Node { return p.when(noisy(j, pivots.Get(j), nil), pivots.Get(j)) })
		if !p.tolerance.decidesRank {
			p.require(p.make.All(m, func(j ir.Index) *expr.Node { return p.keepsDigits(pivots.Get(j), masked.At(j, j)) }))
		}
	}
	y = p.perturbedCells(y, variances)
	flags := p.make.Vector(m, func(j ir.Index) *expr.Node { return present(j).Select(one, zero) })
	return func(j ir.Index) measurement {
		return measurement{h: H.Row(j), y: y.Get(j), bend: one, size: size.Get(j), variance: variances.Get(j), present: flags.Get(j).Equal(one)}
	}
}

func (p *part) correlated() bool { return offDiagonal(p.R) }

func offDiagonal(t plan.Table) bool {
	for k, entry := range t.Entries {
		if k/t.Cols != k%t.Cols && !entry.Is(0) {
			return true
		}
	}
	return false
}

func (p *part) fixedRows() bool {
	return p.Looped && !p.correlated() && !slices.ContainsFunc(p.H.Entries, func(entry *expr.Node) bool {
		return entry.Op != expr.Symbol || entry.Kind != expr.Parameter
	})
}

// noise returns R with the weights divided out.
func (p *part) noise() matrix {
	m := len(p.Measurements)
	R := p.table(p.R, m, m)
	if !p.plan.Weighted || R.IsZero() {
		return R
	}
	weights := p.gather(p.Measurements, func(j int) *expr.Node { return p.Load(cell(ir.Row, plan.Weights, j)) })
	return p.make.View(m, m, func(i, j ir.Index) *expr.Node {
		if i == j {
			return R.At(i, j).Div(weights.Get(i))
		}
		return R.At(i, j).Div(weights.Get(i).Mul(weights.Get(j)).Sqrt())
	})
}

// wrapped brings the residuals of angles within half a turn.
func (p *part) wrapped(residuals matrix) matrix {
	entries := make([]*expr.Node, len(p.Measurements))
	for j, column := range p.Measurements {
		entries[j] = residuals.Get(ir.At(j))
		if len(p.plan.Angles) > 0 && p.plan.Angles[column] {
			turns := p.Apply(expr.Round, entries[j].Scale(1/(2*math.Pi)))
			entries[j] = entries[j].Sub(turns.Scale(2 * math.Pi))
		}
	}
	return p.make.FromEntries(len(entries), 1, entries)
}

// cells returns the current row's values of the part's measurements.
func (p *part) cells() matrix {
	return p.gather(p.Measurements, func(j int) *expr.Node { return p.Load(cell(ir.Row, plan.Values, j)) })
}
