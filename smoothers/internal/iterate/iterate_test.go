package iterate

import (
	"cmp"
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

// settled is the change, in deviations, at which iteration and reweighting stop.
const settled = 1e-3

func smooth(t *testing.T, text string, series core.Series, options Options) (*core.Estimate, error) {
	t.Helper()
	options.Limit = cmp.Or(options.Limit, 200)
	s := Smoother{Solver: solve.Solver{Options: solve.Options{Bits: 64}, Devices: engine.NewDevices()}, Options: options}
	c, estimate := chain.Of(stagetest.System(t, text), series), new(core.Estimate)
	_, err := s.One(estimate, c, func(p *solve.Posterior) error { return s.Smooth(t.Context(), c, p) })
	return estimate, err
}

// A term below rounding sends a linear model through the iteration.
func TestALinearModelInDisguise(t *testing.T) {
	for name, changes := range map[string][]string{
		"noisy":            nil,
		"no process noise": {`diffusion.v = "q"`, ""},
		"a vague prior":    {`p = "p0"`, "p = 1e4", "v = 0.9", "v = 1e4"},
	} {
		text := strings.NewReplacer(changes...).Replace(stagetest.Spring)
		system := stagetest.System(t, text)
		series := stagetest.Gappy(stagetest.Rows(t, system, 15))
		for _, objective := range []solve.Objective{solve.Energy, solve.MAP, solve.Marginal} {
			t.Run(name+", "+objective, func(t *testing.T) {
				got, err := smooth(t, strings.Replace(text, "-k*p", "-k*p + 1e-30*v^3", 1), series, Options{Objective: objective})
				stagetest.Check(t, err)
				stagetest.Same(t, got, stagetest.Smooth(t, system, series), settled)
			})
		}
	}
}

// newton returns the minimum of a cost near x, and its curvature there.
func newton(cost func(float64) float64, x float64) (minimum, curvature float64) {
	for range 20 {
		curvature = fd.Derivative(cost, x, &fd.Settings{Formula: fd.Central2nd})
		x -= fd.Derivative(cost, x, &fd.Settings{Formula: fd.Central}) / curvature
	}
	return x, curvature
}

const decay = "states = ['x']\ndrift.x = '-x^2'\nmeasurements.y = 'x'\nnoise.y = 0.01\nprior = {mean.x = 1, covariance.x = 0.04}"

var decayRows = core.Series{Times: []float64{0, 0.5, 2, 7}, Values: []float64{1.7, 0.8, 0.45, 0.1}}

// With no process noise the path is x0/(1 + x0 t), so the smoother is a regression on x0.
func TestNoiselessDecayIsARegression(t *testing.T) {
	energy := func(x0 float64) float64 {
		sum := (x0 - 1) * (x0 - 1) / 0.04
		for k, at := range decayRows.Times {
			miss := decayRows.Values[k] - x0/(1+x0*at)
			sum += miss * miss / 0.01
		}
		return sum / 2
	}
	x0, _ := newton(energy, 1.5)
	information := 1 / 0.04
	for _, at := range decayRows.Times {
		information += math.Pow(1+x0*at, -4) / 0.01
	}
	want := &core.Estimate{States: 1, LogLikelihood: -energy(x0) - math.Log(0.04*information)/2 - 2*math.Log(2*math.Pi*0.01)}
	for _, at := range decayRows.Times {
		want.Means, want.SDs = append(want.Means, x0/(1+x0*at)), append(want.SDs, math.Pow(1+x0*at, -2)/math.Sqrt(information))
	}
	for _, objective := range []solve.Objective{"", solve.Energy} {
		got, err := smooth(t, decay, decayRows, Options{Objective: objective})
		stagetest.Check(t, err)
		stagetest.Same(t, got, want, settled)
	}
}

func TestRunningOutOfIterationsKeepsTheIterate(t *testing.T) {
	series := decayRows
	series.Guess = []float64{9, 9, 9, 9}
	got, err := smooth(t, decay, series, Options{Objective: solve.Energy, Limit: 1})
	if !errors.Is(err, core.ErrNotConverged) || got.Summary.Converged || !(got.Means[0] < 9) {
		t.Errorf("with a limit: got %+v and %v", got, err)
	}
	got, err = smooth(t, decay, series, Options{Exactly: 1})
	if err != nil || got.Summary.Converged || got.Summary.Iterations != 1 {
		t.Errorf("with exactly one: got %+v and %v", got, err)
	}
}

func TestRobustLevelIsTheModeUnderStudentsDensity(t *testing.T) {
	const freedom = 4
	series := core.Series{Times: []float64{0, 1, 2, 3, 4, 5, 6}, Values: []float64{0.3, -0.8, 1.1, 25, math.NaN(), 0.6, -0.2}}
	mode, _ := newton(func(x float64) (cost float64) {
		for _, y := range series.Values {
			if !math.IsNaN(y) {
				cost += (freedom + 1) / 2.0 * math.Log(1+(y-x)*(y-x)/freedom)
			}
		}
		return cost
	}, 0)
	got, err := smooth(t, "states = ['x']\nmeasurements.y = 'x'\nnoise.y = 1", series, Options{Density: Student(freedom)})
	stagetest.Check(t, err)
	stagetest.Near(t, "the level", got.Mean(0), []float64{mode}, settled*got.SDs[0])
	stagetest.Near(t, "the outlier's weight", got.Weights[3:4], []float64{(freedom + 1) / (freedom + (25-mode)*(25-mode))}, settled/100)
	if !math.IsNaN(got.Weights[4]) || got.HasLikelihood {
		t.Errorf("the missing cell has the weight %v, and HasLikelihood is %t", got.Weights[4], got.HasLikelihood)
	}
}

// A Density promises that its stand-in lies above its cost, which is why reweighting descends.
func TestStudentsStandInLiesAboveItsCost(t *testing.T) {
	squares := []float64{0, 0.1, 1, 9, 1e4}
	for _, density := range []Student{0.5, 4, 100} {
		for _, at := range squares {
			var weight [1]float64
			density.Weigh(weight[:], []float64{at})
			for _, square := range append(squares, at*0.99, at*1.01) {
				if standIn := density.Cost(at) + weight[0]*(square-at)/2; standIn < density.Cost(square) {
					t.Errorf("with %v degrees, the stand-in from %v is below the cost at %v", density, at, square)
				}
			}
		}
	}
}
