package smoothers

import (
	"math"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
)

func walk(t *testing.T, rows int) (*models.Model, core.Series) {
	t.Helper()
	model, err := models.Builtin("random-walk")
	if err != nil {
		t.Fatal(err)
	}
	times := make([]float64, rows)
	for k := range times {
		times[k] = float64(k) + 0.3*math.Sin(float64(k))
	}
	series, _, err := model.Simulate(t.Context(), core.Series{Times: times}, 1)
	if err != nil {
		t.Fatal(err)
	}
	return model, series
}

func open(t *testing.T, model *models.Model, device string) *Smoother {
	t.Helper()
	s, err := New(model, &Options{Device: device})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}
