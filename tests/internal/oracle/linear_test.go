package oracle

import (
	"math"
	"testing"

	"github.com/bucy-go/bucy/core"
)

func TestContinuousFilterMatchesTheRiccatiEquation(t *testing.T) {
	linear, series := Tame(1, 3, 2), Noise(1, 30, 2)
	linear.Continuous = true
	want, _ := Precise(linear, series)
	near(t, want)(ExtendedFilter(read(t, linear.TOML(), "y0", "y1"), series))
}

// Samples at the middles of steps h long, with covariance R/h, differ from watching by O(h^2).
func TestContinuousSmootherIsTheLimitOfSampling(t *testing.T) {
	const h = 1.0 / 256
	linear, series := Tame(2, 2, 2), Noise(2, 12, 2)
	linear.Continuous = true
	_, want := Precise(linear, series)

	var samples core.Series
	var rows []int
	for k, start := range series.Times {
		rows = append(rows, samples.Rows())
		samples.Times, samples.Values = append(samples.Times, start), append(samples.Values, math.NaN(), math.NaN())
		for time := start + h/2; k+1 < series.Rows() && time < series.Times[k+1]; time += h {
			samples.Times, samples.Values = append(samples.Times, time), append(samples.Values, series.Values[2*k:][:2]...)
		}
	}
	linear.Continuous = false
	linear.R.Scale(1/h, linear.R)
	_, sampled := Precise(linear, samples)
	got := &core.Estimate{States: 2}
	for _, k := range rows {
		got.Means, got.SDs = append(got.Means, sampled.Mean(k)...), append(got.SDs, sampled.SD(k)...)
	}
	near(t, want)(got, nil)
}
