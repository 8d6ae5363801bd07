package tests

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tests/internal/oracle"
)

// still returns n unmeasured random walks, with m measurements to be filled in.
func still(n, m int) oracle.Linear {
	ones := func(n int, value float64) *mat.Dense { return diagonal(slices.Repeat([]float64{value}, n)...) }
	return oracle.Linear{
		F: mat.NewDense(n, n, nil), C: make([]float64, n), Q: ones(n, 0.01),
		H: mat.NewDense(m, n, nil), R: ones(m, 0.25), Mean: make([]float64, n), Prior: ones(n, 1),
	}
}

// harmonics is a level and all the harmonics of an odd period. The two states of each lie that far apart.
func harmonics(period, apart int) oracle.Linear {
	l := still(period, 1)
	l.H.Set(0, 0, 1)
	for k := range period / 2 {
		i, frequency := 1+k/apart*2*apart+k%apart, 2*math.Pi*float64(k+1)/float64(period)
		l.F.Set(i, i+apart, frequency)
		l.F.Set(i+apart, i, -frequency)
		l.H.Set(0, i, 1)
	}
	return l
}

// rod is the heat equation, with thermometers spread along it.
func rod(n, thermometers int) oracle.Linear {
	l := still(n, thermometers)
	for i := range n {
		if l.F.Set(i, i, -2); i > 0 {
			l.F.Set(i, i-1, 1.25)
			l.F.Set(i-1, i, 0.75)
		}
	}
	for j := range thermometers {
		l.H.Set(j, j*n/thermometers, 1)
	}
	return l
}

func TestLargeModelsAgainstADenseSolve(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		linear oracle.Linear
		rows   int
	}{"season": {harmonics(97, 1), 8}, "rod": {rod(256, 4), 3}} {
		t.Run(name, func(t *testing.T) {
			_, m := c.linear.Dims()
			series := oracle.Noise(1, c.rows, m)
			want, err := oracle.Dense(c.linear, series)
			check(t, err)
			s := open(t, compile(t, c.linear), smoothers.Options{BlockSize: 2})
			agree(t, "smooth", smooth(t, s, series), want, 1e-8)
			agree(t, "filter", lastRow(filter(t, s, series)), lastRow(want), 1e-8)
		})
	}
}

// With no process noise, one whole period determines a season exactly, as its Fourier series.
func TestDiffuseSeasonIsItsFourierSeries(t *testing.T) {
	t.Parallel()
	const period = 97
	linear, series := harmonics(period, 1), core.Series{Times: grid(period, 1)}
	linear.Q.Zero()
	linear.Prior = diagonal(slices.Repeat([]float64{math.Inf(1)}, period)...)
	want := &core.Estimate{States: period, Means: make([]float64, period), SDs: slices.Repeat([]float64{math.Sqrt(0.25 * 2 / period)}, period)}
	want.SDs[0] = math.Sqrt(0.25 / period)
	for row := range period {
		y := math.Sin(float64(row * row))
		series.Values, want.Means[0] = append(series.Values, y), want.Means[0]+y/period
		for k := 1; 2*k < period; k++ {
			sin, cos := math.Sincos(2 * math.Pi * float64(k*(row+1)) / period)
			want.Means[2*k-1] += 2 * y * cos / period
			want.Means[2*k] += 2 * y * sin / period
		}
	}
	s := open(t, compile(t, linear), smoothers.Options{})
	filtered := filter(t, s, series)
	for name, got := range map[string]*core.Estimate{"smooth": lastRow(smooth(t, s, series)), "filter": lastRow(filtered)} {
		got.HasLikelihood = false
		agree(t, name, got, want, 1e-8)
	}
	if sd := filtered.SD(period - 2)[0]; !math.IsInf(sd, 1) {
		t.Errorf("a row short of a period, the level has the deviation %v", sd)
	}
}

func TestGroupsOfStatesInEveryArithmetic(t *testing.T) {
	t.Parallel()
	for _, apart := range []int{1, 8} {
		linear, series := harmonics(17, apart), oracle.Noise(2, 60, 1)
		linear.Q.Set(1, 1, 0.5)
		linear.F.Set(2, 2, -0.3)
		linear.Prior.Set(3, 3, math.Inf(1))
		vague := linear
		vague.Prior = diagonal(slices.Repeat([]float64{1e13}, 17)...)
		series.Inputs = oracle.Noise(3, 60, 1).Times
		for name, l := range map[string]oracle.Linear{"one diffuse": linear, "vague": vague} {
			model := parse(t, "inputs = ['u']\n"+strings.Replace(l.TOML(), `x4 = "`, `x4 = "0.3*u + 0.5 + `, 1))
			reference := open(t, model, smoothers.Options{Device: "reference"})
			// The tolerances are those of docs/accuracy.md for each precision.
			for precision, tolerance := range map[int]float64{64: 1e-6, 32: 1e-2} {
				s, what := open(t, model, smoothers.Options{Device: "go", Precision: precision, BlockSize: 7}), fmt.Sprint(name, apart, precision)
				agree(t, what, smooth(t, s, series), smooth(t, reference, series), tolerance)
			}
		}
	}
}

func TestNamedDeviceLeavesALargeModelToGo(t *testing.T) {
	t.Parallel()
	model, series := compile(t, harmonics(97, 1)), oracle.Noise(1, 20, 1)
	want := smooth(t, open(t, model, smoothers.Options{Device: "go"}), series)
	on(t, slices.DeleteFunc(allEngines(t), func(e engine) bool { return !e.openCL }), func(t *testing.T, device string) {
		got := smooth(t, open(t, model, smoothers.Options{Device: device}), series)
		if agree(t, "smooth", got, want, 0); got.Summary.Device != "go" || !strings.Contains(fmt.Sprint(got.Summary.Retries), "private memory") {
			t.Errorf("it ran as %+v", got.Summary)
		}
	})
}

func TestLimitsOnStatesAndMeasurements(t *testing.T) {
	t.Parallel()
	for want, linear := range map[string]oracle.Linear{"257 states": still(257, 1), "257 measurements": still(1, 257)} {
		if _, err := models.Parse("m.toml", []byte(linear.TOML())); !is[*core.ModelError](err) || !strings.Contains(err.Error(), want+"; the limit is 256") {
			t.Errorf("%s: got %v", want, err)
		}
	}
	linear, series := oracle.Tame(1, 2, 256), oracle.Noise(1, 3, 256)
	linear.R = still(2, 256).R
	want, err := oracle.Dense(linear, series)
	check(t, err)
	agree(t, "256 measurements", smooth(t, open(t, compile(t, linear), smoothers.Options{}), series), want, 1e-8)
}

// Over a unit of time, a chain with the rate r moves its last state into the one d before it by r^d / d!.
func TestALongChainOfIntegratorsKeepsItsFarEnd(t *testing.T) {
	t.Parallel()
	const n, rate = 70, 25.0
	linear := still(n, 1)
	linear.Q.Zero()
	linear.Prior.Zero()
	linear.Prior.Set(n-1, n-1, 1)
	for i := range n - 1 {
		linear.F.Set(i, i+1, rate)
	}
	series := core.Series{Times: []float64{0, 1}, Values: []float64{math.NaN(), math.NaN()}}
	sd := filter(t, open(t, compile(t, linear), smoothers.Options{}), series).SD(1)
	for d := range n {
		if got, want := sd[n-1-d], math.Pow(rate, float64(d))/math.Gamma(float64(d+1)); !(math.Abs(got/want-1) < 1e-10) {
			t.Errorf("%d states along, the deviation is %v, want %v", d, got, want)
		}
	}
}
