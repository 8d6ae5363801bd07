package conformance

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

const denseCase = "dense"

// DenseModel returns a stable model in which every state drives every other, and half as many measurements see them all.
func DenseModel(states int) (*models.Model, error) {
	random := rand.New(rand.NewPCG(uint64(states), 0))
	var names []string
	var drift, diffusion, measurements, noise, prior strings.Builder
	mixture := func() string {
		terms := make([]string, states)
		for j := range terms {
			terms[j] = fmt.Sprintf("(%v)*x%d", random.NormFloat64()/math.Sqrt(float64(states)), j)
		}
		return strings.Join(terms, " + ")
	}
	for i := range states {
		names = append(names, fmt.Sprintf(`"x%d"`, i))
		fmt.Fprintf(&drift, "x%d = \"%s - 1.5*x%[1]d\"\n", i, mixture()) // the mixtures' eigenvalues lie within about 1 of zero
		fmt.Fprintf(&diffusion, "x%d = %v\n", i, 0.5+random.Float64())
		fmt.Fprintf(&prior, "x%d = 1\n", i)
		if i%2 == 0 {
			fmt.Fprintf(&measurements, "y%d = %q\n", i, mixture())
			fmt.Fprintf(&noise, "y%d = 0.1\n", i)
		}
	}
	return models.Parse("dense.toml", fmt.Appendf(nil, "states = [%s]\n[drift]\n%s[diffusion]\n%s[measurements]\n%s[noise]\n%s[prior.covariance]\n%s",
		strings.Join(names, ", "), &drift, &diffusion, &measurements, &noise, &prior))
}

// Dense returns irregular rows of that model, with the reference engine's results.
func Dense(ctx context.Context, states, rows int) (*Case, *core.Estimate, error) {
	model, err := DenseModel(states)
	if err != nil {
		return nil, nil, err
	}
	c := &Case{Name: denseCase, Model: model, Area: "linear", Tolerance: 1e-6, Float32: 0.01}
	if c.Series, _, err = model.Simulate(ctx, core.Series{Times: circling(rows).Times}, 1); err != nil {
		return nil, nil, err
	}
	want, err := smoothRepeatedly(ctx, c, smoothers.Options{Device: "reference"}, 1)
	if err != nil {
		return nil, nil, err
	}
	c.LogLikelihood = &want.LogLikelihood
	return c, want, nil
}

// runDense takes the smallest model whose kernels are loops, which a GPU's work-groups share.
func (s *suite) runDense(ctx context.Context) error {
	const rows, blockSize = 11, 3
	c, want, err := Dense(ctx, plan.MostUnrolledStates+1, rows)
	if err != nil {
		return err
	}
	got, err := smoothRepeatedly(ctx, c, smoothers.Options{Device: s.Device, Precision: s.Precision, BlockSize: blockSize}, 1)
	s.judge(ctx, c, "smooth", func(got *core.Estimate) float64 { return Distance(got, want) }, got, err)
	return ctx.Err()
}
