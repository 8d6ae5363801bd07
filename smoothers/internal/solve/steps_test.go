package solve

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

func oneState(t *testing.T, drift string, q float64, times ...float64) *chain.Chain {
	system := stagetest.System(t, fmt.Sprintf("states = ['x']\ndrift.x = '%s'\ndiffusion.x = %e\nmeasurements.y = 'x'\nnoise.y = 1", drift, q))
	return chain.Of(system, core.Series{Times: times, Values: make([]float64, len(times))})
}

func TestShotStepHasTheClosedForm(t *testing.T) {
	// A substep may be out by 1e-8 of the state and 1e-5 of a slope, and a step takes up to about ten.
	// The noise is integrated to five digits with F frozen, and to four as F changes.
	const endError, slopeError, noiseError = 1e-7, 1e-4, 1e-3
	const from, h, q = 1.0, 2.0, 0.3
	for drift, want := range map[string]struct{ end, A, C float64 }{
		// x = 1/(1 + t), and a change at time s has shrunk by ((1 + s)/(1 + h))^2 at the end.
		"-x^2": {1.0 / 3, 1.0 / 9, q * (243 - 1) / 5 / 81},
		// x = 1/sqrt(1 + 2 t), and the factor is ((1 + 2 s)/5)^1.5.
		"-x^3": {1 / math.Sqrt(5), math.Pow(5, -1.5), q * (625 - 1) / 8 / 125},
		// Stiff: x is at once at 2, where the rate is 4e4.
		"1e4*(4 - x^2)": {2, 0, q / 8e4},
		// x = 1/(1 + the integral of |t - 0.7|), which has a kink. With no noise, C is zero.
		"-abs(t - 0.7)*x^2": {1 / 2.09, 1 / (2.09 * 2.09), 0},
	} {
		t.Run(drift, func(t *testing.T) {
			c := oneState(t, drift, map[bool]float64{true: q}[want.C > 0], 0, h)
			steps, err := inGo(Options{}).shootOnce(t.Context(), Linearisation{Timeline: c.Timeline(), Typical: []float64{0.1}}, []float64{from, want.end})
			stagetest.Check(t, err)
			change, b, C := steps.at(1)
			stagetest.Near(t, "b", b.RawVector().Data, []float64{0}, endError)
			stagetest.Near(t, "A", []float64{1 + change.At(0, 0)}, []float64{want.A}, slopeError)
			stagetest.Near(t, "C", C.RawMatrix().Data, []float64{want.C}, noiseError*want.C)
		})
	}
}

func TestShotStepFindsAKinkAnywhere(t *testing.T) {
	const typical, settled = 0.1, 1e-3 // iteration stops at that share of a deviation, so a step must do better
	for kink := 0.023; kink < 2; kink += 0.04 {
		c, end := oneState(t, fmt.Sprintf("-abs(t - %.3f)*x^2", kink), 0, 0, 2), 1/(1+(kink*kink+(2-kink)*(2-kink))/2)
		steps, err := inGo(Options{}).shootOnce(t.Context(), Linearisation{Timeline: c.Timeline(), Typical: []float64{typical}}, []float64{1, end})
		stagetest.Check(t, err)
		_, b, _ := steps.at(1)
		stagetest.Near(t, fmt.Sprintf("b with a kink at %.3f", kink), b.RawVector().Data, []float64{0}, settled*typical)
	}
}

// The drift is linear but for a term below rounding, so the push towards a path that is off the flow must leave no trace.
func TestShotStepOfCoupledStatesOffThePath(t *testing.T) {
	const endError, slopeError = 1e-7, 1e-4 // as above
	exact := stagetest.System(t, spring())
	system := stagetest.System(t, spring("-k*p", "-k*p + 1e-30*p^3"))
	c := chain.Of(system, core.Series{Times: []float64{0, 1.5}, Values: make([]float64, 4), Inputs: []float64{0.6, 9}})
	path := []float64{1, -1, 0.3, 0.8}
	steps, err := inGo(Options{}).shootOnce(t.Context(), Linearisation{Timeline: c.Timeline(), Typical: []float64{0.1, 0.2}}, path)
	stagetest.Check(t, err)
	change, b, C := steps.at(1)
	wantA, wantB, wantC := stagetest.Step(t, exact, []float64{0.6}, 1.5)
	for i := range 2 {
		wantB.SetVec(i, wantB.AtVec(i)+wantA.At(i, 0)*path[0]+wantA.At(i, 1)*path[1]-path[2+i])
		wantA.Set(i, i, wantA.At(i, i)-1)
	}
	stagetest.Near(t, "b", b.RawVector().Data, wantB.RawVector().Data, endError)
	stagetest.Near(t, "A - I", change.RawMatrix().Data, wantA.RawMatrix().Data, slopeError)
	stagetest.Near(t, "C", C.RawMatrix().Data, wantC.RawMatrix().Data, slopeError)
}

func TestForcingHasTheClosedForm(t *testing.T) {
	// A substep may be out by 1e-10 of the state. A step takes up to about a hundred, and a kink at its end may cost as much.
	const tolerance = 1e-8
	// sine is a solution of dx/dt = k (sin 3t - x).
	sine := func(k float64) func(float64) float64 {
		return func(t float64) float64 { return k * (k*math.Sin(3*t) - 3*math.Cos(3*t)) / (k*k + 9) }
	}
	for drift, test := range map[string]struct {
		rate     float64
		solution func(float64) float64
		times    []float64
	}{
		"0.5*(sin(3*t) - x)": {0.5, sine(0.5), []float64{0, 0.1, 0.1, 2, 2 + 2*math.Pi, 1e4}},
		"1e6*(sin(3*t) - x)": {1e6, sine(1e6), []float64{0, 1e-6, 0.1, 2, 50}},
		"abs(t - 0.7)":       {0, func(t float64) float64 { return (t - 0.7) * math.Abs(t-0.7) / 2 }, []float64{0, 0.5, 2, 3}},
		"abs(t - 0.01)":      {0, func(t float64) float64 { return (t - 0.01) * math.Abs(t-0.01) / 2 }, []float64{0, 2}},
		"abs(t - 1.999)":     {0, func(t float64) float64 { return (t - 1.999) * math.Abs(t-1.999) / 2 }, []float64{0, 2}},
	} {
		t.Run(drift, func(t *testing.T) {
			faults := make([]error, 1)
			laid, err := inGo(Options{}).layOut(t.Context(), oneState(t, drift, 1, test.times...), Arithmetic{}, faults)
			stagetest.Check(t, err)
			stagetest.Check(t, faults[0])
			var want []float64
			for k, end := range test.times[1:] {
				start := test.times[k]
				want = append(want, test.solution(end)-math.Exp(-test.rate*(end-start))*test.solution(start))
			}
			stagetest.Near(t, "b", laid.forcing[1:], want, tolerance*floats.Norm(want, math.Inf(1)))
		})
	}
}
