package tests

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// The square hides the sign, and the prior leans towards the wrong one. Only
// the drift, over time, tells that the state is negative.
const twoMinima = `states = ["x"]
drift.x = "-0.3*(x + 5)"
diffusion.x = 0.2
measurements.z = "x^2"
noise.z = 0.01
prior = {mean.x = 1, covariance.x = 4}`

func TestGridStartEscapesALocalMinimum(t *testing.T) {
	model := parse(t, twoMinima)
	series := core.Series{Times: grid(30, 1.0/3), Values: slices.Repeat([]float64{25}, 30)}
	on(t, hostEngines(t), func(t *testing.T, device string) {
		guessed := series
		guessed.Guess = slices.Repeat([]float64{1}, series.Rows())
		local := smooth(t, open(t, model, smoothers.Options{Device: device}), guessed)
		global := smooth(t, open(t, model, smoothers.Options{Device: device, Iteration: smoothers.Iteration{StartFromGrid: true}}), series)
		if slices.Min(local.Means) < 4 || slices.Max(global.Means) > -4.9 || !(global.Summary.Cost < local.Summary.Cost-100) {
			t.Errorf("the given start ends at %v with cost %v, and the grid's at %v with cost %v",
				local.Means[0], local.Summary.Cost, global.Means[0], global.Summary.Cost)
		}
		agree(t, "the default starts", smooth(t, open(t, model, smoothers.Options{Device: device}), series), global, 0.02)
		alone := smooth(t, open(t, model, smoothers.Options{Device: device, Method: smoothers.Grid}), series)
		agree(t, "the grid method", alone, global, 0.02)
		if alone.Summary.Method != "grid" || math.Abs(alone.Summary.Cost-global.Summary.Cost) > 0.01 {
			t.Errorf("the grid method's summary is %+v, for a cost of %v", alone.Summary, global.Summary.Cost)
		}
	})
}

func TestGridAgreesWithTheIteratedSmoother(t *testing.T) {
	for _, name := range []string{"double-well", "needs-damping", "nile"} {
		c := load(t, name)
		want := smooth(t, open(t, c.Model, smoothers.Options{}), c.Series)
		agree(t, name, smooth(t, open(t, c.Model, smoothers.Options{Method: smoothers.Grid}), c.Series), want, 0.02)
	}
}

func TestGridRefusesSeveralStates(t *testing.T) {
	c := load(t, "pendulum")
	s, err := smoothers.New(c.Model, &smoothers.Options{Method: smoothers.Grid})
	if err == nil {
		_, err = s.Smooth(t.Context(), c.Series)
		check(t, s.Close())
	}
	if _, ok := errors.AsType[*core.OptionError](err); !ok {
		t.Errorf("got %v", err)
	}
}
