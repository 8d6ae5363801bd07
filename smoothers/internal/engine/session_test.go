package engine

import (
	"fmt"
	"math"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

// openOn gives a task the chain's rows, prior and tables, and reduces it.
func openOn(t *testing.T, e *Engine, c *chain.Chain, task *Task) Session {
	t.Helper()
	size := c.Rows.Rows() * len(c.System.States)
	task.Timeline, task.Means, task.SDs = c.Timeline(), make([]float64, size), make([]float64, size)
	if task.Start.B == nil {
		task.Start = chain.Prior(c.System, chain.Sizes{}, false, false).Element
	}
	session, err := e.Open(t.Context(), *task)
	stagetest.Check(t, err)
	t.Cleanup(func() { stagetest.Check(t, session.Close()) })
	_, err = session.Reduce(t.Context())
	stagetest.Check(t, err)
	return session
}

func TestSessionsEqualTheDenseSolveInAnyBlocks(t *testing.T) {
	system, e := stagetest.System(t, stagetest.Spring), NewGo()
	c, err := chain.New(system, core.Batch{Series: stagetest.Gappy(stagetest.Rows(t, system, 40)), Lengths: []int{17, 1, 22}})
	stagetest.Check(t, err)
	units := Units{Origin: []float64{0, 0}, State: []float64{0.5, 4}, Measurement: []float64{2, 0.25}, Time: 0.5}
	for name, test := range map[string]struct {
		task      Task
		tolerance float64
	}{
		"rts":        {Task{Settings: plan.Settings{Bits: 64}}, stagetest.Rounding},
		"two-filter": {Task{Settings: plan.Settings{Bits: 64}, TwoFilter: true}, stagetest.Rounding},
		"sequential": {Task{Settings: plan.Settings{Bits: 64, Sequential: true}, Serial: true}, stagetest.Rounding},
		"pairs":      {Task{Settings: plan.Settings{Bits: 64, Pairs: true}}, stagetest.Rounding},
		// A thousand roundings of float32.
		"float32 in other units": {Task{Settings: plan.Settings{Bits: 32, Lengths: true}, Units: units}, 1000 * 0x1p-24},
	} {
		for _, size := range []int{1, 5, 100} {
			t.Run(fmt.Sprint(name, ", ", size), func(t *testing.T) {
				task := test.task
				task.BlockSize = size
				session := openOn(t, e, c, &task)
				reports, err := session.Smooth(t.Context())
				stagetest.Check(t, err)
				stagetest.Check(t, session.Collect(t.Context()))
				for i, r := range reports {
					first, end := 2*c.Starts[i], 2*c.Starts[i+1]
					got := &core.Estimate{
						Means: task.Means[first:end], SDs: task.SDs[first:end],
						LogLikelihood: -(r.LogDet + r.Squares + r.Count*math.Log(2*math.Pi)) / 2,
					}
					stagetest.Same(t, got, stagetest.Smooth(t, system, c.Series(i)), test.tolerance)
					if max(r.Doubt, r.Seam, r.Singular, r.Contradiction) >= 0 {
						t.Errorf("series %d failed a check: %+v", i, r)
					}
				}
			})
		}
	}
}

func TestTheWorstNodeIsFoundInItsBlock(t *testing.T) {
	system := stagetest.System(t, stagetest.Spring)
	series := stagetest.Rows(t, system, 20)
	series.Values[2*13] += 100
	reports, err := openOn(t, NewGo(), chain.Of(system, series), &Task{Settings: plan.Settings{Bits: 64}, BlockSize: 5}).Filter(t.Context())
	stagetest.Check(t, err)
	if r := reports[0]; r.WorstNode != 13 || r.Count != 40 {
		t.Errorf("the worst of %v cells is at node %d", r.Count, r.WorstNode)
	}
}

func TestSpansFoldIntoTheStepOverBoth(t *testing.T) {
	system, e, missing := stagetest.System(t, stagetest.Spring), NewGo(), math.NaN()
	var elements []chain.Element
	for _, length := range []float64{0.5, 1.25} {
		rows := core.Series{Times: []float64{0, length}, Inputs: []float64{2, 2}, Values: []float64{missing, missing, missing, missing}}
		task := Task{Settings: plan.Settings{Bits: 64}, Start: chain.Identity(2), BlockSize: 1}
		prefix, _, err := openOn(t, e, chain.Of(system, rows), &task).Span(t.Context())
		stagetest.Check(t, err)
		elements = append(elements, prefix)
	}
	got, err := e.Fold(t.Context(), system, elements...)
	stagetest.Check(t, err)
	A, b, C := stagetest.Step(t, system, []float64{2}, 1.75)
	stagetest.Near(t, "A", got.A, A.RawMatrix().Data, stagetest.Rounding)
	stagetest.Near(t, "b", got.B, b.RawVector().Data, stagetest.Rounding)
	stagetest.Near(t, "C", got.C, C.RawMatrix().Data, stagetest.Rounding)
}
