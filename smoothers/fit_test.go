package smoothers

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

// reporting returns a smoother of a random walk, and rows to fit it to.
func reporting(t *testing.T, report func(FitProgress)) (*Smoother, core.Batch) {
	model, series := walk(t, 50)
	s := open(t, model, "go")
	s.options.FitProgress = report
	return s, core.Batch{Series: series}
}

func TestFitProgressFollowsEveryEvaluation(t *testing.T) {
	var reports []FitProgress
	s, batch := reporting(t, func(p FitProgress) {
		reports = append(reports, p)
		clear(p.Values) // which are the callback's own
	})
	got, err := s.Fit(t.Context(), batch, []string{"q", "r"})
	stagetest.Check(t, err)
	for k, p := range reports {
		if p.Evaluations != k+1 || p.LogLikelihood < reports[max(0, k-1)].LogLikelihood {
			t.Fatalf("report %d is %+v", k, p)
		}
	}
	s.options.FitProgress = nil
	want, err := s.Fit(t.Context(), batch, []string{"q", "r"})
	stagetest.Check(t, err)
	if len(reports) != got.Evaluations || !slices.Equal(got.Values, want.Values) {
		t.Errorf("after %d reports the fit is %+v, and with none %+v", len(reports), got, want)
	}
}

func TestACancelledFitReturnsItsBestValues(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var best FitProgress
	s, batch := reporting(t, func(p FitProgress) {
		if best = p; p.Evaluations == 12 {
			cancel()
		}
	})
	got, err := s.Fit(ctx, batch, []string{"r", "q"})
	if !errors.Is(err, context.Canceled) || got == nil || got.Converged || !slices.Equal(got.Values, best.Values) || !math.IsNaN(got.StandardErrors[0]) {
		t.Fatalf("got %+v and %v after %+v", got, err, best)
	}
	at, err := open(t, got.Model, "go").Filter(t.Context(), batch.Series)
	stagetest.Check(t, err)
	stagetest.Near(t, "the log-likelihood", []float64{got.LogLikelihood}, []float64{at.LogLikelihood}, stagetest.Rounding)
}

func TestCloseWaitsForARunningFit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		proceed, fitted, closed := make(chan struct{}), make(chan error, 1), make(chan error, 1)
		s, batch := reporting(t, func(FitProgress) { <-proceed })
		go func() {
			_, err := s.Fit(t.Context(), batch, []string{"r"})
			fitted <- err
		}()
		synctest.Wait()
		go func() { closed <- s.Close() }()
		if synctest.Wait(); len(closed) > 0 {
			t.Error("Close returned during the fit")
		}
		if _, err := s.Smooth(t.Context(), batch.Series); !errors.Is(err, ErrClosed) {
			t.Errorf("a call after Close gave %v", err)
		}
		close(proceed)
		stagetest.Check(t, errors.Join(<-fitted, <-closed))
	})
}
