package tests

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

func randomWalk(q, r float64) string {
	return fmt.Sprintf("states = ['x']\ndiffusion.x = %g\nmeasurements.z = 'x'\nnoise.z = %g\nprior.covariance.x = 1\n", q, r)
}

func TestOneOutlierDoesNotMoveTheVerdictOnTheNoise(t *testing.T) {
	t.Parallel()
	// The slow filter remembers the outlier for the rest of the series.
	for _, q := range []float64{1, 1e-4} {
		for factor, want := range map[float64]string{1: "", 0.01: "too low", 400: "too high"} {
			for _, outlier := range []float64{0, 300, 1e7} {
				series, _ := simulate(t, parse(t, randomWalk(q, 1)), grid(100, 1), 1)
				series.Values[20] += outlier
				s := open(t, parse(t, randomWalk(q*factor, factor)), smoothers.Options{Device: "go"})
				for _, got := range []*core.Estimate{smooth(t, s, series), filter(t, s, series)} {
					said := warnings(got.Summary)
					verdict := regexp.MustCompile("too (low|high)").FindString(said)
					if verdict != want || strings.Contains(said, "outlier") != (outlier > 0) {
						t.Errorf("q = %g, noise stated %g times, an outlier of %g: %q", q, factor, outlier, said)
					}
				}
			}
		}
	}
}

func TestTheExtendedFilterWarnsOfMisfit(t *testing.T) {
	t.Parallel()
	bent := strings.Replace(randomWalk(1, 1), "z = 'x'", "z = 'x + 0.1*sin(x)'", 1)
	series, _ := simulate(t, parse(t, bent), grid(100, 1), 1)
	if said := warnings(filter(t, open(t, parse(t, bent), smoothers.Options{}), series).Summary); said != "" {
		t.Errorf("the right model drew %q", said)
	}
	floats.Scale(4, series.Values)
	if said := warnings(filter(t, open(t, parse(t, bent), smoothers.Options{}), series).Summary); !strings.Contains(said, "too low") {
		t.Errorf("four times the noise drew %q", said)
	}
}

// The filter overshoots on the flat part of atan and only returns in the last rows. The smoother's steps are damped.
func TestADivergedFilterIsAnError(t *testing.T) {
	t.Parallel()
	c := load(t, "needs-damping")
	s := open(t, c.Model, smoothers.Options{})
	if said := warnings(filter(t, s, c.Series).Summary); !strings.Contains(said, "lost track") {
		t.Errorf("having found its way back, the filter warned %q", said)
	}
	if _, err := s.Filter(t.Context(), c.Series.Slice(0, 19)); !is[*core.NumericalError](err) || !strings.Contains(err.Error(), "diverged") {
		t.Errorf("got %v", err)
	}
	if said := warnings(smooth(t, s, c.Series).Summary); said != "" {
		t.Errorf("the smoother warned %q", said)
	}
}

// A tuning fork's pitch has a well for each number of cycles that fits the record.
func fork(priorMean, priorVariance float64) string {
	return fmt.Sprintf(`states = ["x", "v", "w"]
drift = {x = "w*v", v = "-w*x"}
measurements.z = "x"
noise.z = 1e-4
prior = {mean = {x = 1, w = %g}, covariance = {x = 0, v = 0, w = %g}}`, priorMean, priorVariance)
}

func TestOtherStartsAreTriedAndThenBlamed(t *testing.T) {
	t.Parallel()
	series, _ := simulate(t, parse(t, fork(2.6, 0)), floats.Span(make([]float64, 25), 0, 41), 1)
	s := open(t, parse(t, fork(1.9, 0.25)), smoothers.Options{Device: "go"})
	got := smooth(t, s, series)
	if w := got.Mean(0)[2]; !(math.Abs(w-2.6) < 4*got.SD(0)[2] || math.Abs(w+2.6-2*math.Pi*24/41) < 4*got.SD(0)[2]) || len(got.Summary.Warnings) > 0 {
		t.Errorf("the pitch is %v, with the warnings %q", w, warnings(got.Summary))
	}
	// A start that the user gives is the only one, and this one is in the wrong well.
	for _, time := range series.Times {
		series.Guess = append(series.Guess, math.Cos(1.9*time), -math.Sin(1.9*time), 1.9)
	}
	got, err := s.Smooth(t.Context(), series)
	if said := warnings(got.Summary); !strings.Contains(said, "start") || strings.Contains(said, "outlier") {
		t.Errorf("from the wrong well it gave %v and the warnings %q", err, said)
	}
}

func TestRobustDoesNotFollowOutliersAtEitherEnd(t *testing.T) {
	t.Parallel()
	const balloon = "states = ['height', 'climb']\ndrift.height = 'climb'\ndiffusion.climb = 0.5\nnoise.z = 9\n"
	series, truth := simulate(t, parse(t, balloon+"measurements.z = 'height'\nprior.covariance = {height = 1, climb = 1}"), grid(80, 1), 4)
	for _, measurement := range []string{"height", "height + 1e-9*sin(height)"} {
		on(t, hostEngines(t), func(t *testing.T, device string) {
			s := open(t, parse(t, balloon+"measurements.z = '"+measurement+"'"), smoothers.Options{Device: device, Robust: 4})
			for _, run := range [][2]int{{0, 2}, {0, 3}, {78, 80}, {77, 80}} {
				spoilt := core.Series{Times: series.Times, Values: slices.Clone(series.Values)}
				floats.AddConst(100, spoilt.Values[run[0]:run[1]])
				got := smooth(t, s, spoilt)
				for row := run[0]; row < run[1]; row++ {
					if off := math.Abs(got.Mean(row)[0]-truth[2*row]) / got.SD(row)[0]; !(off < 4) || !(got.Weights[row] < 0.05) {
						t.Errorf("outliers at %v: row %d is %.1f standard deviations out, with a weight of %.2g", run, row, off, got.Weights[row])
					}
				}
			}
		})
	}
}
