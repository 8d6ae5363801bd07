package tests

import (
	"errors"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

func TestLinearModelTakesOneIteration(t *testing.T) {
	t.Parallel()
	const text = `
states = ["a", "b"]
parameters.bend = 0
drift.b = "-b + 1"
diffusion = {a = 0.3, b = 1}
noise.z = 0.1
prior.covariance = {a = 1, b = 2}
`
	linear, disguised := parse(t, text+`measurements.z = "a + b"`), parse(t, text+`measurements.z = "a + b + bend*sin(a)"`)
	if !linear.Linear() || disguised.Linear() {
		t.Fatal("the models are not of the kinds intended")
	}
	series := load(t, "double-well").Series
	on(t, hostEngines(t), func(t *testing.T, device string) {
		want := smooth(t, open(t, linear, smoothers.Options{Device: device}), series)
		if want.Summary.Iterations != 1 || !want.Summary.Converged {
			t.Errorf("the linear model ran as %+v", want.Summary)
		}
		for _, options := range layouts(device) {
			options.Iteration.Exactly = 1
			// What is left is the error of the nonlinear path's integrator.
			agree(t, describe(options), smooth(t, open(t, disguised, options), series), want, 1e-3)
		}
	})
}

func TestCostNeverRises(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"needs-damping", "double-well", "pendulum", "turn-wrap"} {
		c := load(t, name)
		t.Run(name, func(t *testing.T) {
			on(t, hostEngines(t), func(t *testing.T, device string) {
				var history []smoothers.Progress
				options := smoothers.Options{Device: device}
				options.Iteration.Progress = func(p smoothers.Progress) { history = append(history, p) }
				summary := smooth(t, open(t, c.Model, options), c.Series).Summary
				if len(history) < 2 || len(history) != summary.Iterations || !summary.HasCost || summary.Cost != history[len(history)-1].Cost {
					t.Fatalf("the summary %+v does not match the progress %+v", summary, history)
				}
				for i, p := range history[1:] {
					if last := history[i]; p.Nodes == last.Nodes && !(p.Cost <= last.Cost) {
						t.Errorf("the cost rose from %+v to %+v", last, p)
					}
				}
			})
		})
	}
}

func TestIterationCounts(t *testing.T) {
	t.Parallel()
	c := load(t, "needs-damping")
	on(t, allEngines(t), func(t *testing.T, device string) {
		stopped, err := open(t, c.Model, smoothers.Options{Device: device, Iteration: smoothers.Iteration{Limit: 1}}).Smooth(t.Context(), c.Series)
		if !errors.Is(err, core.ErrNotConverged) || stopped == nil || stopped.Summary.Converged || stopped.Rows() != c.Series.Rows() {
			t.Errorf("a limit of 1 gave %v, want ErrNotConverged and the last iterate", err)
		}
		for _, count := range []int{1, 40} {
			got := smooth(t, open(t, c.Model, smoothers.Options{Device: device, Iteration: smoothers.Iteration{Exactly: count}}), c.Series)
			if got.Summary.Iterations != count || got.Summary.Converged != (count == 40) {
				t.Errorf("exactly %d iterations ran as %+v", count, got.Summary)
			}
		}
	})
}
