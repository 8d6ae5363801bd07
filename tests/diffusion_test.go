package tests

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// Geometric Brownian motion is a random walk in its logarithm.
const geometric = `states = ["x"]
	drift.x = "0.03*x"
	diffusion.x = "(%v*x)^2"
	prior = { mean.x = 50, covariance.x = 0 }
	measurements.y = "x"
	noise.y = { family = "lognormal", variance = 0.0025 }`

func TestGrowingNoiseMatchesItsLogarithm(t *testing.T) {
	model := parse(t, fmt.Sprintf(geometric, 0.1))
	series, _ := simulate(t, model, grid(80, 1), 1)
	logs, jacobian := core.Series{Times: series.Times}, 0.0
	for _, y := range series.Values {
		logs.Values, jacobian = append(logs.Values, math.Log(y/50)), jacobian+math.Log(y)
	}
	walk := open(t, parse(t, "states = ['z']\ndrift.z = '0.03 - 0.1^2/2'\ndiffusion.z = 0.01\nprior.covariance.z = 0\nmeasurements.y = 'z'\nnoise.y = 0.0025"), smoothers.Options{})
	// A band that is symmetric in x cannot quite be so in its logarithm.
	compare := func(t *testing.T, got, exact *core.Estimate) {
		for row := 1; row < exact.Rows(); row++ {
			median := 50 * math.Exp(exact.Means[row])
			if sd := median * exact.SDs[row]; math.Abs(got.Means[row]-median) > 0.3*sd || math.Abs(got.SDs[row]/sd-1) > 0.1 {
				t.Errorf("%s, row %d: %v ± %v, want %v ± %v", got.Summary.Method, row, got.Means[row], got.SDs[row], median, sd)
			}
		}
		if want := exact.LogLikelihood - jacobian; math.Abs(got.LogLikelihood-want) > 1.5 || len(got.Summary.Warnings) > 0 {
			t.Errorf("%s: log-likelihood %v, want %v; %s", got.Summary.Method, got.LogLikelihood, want, warnings(got.Summary))
		}
	}
	on(t, allEngines(t), func(t *testing.T, device string) {
		compare(t, smooth(t, open(t, model, smoothers.Options{Device: device}), series), smooth(t, walk, logs))
	})
	compare(t, filter(t, open(t, model, smoothers.Options{}), series), filter(t, walk, logs))
}

func TestSimulatedNoiseIsItos(t *testing.T) {
	model, logs := parse(t, fmt.Sprintf(geometric, 0.5)), make([]float64, 2000)
	for seed := range logs {
		_, truth := simulate(t, model, grid(2, 2), uint64(seed))
		logs[seed] = math.Log(truth[1] / 50)
	}
	// Stratonovich's would have a mean of 0.06.
	if mean, variance := stat.MeanVariance(logs, nil); math.Abs(mean-2*(0.03-0.125)) > 0.05 || math.Abs(variance-0.5) > 0.05 {
		t.Errorf("the logarithm has a mean of %v and a variance of %v", mean, variance)
	}
}

func TestADoubtfulDiffusionIsReported(t *testing.T) {
	series := core.Series{Times: grid(20, 1), Values: make([]float64, 20)}
	for row := range series.Values {
		series.Values[row] = 1 + 0.5*math.Sin(float64(row))
	}
	for diffusion, want := range map[string]string{
		`{ x = "-x" }`:                          "the diffusion of x is negative on the estimated path",
		`{ x = "x^2" }`:                         "the diffusion of x often changes by over half",
		`{ x = "x^2", z = 1, "x,z" = "3*x^2" }`: "diffusion",
	} {
		text := "states = ['x', 'z']\nprior = { mean.x = 1, covariance = { x = 1, z = 1 } }\nmeasurements.y = 'x'\nnoise.y = 0.3\ndiffusion = " + diffusion
		got, err := open(t, parse(t, text), smoothers.Options{}).Smooth(t.Context(), series)
		if said := fmt.Sprint(err); strings.Contains(diffusion, "z") != (err != nil) || !strings.Contains(said, want) && (got == nil || !strings.Contains(warnings(got.Summary), want)) {
			t.Errorf("%s: got %v and %v", diffusion, err, got)
		}
	}
}

func TestASimulatedPopulationDiesOutAtZero(t *testing.T) {
	model := parse(t, "states = ['n']\ndiffusion.n = 'n'\nprior = { mean.n = 1, covariance.n = 0 }\nmeasurements.y = 'n'\nnoise.y.family = 'poisson'")
	extinct := 0.0
	for seed := range uint64(300) {
		if _, truth := simulate(t, model, grid(5, 0.5), seed); truth[4] < 1e-3 {
			extinct += 1.0 / 300
		}
	}
	if want := math.Exp(-1); math.Abs(extinct-want) > 0.08 { // Feller's, which is exp(-2 n / t)
		t.Errorf("%v died out, want %v", extinct, want)
	}
}
