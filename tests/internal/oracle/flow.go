package oracle

import (
	"math"
	"math/big"

	"gonum.org/v1/gonum/mat"
)

// transition says that the next state is normal with mean a x + b and covariance c.
type transition struct{ a, b, c matrix }

func (s transition) then(next transition) transition {
	return transition{
		a: next.a.mul(s.a), b: next.a.mul(s.b).plus(next.b),
		c: next.a.mul(s.c).mul(next.a.t()).plus(next.c).symmetric(),
	}
}

// flow gives a model's transitions. It builds each from those over powers of
// two, so it is quick when the times have few binary digits.
type flow struct {
	model Linear
	// shortest is the exponent of a step over which a Taylor series converges fast.
	shortest int
	steps    map[float64]transition
}

func newFlow(model Linear) *flow {
	_, exponent := math.Frexp(mat.Norm(model.F, 1) + mat.Norm(model.F, math.Inf(1)))
	return &flow{model: model, shortest: -exponent - 10, steps: map[float64]transition{}}
}

func (f *flow) over(dt float64) transition {
	step, known := f.steps[dt]
	if known {
		return step
	}
	fraction, exponent := math.Frexp(dt)
	switch top := math.Ldexp(0.5, exponent); {
	case dt == 0 || exponent <= f.shortest:
		step = f.taylor(dt)
	case fraction == 0.5:
		step = f.over(dt / 2).then(f.over(dt / 2))
	default:
		step = f.over(top).then(f.over(dt - top))
	}
	f.steps[dt] = step
	return step
}

// taylor is good to 100 digits. Its error is that of a slightly different
// model, so it needs no more even where the smoother's arithmetic does.
func (f *flow) taylor(dt float64) transition {
	n, _ := f.model.Dims()
	drift, h := widen(f.model.F), num(dt)
	term := transition{a: drift.scaled(h), b: column(f.model.C).scaled(h), c: widen(f.model.Q).scaled(h)}
	sum := transition{a: identity(n).plus(term.a), b: term.b, c: term.c}
	for k := 2; k <= 26+n && dt != 0; k++ {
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
