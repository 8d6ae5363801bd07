package tests

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tests/internal/oracle"
)

func TestRandomModelsAgainstADenseSolve(t *testing.T) {
	t.Parallel()
	for _, n := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 64} {
		t.Run(fmt.Sprint(n, " states"), func(t *testing.T) {
			rows, engines := 43, hostEngines(t)
			switch n {
			case 3:
				engines = allEngines(t)
			case 64:
				rows = 12
			}
			m := 1 + n%4
			linear, series := oracle.Tame(uint64(n), n, m), oracle.Noise(uint64(n), rows, m)
			want, err := oracle.Dense(linear, series)
			check(t, err)
			model := compile(t, linear)
			on(t, engines, func(t *testing.T, device string) {
				for _, options := range layouts(device) {
					if n == 64 && (options.BlockSize == 1 || options.Sequential) && !*full {
						continue
					}
					options.Covariances = true
					got := smooth(t, open(t, model, options), series)
					agree(t, describe(options), got, want, 1e-8)
					sameCovariances(t, got, want, 1e-8)
					if got.Summary.Method != string(options.Method) || len(got.Summary.Retries) > 0 {
						t.Errorf("%s: an easy problem ran as %+v", describe(options), got.Summary)
					}
				}
			})
		})
	}
}

func sameCovariances(t *testing.T, got, want *core.Estimate, tolerance float64) {
	t.Helper()
	if len(got.Covariances) != len(want.Covariances) {
		t.Fatalf("%d entries of covariances, want %d", len(got.Covariances), len(want.Covariances))
	}
	n := want.States
	for at, c := range want.Covariances {
		sd := want.SD(at / (n * n))
		if !(math.Abs(got.Covariances[at]-c) <= tolerance*sd[at/n%n]*sd[at%n]) {
			t.Fatalf("row %d: covariance %d,%d is %v, want %v", at/(n*n), at/n%n, at%n, got.Covariances[at], c)
		}
	}
}

func TestTheTwoOraclesAgree(t *testing.T) {
	t.Parallel()
	linear, series := oracle.Tame(1, 4, 2), oracle.Noise(1, 30, 2)
	dense, err := oracle.Dense(linear, series)
	check(t, err)
	_, precise := oracle.Precise(linear, series)
	agree(t, "math/big", precise, dense, 1e-10)
}

func TestContinuousModelsAgainstTheOracle(t *testing.T) {
	t.Parallel()
	for n := 1; n <= 5; n++ {
		m := 1 + n%3
		linear, series := oracle.Tame(uint64(n), n, m), oracle.Noise(uint64(n), 43, m)
		linear.Continuous = true
		model := compile(t, linear)
		filtered, smoothed := oracle.Precise(linear, series)
		on(t, hostEngines(t), func(t *testing.T, device string) {
			for _, options := range layouts(device) {
				s := open(t, model, options)
				agree(t, fmt.Sprint(n, " states, ", describe(options)), smooth(t, s, series), smoothed, 1e-8)
				agree(t, fmt.Sprint(n, " states, filter, ", describe(options)), filter(t, s, series), filtered, 1e-8)
			}
		})
	}
}

func TestResultsDoNotDependOnUnits(t *testing.T) {
	t.Parallel()
	states, measurements, clock := []float64{3e-13, 7, 1e11}, []float64{1e14, 3e-9}, 1e-7
	for _, kind := range []string{"sampled", "continuous", "diffuse"} {
		linear, series := oracle.Tame(5, 3, 2), oracle.Noise(5, 50, 2)
		linear.Continuous = kind == "continuous"
		if kind == "diffuse" {
			linear.Prior = diagonal(math.Inf(1), math.Inf(1), math.Inf(1))
		}
		rescaled := core.Series{Times: oracle.ScaleColumns(series.Times, []float64{clock}), Values: oracle.ScaleColumns(series.Values, measurements)}
		plain, odd := compile(t, linear), compile(t, linear.InUnits(states, measurements, clock))
		on(t, hostEngines(t), func(t *testing.T, device string) {
			for _, options := range layouts(device) {
				want := smooth(t, open(t, plain, options), series)
				want.Means, want.SDs = oracle.ScaleColumns(want.Means, states), oracle.ScaleColumns(want.SDs, states)
				got := smooth(t, open(t, odd, options), rescaled)
				got.HasLikelihood, want.HasLikelihood = false, false // A density has units.
				agree(t, kind+", "+describe(options), got, want, 1e-9)
			}
		})
	}
}

func TestEulerConvergesAtFirstOrder(t *testing.T) {
	t.Parallel()
	c := load(t, "wiener-continuous")
	on(t, allEngines(t), func(t *testing.T, device string) {
		for _, method := range methods {
			distance := func(step float64) float64 {
				options := smoothers.Options{Device: device, Method: method, BlockSize: 10}
				options.Integration = smoothers.Integration{Euler: true, MaxStep: step}
				return c.Smooth.Distance(smooth(t, open(t, c.Model, options), c.Series))
			}
			// The rows are 0.005 apart: these give eight and sixteen steps to each.
			if coarse, fine := distance(0.00064), distance(0.00032); !(coarse/fine > 1.8 && coarse/fine < 2.2) {
				t.Errorf("%s: halving the step takes the error from %.3g to %.3g", method, coarse, fine)
			}
		}
	})
}

func TestEulerDivergenceIsAnError(t *testing.T) {
	t.Parallel()
	c := load(t, "wiener-coarse")
	on(t, allEngines(t), func(t *testing.T, device string) {
		for _, method := range methods {
			options := smoothers.Options{Device: device, Method: method, BlockSize: 10, Integration: smoothers.Integration{Euler: true}}
			_, err := open(t, c.Model, options).Smooth(t.Context(), c.Series)
			if trouble := new(core.NumericalError); !errors.As(err, &trouble) || !strings.Contains(trouble.Reason, "step") {
				t.Errorf("%s: got %v, want a NumericalError that suggests a step", method, err)
			}
		}
	})
}
