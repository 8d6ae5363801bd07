package plan

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// stepsAboutPath tabulates what a step needs where there is no exact one.
func (t *tabulator) stepsAboutPath() {
	part, states := t.part, t.part.States
	part.Reach, part.Timed = t.reach(), t.timed()
	switch {
	case t.Shot:
		if t.shot(); t.Sensitivities == ForTilt {
			part.F = t.formulas(F, states, states)
		}
	case t.Follows:
		part.Drift, part.F, part.Q = t.formulas(Drift, states, column), t.formulas(F, states, states), t.formulas(Q, states, states)
		part.Memory = t.dense(Memory, states[:1], column, false)
	default:
		if t.system.Diffusion.Nonlinear {
			part.Q = t.formulas(Q, states, states)
		} else {
			part.Q = t.coefficients(Q, states, states)
		}
		part.Drift, part.F = t.formulas(Drift, states, column), t.formulas(F, states, states)
	}
	if t.diverges() {
		part.Gradient = t.formulas(Gradient, states, column)
	}
}

// timed reports whether the part's drift or diffusion uses t.
func (t *tabulator) timed() bool {
	if t.Opaque {
		return t.system.VariesInTime()
	}
	return slices.ContainsFunc(t.part.States, func(i int) bool {
		usesTime := func(n *expr.Node) bool { return n.Uses.Has(expr.Time) }
		return usesTime(t.symbolic[Drift][i]) || slices.ContainsFunc(t.symbolic[Q][i*t.States:][:t.States], usesTime)
	})
}

// has reports whether an entry of F or Q can be other than zero.
func (t *tabulator) has(q Quantity, i, j int) bool {
	return t.Opaque || !t.symbolic[q][t.part.States[i]*t.States+t.part.States[j]].Is(0)
}

// reach returns which states drive which, directly or through others.
func (t *tabulator) reach() []bool {
	n := len(t.part.States)
	reach := make([]bool, n*n)
	for k := range reach {
		reach[k] = t.has(F, k/n, k%n)
	}
	for via := range n {
		for k := range reach {
			reach[k] = reach[k] || reach[k/n*n+via] && reach[via*n+k%n]
		}
	}
	return reach
}

// shot gives a column to each entry of a step that can be other than zero.
func (t *tabulator) shot() {
	part, n := t.part, len(t.part.States)
	noisy := make([]bool, n)
	for k, driven := range part.Reach {
		noisy[k/n] = noisy[k/n] || (driven || k/n == k%n) && t.has(Q, k%n, k%n)
	}
	table := func(offset, cols int, present func(k int) bool) Table {
		table := Table{Rows: n, Cols: cols}
		for k := range n * cols {
			entry := t.Graph.Const(0)
			if present(k) || part.Looped {
				entry = t.Column(Source{Shot, offset + k})
			}
			table.Entries = append(table.Entries, entry)
		}
		return table
	}
	a, b, c, _ := part.MatrixOffsets()
	part.Shot.A = table(a, n, func(k int) bool { return part.Reach[k] })
	part.Shot.B = table(b, 1, func(int) bool { return true })
	if slices.Contains(noisy, true) {
		part.Shot.C = table(c, n, func(k int) bool { return noisy[k/n] && noisy[k%n] })
	}
}

func (t *tabulator) zeros(rows, cols []int) Table {
	return t.table(Drift, rows, cols, func(Source) *expr.Node { return t.Graph.Const(0) })
}

// placeCurved lays out the Matrices of a tilt.
func (t *tabulator) placeCurved() {
	t.MatrixWords = 0
	for _, part := range t.Parts {
		n := len(part.States)
		for k := 0; k < n*n && t.system.Drift.Nonlinear; k++ {
			if t.Opaque || t.symbolic[F][part.States[k/n]*t.States+part.States[k%n]].Uses.Has(expr.State) {
				part.Curved = append(part.Curved, k)
			}
		}
		part.Matrix = t.MatrixWords
		t.MatrixWords += len(part.Curved)
	}
}

// Halves reports whether a model's steps can be Halved, for which the kernels must evaluate its drift themselves.
func Halves(system *sde.System, bits int) bool {
	return system.Symbolic != nil && !system.Continuous && Collocates(system, false) && (bits == 64 || !system.Drift.Varies() && !system.Diffusion.Varies())
}
