package models_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
)

func ExampleParse() {
	_, err := models.Parse("decay.toml", []byte(`states = ["level"]
drift.level = "-0.5*levle"
measurements.z = "level"
noise.z = 0.1`))
	fmt.Println(err)
	// Output: decay.toml:2: drift.level: unknown name "levle"; the nearest is "level"
}

func ExampleFromMatrices() {
	model, err := models.FromMatrices(models.Matrices{
		Layout: models.Layout{
			States:          []string{"p", "v"},
			Measurements:    []string{"z"},
			PriorMean:       []float64{0, 2},
			PriorCovariance: mat.NewDiagDense(2, []float64{0, 0}),
		},
		Drift:   models.Constant(mat.NewDense(2, 2, []float64{0, 1, 0, 0})),
		Measure: models.Constant(mat.NewDense(1, 2, []float64{1, 0})),
		Noise:   models.Varying(func(dst *mat.Dense, _ []float64, t float64) { dst.Set(0, 0, 1+t) }),
	})
	if err != nil {
		log.Fatal(err)
	}
	_, truth, err := model.Simulate(context.Background(), core.Series{Times: []float64{0, 1, 3}}, 1)
	fmt.Println(truth, err)
	// Output: [0 2 2 2 6 2] <nil>
}

func ExampleFromFunctions() {
	model, err := models.FromFunctions(models.Functions{
		Layout:    models.Layout{States: []string{"level"}, Measurements: []string{"gauge"}},
		Measure:   func(dst, x, _ []float64, _ float64) { dst[0] = min(x[0], 10) },
		Diffusion: models.Constant(mat.NewDense(1, 1, []float64{0.5})),
		Noise:     models.Constant(mat.NewDense(1, 1, []float64{0.01})),
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.States(), model.Linear())
	// Output: [level] false
}
