package tests

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/tests/internal/oracle"
	"gonum.org/v1/gonum/mat"
)

func diagonal(entries ...float64) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(len(entries), entries))
}

// velocity is a position, sampled with variance r, and its velocity, which
// wanders with density q.
func velocity(q, r, prior float64) oracle.Linear {
	return oracle.Linear{
		F: mat.NewDense(2, 2, []float64{0, 1, 0, 0}), C: make([]float64, 2), Q: diagonal(0, q),
		H: mat.NewDense(1, 2, []float64{1, 0}), R: diagonal(r), Mean: make([]float64, 2), Prior: diagonal(prior, prior),
	}
}

func withGap(times []float64, row int, gap float64) []float64 {
	for k := row; k < len(times); k++ {
		times[k] += gap
	}
	return times
}

// holdToPrecise tries every layout against math/big.
func holdToPrecise(t *testing.T, name string, linear oracle.Linear, series core.Series) {
	t.Run(name, func(t *testing.T) {
		filtered, smoothed := oracle.Precise(linear, series)
		model := compile(t, linear)
		on(t, hostEngines(t), func(t *testing.T, device string) {
			for _, options := range layouts(device) {
				s := open(t, model, options)
				agree(t, describe(options), smooth(t, s, series), smoothed, 1e-4)
				agree(t, "filter, "+describe(options), filter(t, s, series), filtered, 1e-4)
			}
		})
	})
}

func simulateAndHold(t *testing.T, name string, linear oracle.Linear, times []float64) {
	holdToPrecise(t, name, linear, oracle.Simulate(1, linear, times))
}

func TestHugePriors(t *testing.T) {
	t.Parallel()
	for _, prior := range []float64{1e8, 1e12, 1e16, 1e20, 1e30, math.Inf(1)} {
		simulateAndHold(t, fmt.Sprint("velocity ", prior), velocity(0.01, 0.01, prior), grid(45, 0.5))
		dense := oracle.Tame(2, 3, 1)
		dense.Prior = diagonal(prior, 1, prior)
		simulateAndHold(t, fmt.Sprint("dense ", prior), dense, grid(45, 0.5))
	}
	late := velocity(1, 0.01, 1e20)
	series := oracle.Simulate(1, late, grid(45, 0.5))
	for k := range 25 {
		series.Values[k] = math.NaN()
	}
	holdToPrecise(t, "data start late", late, series)
}

func TestLongGaps(t *testing.T) {
	t.Parallel()
	for _, row := range []int{1, 20, 23, 44} {
		simulateAndHold(t, fmt.Sprint("velocity, before row ", row), velocity(1, 0.01, 1), withGap(grid(45, 1), row, 1e6))
	}
	simulateAndHold(t, "stable", oracle.Tame(3, 4, 2), withGap(grid(45, 1), 23, 1e9))
	spring := velocity(0.1, 0.01, 1)
	spring.F.Set(1, 0, -4)
	simulateAndHold(t, "undamped", spring, withGap(grid(45, 0.25), 23, 2.5e5))
}

func TestNoiseFreeSamples(t *testing.T) {
	t.Parallel()
	simulateAndHold(t, "interpolation", velocity(1, 0, 1), grid(45, 0.5))
	simulateAndHold(t, "diffuse", velocity(1, 0, math.Inf(1)), grid(45, 0.5))
	simulateAndHold(t, "repeated", velocity(1, 0, 1), slices.Sorted(slices.Values(slices.Concat(grid(20, 0.5), grid(20, 1)))))

	mixed := oracle.Tame(4, 3, 2)
	mixed.R = diagonal(0, 1)
	simulateAndHold(t, "one sensor of two", mixed, grid(45, 0.5))
	mixed.R = mat.NewDense(2, 2, []float64{1, 2, 2, 4})
	simulateAndHold(t, "fully correlated", mixed, grid(45, 0.5))

	// With no process noise, a block that is given its starting state can predict
	// its sample exactly, while the filter cannot.
	straight := velocity(0, 0, 1)
	series := oracle.Simulate(1, straight, grid(45, 0.5))
	for k := range series.Values {
		if k != 33 {
			series.Values[k] = math.NaN()
		}
	}
	holdToPrecise(t, "zero innovation variance in a block", straight, series)
	holdToPrecise(t, "redundant", straight, straightLine(45))
}

func straightLine(rows int) core.Series {
	series := core.Series{Times: grid(rows, 0.5)}
	for _, time := range series.Times {
		series.Values = append(series.Values, 0.3+0.7*time)
	}
	return series
}

func TestContradictorySamplesAreAnError(t *testing.T) {
	t.Parallel()
	bent := straightLine(45)
	bent.Values[31] += 1e-3
	twice := straightLine(45)
	twice.Times[31] = twice.Times[30]
	for name, c := range map[string]struct {
		model  oracle.Linear
		series core.Series
	}{"off the line": {velocity(0, 0, 1), bent}, "two values at one time": {velocity(1, 0, 1), twice}} {
		model := compile(t, c.model)
		on(t, hostEngines(t), func(t *testing.T, device string) {
			for _, options := range layouts(device) {
				_, err := open(t, model, options).Smooth(t.Context(), c.series)
				if bad := new(core.DataError); !errors.As(err, &bad) || bad.Row != 31 {
					t.Errorf("%s, %s: got %v, want a DataError at row 31", name, describe(options), err)
				}
			}
		})
	}
}

// Over the whole series the mode grows by e^1000, more than float64 holds.
func TestGrowingModeWithoutProcessNoise(t *testing.T) {
	t.Parallel()
	growing := velocity(0, 1, 1)
	growing.F, growing.Q, growing.H = diagonal(0.5, -1), diagonal(0, 1), mat.NewDense(1, 2, []float64{1, 1})
	series := oracle.Noise(1, 2000, 1)
	series.Times = grid(2000, 1)
	holdToPrecise(t, "2000 rows", growing, series)
}

func TestUnixTimesWithMapCoordinates(t *testing.T) {
	t.Parallel()
	near := velocity(0.01, 4e-4, 1)
	near.Mean = []float64{5572094.155, 0.3}
	times := withGap(grid(300, 0.125), 0, 1.7e9)
	series := oracle.Simulate(1, near, times)
	holdToPrecise(t, "prior nearby", near, series)
	holdToPrecise(t, "diffuse", velocity(0.01, 4e-4, math.Inf(1)), series)
	holdToPrecise(t, "vague prior at zero", velocity(0.01, 4e-4, 1e14), series)
}

func TestUndeterminedState(t *testing.T) {
	t.Parallel()
	blind := velocity(1, 1, math.Inf(1))
	blind.H = mat.NewDense(1, 2, []float64{0, 1})
	series := oracle.Noise(1, 45, 1)
	want, _ := oracle.Precise(blind, series)
	want.HasLikelihood = false
	model := compile(t, blind)
	on(t, hostEngines(t), func(t *testing.T, device string) {
		for _, options := range layouts(device) {
			s := open(t, model, options)
			agree(t, "filter, "+describe(options), filter(t, s, series), want, 1e-8)
			if _, err := s.Smooth(t.Context(), series); !errors.As(err, new(*core.DataError)) {
				t.Errorf("%s: got %v, want a DataError", describe(options), err)
			}
		}
	})
}
