package staged

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// Eliminate factors the positive semi-definite s as L D L', and returns the
// diagonal D and L^-1 times each of sides. A pivot that usable rejects, given
// the sides so far, counts as zero and eliminates nothing.
func (m Matrix) Eliminate(usable func(k ir.Index, pivot *expr.Node, sides []Matrix) *expr.Node, sides ...Matrix) (Matrix, []Matrix) {
	if m.Looped {
		return m.eliminateInPlace(usable, sides)
	}
	zero := m.Const(0)
	state := m.Fold(m.Rows-1, false, append([]Matrix{m}, sides...), func(k ir.Index, state []Matrix) []Matrix {
		row := state[0].Row(k)
		pivot := row.Get(k)
		inverse := usable(k, pivot, state[1:]).Select(m.Const(1).Div(pivot), zero)
		multipliers := m.Vector(m.Rows, func(i ir.Index) *expr.Node {
			return m.Number(k).Less(m.Number(i)).Select(row.Get(i).Mul(inverse), zero)
		})
		next := make([]Matrix, len(state))
		for i, side := range state {
			next[i] = side.SubMul(multipliers, side.Row(k).T())
		}
		return next
	})
	return state[0].Diagonal(), state[1:]
}

// InverseNearIdentity inverts a matrix that needs no pivoting, so that its
// structural zeros survive.
func (m Matrix) InverseNearIdentity() Matrix {
	if m.Looped {
		return m.invertInPlace()
	}
	identity := m.Identity(m.Rows)
	return m.Fold(m.Rows, false, []Matrix{m, identity}, func(k ir.Index, state []Matrix) []Matrix {
		return gaussJordanStep(k, m.Vector(m.Rows, identity.Row(k).Get), state)
	})[1]
}

// gaussJordanStep clears column k of sides[0] by the row in which chosen is 1.
func gaussJordanStep(k ir.Index, chosen Matrix, sides []Matrix) []Matrix {
	a := chosen.Algebra
	column := sides[0].T().Row(k)
	inverse := a.Const(1).Div(column.Dot(chosen))
	next := make([]Matrix, len(sides))
	for s, side := range sides {
		row := side.T().Mul(chosen).Times(inverse)
		next[s] = a.Tabulate(side.Rows, side.Cols, func(i, j ir.Index) *expr.Node {
			entry := row.Get(j)
			return chosen.Get(i).Equal(a.Const(1)).Select(entry, side.At(i, j).Sub(column.Get(i).Mul(entry)))
		})
	}
	return next
}

// InverseOfIdentityPlus returns (I + c j)^-1 for positive semi-definite c and j.
// A leading minor of I + c j can vanish, so rows are pivoted, by their size in
// standard deviations of c so that the choice does not depend on units.
func InverseOfIdentityPlus(c, j Matrix) Matrix {
	a, n := c.Algebra, c.Rows
	m := a.Identity(n).AddMul(c, j)
	if n <= 2 && !a.Looped {
		return m.cramer()
	}
	zero, one := a.Const(0), a.Const(1)
	weights := a.Vector(n, func(i ir.Index) *expr.Node {
		variance := c.At(i, i)
		return zero.Less(variance).Select(one.Div(variance.Sqrt()), zero)
	})
	start := []Matrix{m, a.Identity(n), weights, a.Zero(n, n)}
	end := a.Fold(n, false, start, func(k ir.Index, state []Matrix) []Matrix {
		unused, order := state[2], state[3]
		scores := a.Vector(n, func(i ir.Index) *expr.Node { return state[0].At(i, k).Abs().Mul(unused.Get(i)) })
		best := a.Accumulate(n, zero, func(i ir.Index, best *expr.Node) *expr.Node { return best.Max(scores.Get(i)) })
		row := a.Accumulate(n, zero, func(i ir.Index, row *expr.Node) *expr.Node {
			return scores.Get(i).Equal(best).Select(a.Number(i), row)
		})
		// A state with no variance has a row of the identity, the ideal pivot.
		row = weights.Get(k).Equal(zero).Select(a.Number(k), row)
		chosen := a.Vector(n, func(i ir.Index) *expr.Node { return a.Number(i).Equal(row).Select(one, zero) })
		return append(gaussJordanStep(k, chosen, state[:2]),
			unused.Zip(chosen, func(weight, taken *expr.Node) *expr.Node { return weight.Mul(one.Sub(taken)) }),
			order.AddMul(a.Identity(n).Row(k), chosen.T()))
	})
	return end[3].Mul(end[1])
}

func (m Matrix) cramer() Matrix {
	if m.Rows == 1 {
		return m.Scalar(m.Const(1).Div(m.Value()))
	}
	at := func(i, j int) *expr.Node { return m.At(ir.At(i), ir.At(j)) }
	adjugate := m.FromEntries(2, 2, []*expr.Node{at(1, 1), at(0, 1).Neg(), at(1, 0).Neg(), at(0, 0)})
	return adjugate.Times(m.Const(1).Div(at(0, 0).Mul(at(1, 1)).Sub(at(0, 1).Mul(at(1, 0)))))
}
