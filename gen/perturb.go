package gen

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// Give every term of a Gaussian problem a draw of its own noise, and the most probable path is a
// draw from the posterior (Papandreou and Yuille, 2010). So the smoother samples too. Nothing is
// simulated forwards, which for a model that grows would leave no digits for the difference.

// draws returns a column of the current row's standard normal numbers, from a word on.
func (p *part) draws(first int, indices []int) matrix {
	return p.gather(indices, func(i int) *expr.Node { return p.when(p.active, p.Load(cell(ir.Row, plan.Draws, first+i))) })
}

// perturbed returns a step's b and eta, with draws that have its C and J for covariances.
func (p *part) perturbed(b, C, eta, J matrix) (matrix, matrix) {
	if !p.plan.Perturbed {
		return b, eta
	}
	if b = p.addDraw(b, C, p.draws(0, p.States)); p.plan.Continuous {
		eta = p.addDraw(eta, J, p.draws(p.plan.States, p.States))
	}
	return b, eta
}

// addDraw adds to mean the Cholesky factor of a covariance, which may be singular, times some normal numbers.
func (p *part) addDraw(mean, covariance, normals matrix) matrix {
	if covariance.IsZero() {
		return mean
	}
	return p.make.Fold(p.n, false, []matrix{covariance, mean}, func(k ir.Index, state []matrix) []matrix {
		row := state[0].Row(k)
		noisy := covariance.At(k, k).Scale(64 * p.tolerance.word).Less(row.Get(k)) // a smaller pivot is rounding
		scale := p.when(noisy, p.Const(1).Div(row.Get(k).Sqrt()))
		column := p.make.Vector(p.n, func(i ir.Index) *expr.Node { return p.when(p.Number(k).LessEq(p.Number(i)), row.Get(i).Mul(scale)) })
		return []matrix{state[0].AddSquare(column, p.Const(-1)), state[1].AddMul(column, p.make.Scalar(normals.Get(k)))}
	})[1]
}

// perturbedCells returns decorrelated measurements with draws of their noise.
func (p *part) perturbedCells(y, variances matrix) matrix {
	if !p.plan.Perturbed {
		return y
	}
	return y.Add(p.draws(p.plan.States, p.Measurements).Zip(variances, func(normal, variance *expr.Node) *expr.Node { return normal.Mul(variance.Sqrt()) }))
}
