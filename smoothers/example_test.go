package smoothers_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// randomWalk returns a smoother for a level with unit diffusion, unit noise
// and an unknown start.
func randomWalk(options *smoothers.Options) *smoothers.Smoother {
	model, err := models.Builtin("random-walk")
	check(err)
	s, err := smoothers.New(model, options)
	check(err)
	return s
}

func Example() {
	model, err := models.Builtin("random-walk")
	check(err)
	s, err := smoothers.New(model, nil)
	check(err)
	defer func() { check(s.Close()) }()

	series := core.Series{Times: []float64{0, 0.5, 1}, Values: []float64{0, math.NaN(), 3}}
	estimate, err := s.Smooth(context.Background(), series)
	check(err)
	for k, t := range series.Times {
		fmt.Printf("t = %.1f: %.2f ± %.2f\n", t, estimate.Mean(k)[0], estimate.SD(k)[0])
	}
	// Output:
	// t = 0.0: 1.00 ± 0.82
	// t = 0.5: 1.50 ± 0.87
	// t = 1.0: 2.00 ± 0.82
}

// With no diffusion and an unknown start, smoothing fits a straight line.
func Example_matrices() {
	model, err := models.FromMatrices(models.Matrices{
		Layout:  models.Layout{States: []string{"p", "v"}, Measurements: []string{"z"}},
		Drift:   models.Constant(mat.NewDense(2, 2, []float64{0, 1, 0, 0})),
		Measure: models.Constant(mat.NewDense(1, 2, []float64{1, 0})),
		Noise:   models.Constant(mat.NewDense(1, 1, []float64{1})),
	})
	check(err)
	s, err := smoothers.New(model, &smoothers.Options{Covariances: true})
	check(err)
	defer func() { check(s.Close()) }()

	series := core.Series{Times: []float64{0, 1, 2}, Values: []float64{1, 2, 6}}
	estimate, err := s.Smooth(context.Background(), series)
	check(err)
	var covariance mat.SymDense
	check(estimate.CovarianceTo(&covariance, 0))
	fmt.Printf("%.2f\n%.2f\n", estimate.Mean(0), mat.Formatted(&covariance))
	// Output:
	// [0.50 2.50]
	// ⎡ 0.83  -0.50⎤
	// ⎣-0.50   0.50⎦
}

func Example_functions() {
	model, err := models.FromFunctions(models.Functions{
		Layout: models.Layout{
			States: []string{"x"}, Measurements: []string{"z"},
			PriorMean: []float64{0}, PriorCovariance: mat.NewDense(1, 1, []float64{100}),
		},
		Measure: func(dst, x, _ []float64, _ float64) { dst[0] = math.Erf(x[0]) },
		Noise:   models.Constant(mat.NewDense(1, 1, []float64{1e-4})),
	})
	check(err)
	s, err := smoothers.New(model, nil)
	check(err)
	defer func() { check(s.Close()) }()

	series := core.Series{Times: []float64{0, 1}, Values: []float64{0.49, 0.51}}
	estimate, err := s.Smooth(context.Background(), series)
	check(err)
	fmt.Printf("%.3f, and erfinv(0.5) is %.3f\n", estimate.Mean(0)[0], math.Erfinv(0.5))
	// Output: 0.477, and erfinv(0.5) is 0.477
}

func ExampleSmoother_SmoothBatch() {
	s, ctx := randomWalk(nil), context.Background()
	defer func() { check(s.Close()) }()

	batch := core.Batch{
		Series:  core.Series{Times: []float64{0, 1, 5, 4}, Values: []float64{0, 3, 1, 1}},
		Lengths: []int{2, 2},
	}
	var result core.BatchEstimate
	err := s.SmoothBatch(ctx, &result, batch)
	if errors.Is(err, smoothers.ErrSomeSeries) {
		for i, err := range result.Errors {
			if fault, ok := errors.AsType[*core.DataError](err); ok {
				fmt.Printf("series %d has a bad %s in row %d\n", i, fault.Column, fault.Row)
			}
		}
	}
	fmt.Printf("%.2f\n", result.Estimate.Means)
	// Output:
	// series 1 has a bad t in row 1
	// [1.00 2.00 NaN NaN]
}

func ExampleSmoother_Resume() {
	s, ctx := randomWalk(nil), context.Background()
	defer func() { check(s.Close()) }()
	monday := core.Series{Times: []float64{0}, Values: []float64{0}}
	tuesday := core.Series{Times: []float64{1}, Values: []float64{3}}

	var estimate core.Estimate
	state, err := s.Resume(ctx, &estimate, nil, monday)
	check(err)
	saved, err := state.MarshalBinary()
	check(err)

	var restored smoothers.State
	check(restored.UnmarshalBinary(saved))
	_, err = s.Resume(ctx, &estimate, &restored, tuesday)
	check(err)
	fmt.Printf("%.2f ± %.2f\n", estimate.Mean(0)[0], estimate.SD(0)[0])
	// Output: 2.00 ± 0.82
}

func ExampleSmoother_Finish() {
	s, ctx := randomWalk(nil), context.Background()
	defer func() { check(s.Close()) }()
	series := core.Series{Times: []float64{0, 0.5, 1}, Values: []float64{0, math.NaN(), 3}}
	chunks := []core.Series{series.Slice(0, 1), series.Slice(1, 2), series.Slice(2, 3)}

	var err error
	digests := make([]*smoothers.Digest, len(chunks))
	for k, chunk := range chunks {
		digests[k], err = s.Summarise(ctx, chunk)
		check(err)
	}
	after := make([]*smoothers.Digest, len(chunks))
	for k := len(chunks) - 1; k > 0; k-- {
		after[k-1], err = s.Combine(ctx, digests[k], after[k])
		check(err)
	}
	var before *smoothers.Digest
	var estimate core.Estimate
	for k, chunk := range chunks {
		check(s.Finish(ctx, &estimate, before, chunk, after[k]))
		fmt.Printf("%.2f\n", estimate.Means)
		before, err = s.Combine(ctx, before, digests[k])
		check(err)
	}
	// Output:
	// [1.00]
	// [1.50]
	// [2.00]
}

// A level that never moves has the sample variance as its noise.
func ExampleSmoother_Fit() {
	model, err := models.Builtin("random-walk")
	check(err)
	model, err = model.With(map[string]float64{"q": 0})
	check(err)
	s, err := smoothers.New(model, nil)
	check(err)
	defer func() { check(s.Close()) }()
	ctx, series := context.Background(), core.Series{Times: []float64{0, 1, 2}, Values: []float64{1, 2, 6}}

	fit, err := s.Fit(ctx, core.Batch{Series: series}, []string{"r"})
	check(err)
	fmt.Printf("%s = %.1f ± %.1f\n", fit.Names[0], fit.Values[0], fit.StandardErrors[0])
	// Output: r = 7.0 ± 7.0
}

func ExampleSmoother_SmoothChunks() {
	s, ctx := randomWalk(nil), context.Background()
	defer func() { check(s.Close()) }()
	series := core.Series{Times: []float64{0, 0.5, 1}, Values: []float64{0, math.NaN(), 3}}

	// This runs twice. A program would open its file here, and read a chunk at a time.
	chunks := func(yield func(core.Series, error) bool) {
		for first := 0; first < series.Rows(); first += 2 {
			if !yield(series.Slice(first, min(first+2, series.Rows())), nil) {
				return
			}
		}
	}
	check(s.SmoothChunks(ctx, chunks, func(estimate *core.Estimate) error {
		fmt.Printf("%.2f\n", estimate.Means)
		return nil
	}))
	// Output:
	// [1.00 1.50]
	// [2.00]
}

func ExampleSmoother_FilterChunks() {
	s, ctx := randomWalk(nil), context.Background()
	defer func() { check(s.Close()) }()
	monday := core.Series{Times: []float64{0}, Values: []float64{0}}
	tuesday := core.Series{Times: []float64{1}, Values: []float64{3}}

	days := func(yield func(core.Series, error) bool) { _ = yield(monday, nil) && yield(tuesday, nil) }
	_, err := s.FilterChunks(ctx, nil, days, func(estimate *core.Estimate) error {
		fmt.Printf("%.2f ± %.2f\n", estimate.Mean(0)[0], estimate.SD(0)[0])
		return nil
	})
	check(err)
	// Output:
	// 0.00 ± 1.00
	// 2.00 ± 0.82
}

func ExampleSmoother_SmoothAt() {
	model, err := models.Builtin("random-walk")
	check(err)
	s, err := smoothers.New(model, nil)
	check(err)
	defer func() { check(s.Close()) }()
	ctx, series := context.Background(), core.Series{Times: []float64{2, 3}, Values: []float64{1, 3}}
	forecast, err := s.SmoothAt(ctx, series, []float64{2.5, 10})
	check(err)
	fmt.Printf("%.1f\n", forecast.Mean(0))
	// Output: [2.0]
}

func Example_parametric() {
	parameters := []models.Parameter{{Name: "r", Value: 1, Min: 0, Max: math.Inf(1)}}
	model, err := models.Parametric(parameters, func(values []float64) (*models.Model, error) {
		return models.FromMatrices(models.Matrices{
			Layout:  models.Layout{States: []string{"x"}, Measurements: []string{"z"}},
			Measure: models.Constant(mat.NewDense(1, 1, []float64{1})),
			Noise:   models.Constant(mat.NewDense(1, 1, values)),
		})
	})
	check(err)
	s, err := smoothers.New(model, nil)
	check(err)
	defer func() { check(s.Close()) }()
	fit, err := s.Fit(context.Background(), core.Batch{Series: core.Series{Times: []float64{0, 1, 2}, Values: []float64{1, 3, 5}}}, []string{"r"})
	check(err)
	fmt.Printf("%.1f\n", fit.Values)
	// Output: [4.0]
}
