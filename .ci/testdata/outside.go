// This program stands for a user's own module.
package main

import (
	"context"
	"log"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

const randomWalk = `
states = ["x"]
diffusion = {x = 1}
measurements = {y = "x"}
noise = {y = 1}
prior = {covariance = {x = 1}}
`

func main() {
	model, err := models.Parse("walk.toml", []byte(randomWalk))
	if err != nil {
		log.Fatal(err)
	}
	s, err := smoothers.New(model, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()
	estimate, err := s.Smooth(context.Background(), core.Series{Times: []float64{0, 1}, Values: []float64{1, 3}})
	if err != nil {
		log.Fatal(err)
	}
	// The posterior's information matrix is [3 -1; -1 2], and its vector the two values.
	if miss := math.Hypot(estimate.Mean(0)[0]-1, estimate.Mean(1)[0]-2); !(miss < 1e-12) {
		log.Fatalf("the means are %v, not 1 and 2", estimate.Means)
	}
}
