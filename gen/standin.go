package gen

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/family"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// A measurement that is not normal enters as the parabola that package family gives for its cost.

// standInEvaluator writes one's formulas at the part's state x, and says whether its cell is present.
func (p *part) standInEvaluator(s *plan.StandIn, x []*expr.Node, weighted bool) (value func(*expr.Node) *expr.Node, present *expr.Node) {
	y := p.Load(cell(ir.Row, plan.Values, s.Measurement))
	extras := [family.Extras]*expr.Node{family.Value: y, family.Weight: p.Const(1), family.Caution: p.evaluator(nil)(p.plan.Caution)}
	if p.safe {
		extras[family.Caution] = p.Const(family.Safe)
	}
	if weighted {
		extras[family.Weight] = p.Load(cell(ir.Row, plan.Weights, s.Measurement))
	}
	return p.evaluator(func(state int) *expr.Node {
		if state >= p.plan.States {
			return extras[state-p.plan.States]
		}
		return x[slices.Index(p.States, state)]
	}), p.active.And(y.Equal(y))
}

func (p *part) standInsAt(x []*expr.Node) func(j ir.Index) measurement {
	const pull, bend, cost, deviance, counts, flag, words = 0, 1, 2, 3, 4, 5, 6
	var numbers, slopes []*expr.Node
	for k := range p.StandIns {
		s := &p.StandIns[k]
		formula, present := p.standInEvaluator(s, x, p.plan.Weighted)
		value := func(n *expr.Node) *expr.Node { return p.when(present, formula(n)) }
		own := [words]*expr.Node{value(s.Pull), value(s.Bend), value(s.Cost), value(s.Deviance), pick(s.Second, p.Const(0), p.flag(present)), p.flag(present)}
		if p.plan.Perturbed {
			own[pull] = own[pull].Add(own[bend].Sqrt().Mul(p.draws(s.Draw, []int{0}).Value()))
		}
		numbers = append(numbers, own[:]...)
		for _, slope := range s.Slopes.Entries {
			if slope.Op == expr.Const {
				slopes = append(slopes, formula(slope))
			} else { // where nothing is measured, the path or an input may be outside its domain
				slopes = append(slopes, value(slope))
			}
		}
	}
	table, H, one := p.make.FromEntries(len(p.StandIns), words, numbers), p.make.FromEntries(len(p.StandIns), p.n, slopes), p.Const(1)
	return func(j ir.Index) measurement {
		word := func(k int) *expr.Node { return table.At(j, ir.At(k)) }
		return measurement{
			h: H.Row(j), y: word(pull), bend: word(bend), variance: one, present: word(flag).Equal(one),
			cost: word(cost), deviance: word(deviance), counts: word(counts),
		}
	}
}

// surprise is what a stand-in adds to twice the negative log-likelihood, besides the logarithm of S.
type surprise struct {
	// square is the deviance that a prediction leaves, which for a normal cost is the squared innovation.
	square, rest *expr.Node
	counts       *expr.Node
}

// surprise is given the mean and the variance of the prediction, and 1/S.
func (p *part) surprise(m measurement, mean, variance, inverse *expr.Node) *surprise {
	change := mean.Mul(m.bend.Mul(mean).Sub(m.y.Scale(2))).Sub(m.y.Square().Mul(variance))
	return &surprise{
		square: m.deviance.Add(p.when(m.present, change.Mul(inverse))), counts: m.counts.Equal(p.Const(1)),
		// The host adds a normal density's constant for each cell that counts, and the family's own.
		rest: m.cost.Scale(2).Sub(m.deviance).Sub(m.counts.Scale(math.Log(2 * math.Pi))),
	}
}

// misfit is twice a measurement's cost. Its parabola is used after a change to the state, which may be zero.
func (p *part) misfit(m measurement, change matrix) *expr.Node {
	move := m.h.Dot(change)
	if m.standsIn() {
		return m.cost.Scale(2).Add(move.Mul(m.bend.Mul(move).Sub(m.y.Scale(2))))
	}
	left := m.y.Sub(move) // one with no noise is given the rounding of its own size
	return p.when(m.present.And(left.Equal(p.Const(0)).Not()), left.Square().Div(m.variance.Max(m.size.Scale(1e-10).Square())))
}
