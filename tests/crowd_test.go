package tests

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

// ponds returns many short series of the fishery, of mixed lengths, spacings and origins.
func ponds(t *testing.T, model *models.Model, count int) (parts []core.Series) {
	for i := range count {
		rows := 1 + i*7%60
		part := core.Series{Times: grid(rows, 0.05+0.4*float64(i%4)), Origin: float64(i), Inputs: slices.Repeat([]float64{1 + float64(i%3)}, rows)}
		part, _, err := model.Simulate(t.Context(), part, uint64(i))
		check(t, err)
		parts = append(parts, part)
	}
	return parts
}

func TestManyNonlinearSeriesRunConcurrentlyAsTheyDoAlone(t *testing.T) {
	t.Parallel()
	const count, bad = 40, 9
	model := parse(t, fishery+fisheryPrior)
	parts := ponds(t, model, count)
	parts[bad].Inputs[2] = -1
	batch, alone := join(parts), open(t, model, smoothers.Options{Device: "go"})
	on(t, generatedEngines(t), func(t *testing.T, device string) {
		s := open(t, model, smoothers.Options{Device: device})
		var smoothed, filtered core.BatchEstimate
		for _, err := range []error{s.SmoothBatch(t.Context(), &smoothed, batch), s.FilterBatch(t.Context(), &filtered, batch)} {
			if !errors.Is(err, smoothers.ErrSomeSeries) {
				t.Fatalf("got %v, want ErrSomeSeries", err)
			}
		}
		for i, part := range parts {
			if fault, ok := errors.AsType[*core.DataError](smoothed.Errors[i]); i == bad && (!ok || fault.Row != 2) {
				t.Errorf("a negative variance at row 2 gave %v", smoothed.Errors[i])
			} else if i != bad {
				check(t, errors.Join(smoothed.Errors[i], filtered.Errors[i]))
				agree(t, fmt.Sprint("series ", i), member(&smoothed, batch, i), smooth(t, alone, part), 1e-6)
				agree(t, fmt.Sprint("filter of series ", i), member(&filtered, batch, i), filter(t, alone, part), 1e-9)
			}
		}
	})
}

func TestManyNonlinearSeriesStopWhenInterrupted(t *testing.T) {
	t.Parallel()
	m := twinsOf(t, fishery+fisheryPrior)
	ctx, cancel := context.WithCancel(withDeadline(t))
	defer cancel()
	functions, calls := asFunctions(m.oracle), new(atomic.Int64)
	drift := functions.Drift
	functions.Drift = func(dst, x, u []float64, t float64) {
		if drift(dst, x, u, t); calls.Add(1) == 200_000 { // which is in the middle of the work
			cancel()
		}
	}
	model, err := models.FromFunctions(functions)
	check(t, err)
	if err := open(t, model, smoothers.Options{}).SmoothBatch(ctx, new(core.BatchEstimate), join(ponds(t, m.file, 40))); !errors.Is(err, context.Canceled) {
		t.Errorf("after %d calls got %v, want the context's error", calls.Load(), err)
	}
}
