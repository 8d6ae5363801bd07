package core

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// tracking is one axis of the paper's Wiener velocity experiment, with a
// constant force. The data change every tenth of the interval [0, 1].
func tracking(steps int, rule Rule) *Problem {
	return &Problem{
		Mean: []float64{5, 0}, Covariance: []float64{0.01, 0, 0, 0.01}, Nodes: steps + 1,
		Step: func(k int) Step {
			y := 5 + math.Sin(float64((k-1)*10/steps))
			return Step{Length: 1 / float64(steps), Rule: rule, Coefficients: Coefficients{
				F: mat.NewDense(2, 2, []float64{0, 1, 0, 0}), C: mat.NewVecDense(2, []float64{0, -1}),
				Q: mat.NewDense(2, 2, []float64{0, 0, 0, 4}),
				G: mat.NewDense(2, 2, []float64{100, 0, 0, 0}), Y: mat.NewVecDense(2, []float64{100 * y, 0}),
			}}
		},
	}
}

func integrate(x *mat.Dense, h float64, rate func(x *mat.Dense, stage int) *mat.Dense) *mat.Dense {
	k1 := rate(x, 0)
	k2 := rate(add(x, scale(h/2, k1)), 1)
	k3 := rate(add(x, scale(h/2, k2)), 1)
	k4 := rate(add(x, scale(h, k3)), 2)
	return add(x, scale(h/6, add(k1, k2, k2, k3, k3, k4)))
}

// Section 2.4 as printed: reverse time, integrate S and v backwards from the
// prior, then follow the optimal control forwards from the minimum of V.
func TestTimeReversedControlProblemGivesTheSamePath(t *testing.T) {
	const steps, h = 2000, 1. / 2000
	p := tracking(steps, Exact)
	reversed := func(i int) Coefficients { // on τ from i h to (i+1) h
		c := p.Step(steps - i).Coefficients
		c.F, c.C = scale(-1, c.F), vector(scale(-1, c.C))
		return c
	}
	split := func(value *mat.Dense) (s, v *mat.Dense) { return part(value, 0, 0, 2, 2), part(value, 0, 2, 2, 1) }

	values := make([]*mat.Dense, 2*steps+1) // [S v] at each half step
	values[2*steps] = mat.NewDense(2, 3, []float64{100, 0, 500, 0, 100, 0})
	for i := 2*steps - 1; i >= 0; i-- {
		c := reversed(i / 2)
		values[i] = integrate(values[i+1], -h/2, func(value *mat.Dense, _ int) *mat.Dense {
			s, v := split(value)
			var rate mat.Dense
			rate.Augment(
				sub(mul(s, c.Q, s), add(mul(s, c.F), mul(c.F.T(), s), c.G)),
				sub(add(mul(s, c.Q, v), mul(s, c.C)), add(mul(c.F.T(), v), c.Y)))
			return &rate
		})
	}
	s, v := split(values[0])
	phi := mul(inverse(s), v)

	coarse := tracking(10, Exact)
	smoothers := []*Estimate{must(t, coarse.RTS), must(t, coarse.TwoFilter)}
	for i := 0; i <= steps; i++ {
		for _, got := range smoothers {
			if k := (steps - i) * 10; k%steps == 0 && !mat.EqualApprox(phi, mat.NewVecDense(2, got.Mean(k/steps)), 1e-6) {
				t.Errorf("%s at node %d: %v, but control gives %v", got.Summary.Method, k/steps, got.Mean(k/steps), phi.RawMatrix().Data)
			}
		}
		if i < steps {
			c := reversed(i)
			phi = integrate(phi, h, func(phi *mat.Dense, stage int) *mat.Dense {
				s, v := split(values[2*i+stage])
				return add(mul(c.F, phi), c.C, mul(c.Q, sub(v, mul(s, phi))))
			})
		}
	}
	if smoothers[1].Summary.Method != "two-filter" || smoothers[1].HasLikelihood {
		t.Errorf("summary %+v, has likelihood %v", smoothers[1].Summary, smoothers[1].HasLikelihood)
	}
}

func TestEuler(t *testing.T) {
	for name, method := range map[string]func(*Problem, context.Context) (*Estimate, error){
		"filter": (*Problem).Filter, "rts": (*Problem).RTS, "two-filter": (*Problem).TwoFilter,
	} {
		solve := func(p *Problem) *Estimate {
			return must(t, func(ctx context.Context) (*Estimate, error) { return method(p, ctx) })
		}
		want := solve(tracking(10, Exact))
		distance := func(steps int) (worst float64) {
			got := solve(tracking(steps, Euler))
			for k := range want.Rows() {
				for i, sd := range want.SD(k) {
					at := k * steps / 10
					worst = max(worst, math.Abs(got.Mean(at)[i]-want.Mean(k)[i])/sd, math.Abs(got.SD(at)[i]/sd-1))
				}
			}
			return worst
		}
		if ratio := distance(500) / distance(1000); !(ratio > 1.9 && ratio < 2.1) {
			t.Errorf("%s: halving the step divides the error by %v, want 2", name, ratio)
		}
		var trouble *NumericalError
		if _, err := method(tracking(3, Euler), t.Context()); !errors.As(err, &trouble) || !strings.Contains(trouble.Reason, "step of") {
			t.Errorf("%s: got %v, want divergence and a step to try", name, err)
		}
	}
}
