package oracle

import (
	"math"
	"math/big"
)

// transition says that the next state is normal with mean a x + b and covariance c.
type transition struct{ a, b, c matrix }

func (s transition) then(next transition) transition {
	return transition{
		a: next.a.mul(s.a), b: next.a.mul(s.b).plus(next.b),
		c: next.a.mul(s.c).mul(next.a.t()).plus(next.c).symmetric(),
	}
}

// flow gives a model's transitions.
type flow struct {
	model Linear
	*doubling[transition]
}

func newFlow(model Linear) *flow {
	f := &flow{model: model}
	f.doubling = newDoubling(f.short, speed(model))
	return f
}

// short is good to 100 digits. Its error is that of a slightly different
// model, so it needs no more even where the smoother's arithmetic does.
func (f *flow) short(dt float64) transition {
	n, _ := f.model.Dims()
	drift, h := widen(f.model.F), num(dt)
	term := transition{a: drift.scaled(h), b: column(f.model.C).scaled(h), c: widen(f.model.Q).scaled(h)}
	sum := transition{a: identity(n).plus(term.a), b: term.b, c: term.c}
	for k := 2; k <= taylorTerms+n && dt != 0; k++ {
		factor, half := over(h, num(float64(k))), drift.mul(term.c)
		term = transition{
			a: drift.mul(term.a).scaled(factor), b: drift.mul(term.b).scaled(factor),
			c: half.plus(half.t()).scaled(factor),
		}
		sum = transition{a: sum.a.plus(term.a), b: sum.b.plus(term.b), c: sum.c.plus(term.c)}
	}
	return sum
}

func root(v *big.Float) float64 { return math.Sqrt(max(0, rounded(v))) }
