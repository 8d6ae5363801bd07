package tests

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// greenhouse has inputs and time in every kind of coefficient.
const greenhouse = `states = ["air", "soil"]
inputs = ["vent", "error", "shared"]
drift = {air = "soil - air - vent*air + exp(-vent)", soil = "0.1*(air - soil)"}
diffusion = {air = "0.1 + vent^2", soil = 0.01}
measurements = {a = "air + 0.2*cos(t)", s = "soil/error"}
noise = {a = "0.04", s = "error^2", "a,s" = "shared"}
prior.covariance = {air = 1, soil = 1}
`

func greenhouseRows(rows int) (series core.Series) {
	random := rand.New(rand.NewPCG(4, 5))
	for k := range rows {
		series.Times = append(series.Times, float64(k/2*2+k%2*(k%3))/2) // some rows share a time
		series.Values = append(series.Values, random.NormFloat64()/4, random.NormFloat64()/4)
		series.Inputs = append(series.Inputs, 3*random.Float64(), 0.5+random.Float64(), 0.05*random.Float64())
	}
	series.Origin = 1000
	return series
}

func TestFormulasOfInputsAgainstTheReference(t *testing.T) {
	t.Parallel()
	model, series := parse(t, greenhouse), greenhouseRows(300)
	// An input may be missing where it belongs to a step of no length, or to a cell that is missing too.
	series.Inputs[3*2], series.Inputs[3*299] = math.NaN(), math.NaN()
	series.Values[2*40+1], series.Inputs[3*40+1], series.Inputs[3*40+2] = math.NaN(), math.NaN(), math.NaN()
	want := smooth(t, open(t, model, smoothers.Options{Device: "reference"}), series)
	on(t, generatedEngines(t), func(t *testing.T, device string) {
		got := smooth(t, open(t, model, smoothers.Options{Device: device, BlockSize: 7}), series)
		if agree(t, "smooth", got, want, 1e-9); len(got.Summary.Retries) > 0 {
			t.Errorf("retries %q", got.Summary.Retries)
		}
	})
}

func TestFaultsInFormulasNameTheirRow(t *testing.T) {
	t.Parallel()
	s := open(t, parse(t, greenhouse), smoothers.Options{Device: "go", BlockSize: 7})
	for cause, fault := range map[string]struct {
		input int
		value float64
	}{
		"the input is missing": {0, math.NaN()}, "+Inf": {0, -1000}, "soil/error": {1, 0}, "not positive semi-definite": {2, 0.5},
	} {
		series := greenhouseRows(300)
		series.Inputs[3*121+fault.input], series.Inputs[3*223+fault.input] = fault.value, fault.value
		_, err := s.Smooth(t.Context(), series)
		if data, ok := errors.AsType[*core.DataError](err); !ok || data.Row != 121 || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q at row 121", err, cause)
		}
	}
}

// With no noise and a known start, a forced state is its closed form whatever the steps.
func TestForcingOnStepsOfEveryLength(t *testing.T) {
	t.Parallel()
	s := open(t, parse(t, `states = ["x", "y", "sum"]
		drift = {x = "sin(t) - x", y = "(t - 0.0123)/abs(t - 0.0123)", sum = "y"}
		measurements.z = "x"
		noise.z = 1
		prior.covariance = {x = 0, y = 0, sum = 0}`), smoothers.Options{Device: "go"})
	var series core.Series
	for time, step := 0.0, 1e-4; step < 5; time, step = time+step, step*1.05 {
		series.Times, series.Values = append(series.Times, time), append(series.Values, 0)
	}
	got := smooth(t, s, series)
	for row, time := range series.Times {
		const turn = 0.0123
		after := max(0, time-turn)
		for i, want := range []float64{(math.Sin(time) - math.Cos(time) + math.Exp(-time)) / 2, 2*after - time, after*after - time*time/2} {
			tolerance := map[bool]float64{true: 1e-9, false: 1e-7}[i == 0] // a flow finds a switch to two digits fewer
			if x := got.Mean(row)[i]; math.Abs(x-want) > tolerance*(math.Abs(want)+min(time, 1)) {
				t.Fatalf("state %d at t = %v is %v, want %v", i, time, x, want)
			}
		}
	}
}
