package mle

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/bucy-go/bucy/core"
)

func normal(data []float64, mean, variance float64) (float64, error) {
	sum := 0.0
	for _, v := range data {
		sum -= (math.Log(variance) + (v-mean)*(v-mean)/variance) / 2
	}
	return sum, nil
}

func draws(count int, mean, sd float64) []float64 {
	random, data := rand.New(rand.NewPCG(1, 2)), make([]float64, count)
	for i := range data {
		data[i] = mean + sd*random.NormFloat64()
	}
	return data
}

func TestNormalSampleFromFarStartsInAnyUnits(t *testing.T) {
	for _, unit := range []float64{1, 1e-9, 1e9} {
		data := draws(200, 5*unit, unit)
		mean, variance := stat.PopMeanVariance(data, nil)
		want, spreads := []float64{mean, variance}, []float64{math.Sqrt(variance / 200), variance / 10}
		for _, start := range [][]float64{{0, 1}, {-300 * unit, 1e-20}, {1, 1e20}, {5 * unit, 0}} {
			got, err := Maximise(Problem{
				LogLikelihood: func(v []float64, _ float64) (float64, error) { return normal(data, v[0], v[1]) },
				Start:         start, Positive: []bool{false, true},
			})
			if err != nil {
				t.Fatalf("unit %v from %v: %v", unit, start, err)
			}
			for i, spread := range spreads {
				if !(math.Abs(got.Values[i]-want[i]) < 0.01*spread && math.Abs(got.StandardErrors[i]/spread-1) < 0.01) {
					t.Errorf("unit %v from %v: got %v ± %v, want %v ± %v", unit, start, got.Values, got.StandardErrors, want, spreads)
				}
			}
		}
	}
}

func TestWhatTheDataCannotTell(t *testing.T) {
	data := draws(200, 0, 1)
	got, err := Maximise(Problem{
		LogLikelihood: func(v []float64, _ float64) (float64, error) { return normal(data, v[0], v[1]+v[2]) },
		Start:         []float64{1, 1, 2, 3, 4}, Positive: []bool{false, true, true, false, true},
	})
	if err != nil {
		t.Fatal(err)
	}
	for i, spread := range got.StandardErrors {
		if math.IsInf(spread, 1) != (i > 0) {
			t.Errorf("the standard errors are %v", got.StandardErrors)
		}
	}
	if got.Values[3] != 3 || got.Values[4] != 4 {
		t.Errorf("unused parameters became %v", got.Values[3:])
	}
}

func TestVarianceThatIsBestAtZero(t *testing.T) {
	data := draws(200, 0, 0.9)
	likelihood := func(v []float64, _ float64) (float64, error) { return normal(data, 0, 1+v[0]) }
	got, err := Maximise(Problem{LogLikelihood: likelihood, Start: []float64{1}, Positive: []bool{true}})
	if err != nil || !got.AtZero[0] || got.Values[0] > 1e-5 {
		t.Fatalf("got %+v, %v", got, err)
	}
	if lower, _ := likelihood(got.StandardErrors, 0); math.Abs(got.LogLikelihood-lower-0.5) > 0.01 {
		t.Errorf("the likelihood falls by %v over a standard error", got.LogLikelihood-lower)
	}
}

func TestFailures(t *testing.T) {
	stop := errors.New("stop")
	for want, likelihood := range map[error]func([]float64, float64) (float64, error){
		core.ErrNotConverged: func(v []float64, _ float64) (float64, error) { return normal([]float64{0, 0}, 0, v[0]) },
		ErrNoStart:           func([]float64, float64) (float64, error) { return math.Inf(-1), nil },
		stop:                 func([]float64, float64) (float64, error) { return 0, stop },
	} {
		got, err := Maximise(Problem{LogLikelihood: likelihood, Start: []float64{1}, Positive: []bool{true}})
		if !errors.Is(err, want) || (got != nil) != errors.Is(want, core.ErrNotConverged) {
			t.Errorf("got %+v and %v, want %v", got, err, want)
		}
	}
}
