package smoothers

import (
	"math"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
)

// In float32 this frequency is off by 3e-8, which over the series moves the phase by much of a standard deviation.
func TestFloat32KeepsThePhaseOfANoiselessOscillator(t *testing.T) {
	model, err := models.Parse("clock.toml", []byte(`states = ["c", "s"]
drift = {c = "-1.1*s", s = "1.1*c"}
measurements = {y = "c"}
noise = {y = 0.01}
prior.covariance = {c = 1, s = 1}`))
	if err != nil {
		t.Fatal(err)
	}
	var series core.Series
	for k := range 50000 {
		series.Times, series.Values = append(series.Times, float64(k)/4), append(series.Values, math.Cos(1.1*float64(k)/4))
	}
	s, err := New(model, &Options{Device: "go", Precision: 32})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = s.Close() }()
	got, err := s.Smooth(t.Context(), series)
	if err != nil {
		t.Fatal(err)
	}
	for k, want := range series.Values {
		if off := math.Abs(got.Mean(k)[0]-want) / got.SD(k)[0]; !(off < 0.01) {
			t.Fatalf("row %d is off by %.2g standard deviations after the retries %q", k, off, got.Summary.Retries)
		}
	}
}

// Two sums fix c, by their difference, though they leave a and b open.
func TestFilterKnowsWhichDiffuseStatesAreDetermined(t *testing.T) {
	model, err := models.Parse("sums.toml", []byte(`states = ["c", "a", "b"]
measurements = {y = "0.3*a + 0.7*b + 0.1*c", z = "0.3*a + 0.7*b + 1.1*c"}
noise = {y = 0.3, z = 0.7}`))
	if err != nil {
		t.Fatal(err)
	}
	got, err := open(t, model, "go").Filter(t.Context(), core.Series{Times: []float64{0}, Values: []float64{1, 3}})
	if err != nil {
		t.Fatal(err)
	}
	if sd := got.SD(0); !(math.Abs(got.Mean(0)[0]-2)+math.Abs(sd[0]-1) < 1e-12) || !math.IsInf(sd[1], 1) || !math.IsInf(sd[2], 1) {
		t.Errorf("the states are %g ± %g, but c is 2 ± 1 and the others are open", got.Mean(0), sd)
	}
}
