package gen

import (
	"math"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// A linear model's step is otherwise exact, and its error should not depend on the data.
var forcingAccuracy = accuracy{deviation: 1e30, size: 1e-10, substeps: 1 << 21}

// force finds b for each step of a linear model whose drift has a term in t: the
// flow from zero. Forcing from longer ago than the states remember is skipped, so
// a gap of any length costs little.
func (k *kernel) force() {
	defer k.openReports(plan.Doubt)()
	k.rows(false, func() {
		h := k.stepLength()
		for _, p := range k.parts {
			if !p.Timed {
				p.scatter(plan.Means, p.make.Zero(p.n, 1))
				continue
			}
			quick, holds := p.forceByQuadrature(h)
			b := quick.Hold(false)
			k.once(holds.Not(), func() {
				zero, from := p.make.Zero(p.n, 1), h.Sub(p.table(p.Memory, 1, 1).Value()).Max(k.Const(0))
				r := flowRequest{accuracy: forcingAccuracy, start: zero, from: from, length: h, control: zero, deviation: p.typical()}
				b.Set(quick.Zip(p.flow(r).end, holds.Select))
			})
			found := b.Get()
			k.require(p.make.All(p.n, func(i ir.Index) *expr.Node { return k.finite(found.Get(i)) }))
			p.scatter(plan.Means, found)
		}
	})
}

// kronrod is Lobatto's rule on [-1, 1], of degree 5, with Kronrod's extension of it to degree 9.
// Both use the ends, so a switch shows wherever it is, and no period in round numbers fits the rest.
var kronrod = []struct{ at, weight, lobatto float64 }{
	{-1, 11.0 / 210, 1.0 / 6}, {-math.Sqrt(2.0 / 3), 72.0 / 245, 0}, {-math.Sqrt(0.2), 125.0 / 294, 5.0 / 6}, {0, 16.0 / 35, 0},
	{math.Sqrt(0.2), 125.0 / 294, 5.0 / 6}, {math.Sqrt(2.0 / 3), 72.0 / 245, 0}, {1, 11.0 / 210, 1.0 / 6},
}

// forceByQuadrature integrates exp(F (h - s)) c(s) with the exponential as a series. It holds
// where the step is short beside both the forcing and the drift, as most are in a long series.
func (p *part) forceByQuadrature(h *expr.Node) (b matrix, holds *expr.Node) {
	// The lower rule's error is allowed ten times a flow's, as the higher one gains thousands on it.
	// The last order counts as error, and reaches that allowance at about the same length of step.
	const allowed, orders = 1e-9, 8
	abs, zero := (*expr.Node).Abs, p.make.Zero(p.n, 1)
	c := make([]matrix, len(kronrod))
	var F matrix
	for i, point := range kronrod {
		c[i], F = p.driftAt(zero, h.Scale((1+point.at)/2))
	}
	weighted := func(f func(*expr.Node) *expr.Node, weight func(i int) float64) matrix {
		return p.make.Vector(p.n, func(row ir.Index) *expr.Node {
			sum := p.Const(0)
			for i := range c {
				sum = sum.Add(f(c[i].Get(row)).Scale(weight(i) / 2))
			}
			return sum
		})
	}
	// Rounding t moves the forcing by its slope times that much, whatever the rule.
	clock := c[len(c)-1].Sub(c[0]).Map(abs).Times(p.stepStart().Abs().Div(h).Scale(0x1p-52))
	tolerated := weighted(abs, func(i int) float64 { return allowed * kronrod[i].weight }).Add(clock)
	hF, same := F.Times(h).Computed(), func(n *expr.Node) *expr.Node { return n }
	b, speed, excess := zero, hF.Map(abs).Computed(), zero
	for order := orders; order >= 0; order-- {
		factor := func(i int) float64 {
			return math.Pow((1-kronrod[i].at)/2, float64(order)) / math.Gamma(float64(order+1))
		}
		moment := weighted(same, func(i int) float64 { return kronrod[i].weight * factor(i) })
		missed := moment
		if order < orders {
			missed = weighted(same, func(i int) float64 { return (kronrod[i].weight - kronrod[i].lobatto) * factor(i) })
		}
		b = moment.AddMul(hF, b)
		excess = missed.Map(abs).Sub(tolerated.Times(p.Const(1/math.Gamma(float64(order+2))))).AddMul(speed, excess)
	}
	stepping := p.Const(0).Less(h)
	b = b.Map(func(entry *expr.Node) *expr.Node { return p.when(stepping, entry.Mul(h)) }).Computed()
	return b, stepping.Not().Or(p.make.All(p.n, func(i ir.Index) *expr.Node { return excess.Get(i).LessEq(p.Const(0)) }))
}
