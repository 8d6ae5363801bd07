package mle

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/bucy-go/bucy/core"
)

func TestNormalSampleFromFarStartsInAnyUnits(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		for _, unit := range []float64{1, 1e-9, 1e9} {
			data := draws(200, 5*unit, unit)
			mean, variance := stat.PopMeanVariance(data, nil)
			for _, start := range [][]float64{{0, 1}, {-300 * unit, 1e-20}, {1, 1e20}, {5 * unit, 0}} {
				t.Run(fmt.Sprint(unit, start), func(t *testing.T) {
					got := maximum(t, k.problem(func(v []float64) float64 { return normal(data, v[0], v[1]) }, start, false, true), 220)
					k.compare(t, got, []float64{mean, variance}, []float64{math.Sqrt(variance / 200), variance / 10})
				})
			}
		}
	})
}

func TestUnitsDoNotChangeTheSearch(t *testing.T) {
	counts := map[int]bool{}
	for _, unit := range []float64{1, 0x1p-40, 0x1p40} {
		data := draws(200, 5*unit, unit)
		p := plain.problem(func(v []float64) float64 { return normal(data, v[0], v[1]) }, []float64{unit, 100 * unit * unit}, false, true)
		counts[maximum(t, p, 80).Evaluations] = true
	}
	if len(counts) != 1 {
		t.Errorf("the counts of evaluations are %v", counts)
	}
}

// Years as the regressor make a narrow valley, and the slope starts with the wrong sign.
func TestRegressionOnYears(t *testing.T) {
	years, data := make([]float64, 40), draws(40, 0, 1)
	for i := range years {
		years[i] = 1980 + float64(i)
		data[i] += 700 - 0.3*years[i]
	}
	squares := func(a, b float64) (sum float64) {
		for i, year := range years {
			sum += square(data[i] - a - b*year)
		}
		return sum
	}
	a, b := stat.LinearRegression(years, data, nil, false)
	centre, spread := stat.PopMeanVariance(years, nil)
	variance := squares(a, b) / 40
	slopeError := math.Sqrt(variance / 40 / spread)
	for _, k := range []kind{plain, scored} {
		got := maximum(t, k.problem(func(v []float64) float64 { return -20*math.Log(v[2]) - squares(v[0], v[1])/v[2]/2 }, []float64{0, 1, 1}, false, false, true), 300)
		k.compare(t, got, []float64{a, b, variance}, []float64{slopeError * math.Sqrt(spread+centre*centre), slopeError, variance / math.Sqrt(20)})
	}
}

// A resistance and a capacity, seen through a gain and a time constant. Their
// negatives would fit as well.
func TestUnmarkedParametersMoveByFactorsAndKeepTheirSign(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		for _, start := range [][]float64{{10, 10}, {1e-4, 1e9}, {1, 1e9}} {
			p := k.problem(func(v []float64) float64 {
				return -(square(math.Log(math.Abs(v[0])/0.02)/0.05) + square(math.Log(math.Abs(v[0]*v[1])/3e5)/0.02)) / 2
			}, start, false, false)
			k.compare(t, maximum(t, p, 150), []float64{0.02, 1.5e7}, []float64{0.02 * 0.05, 1.5e7 * math.Hypot(0.05, 0.02)})
		}
	})
}

func TestEstimateThatIsNearlyZero(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		for _, start := range []float64{1e-12, 1, -1e6} {
			got := maximum(t, k.problem(func(v []float64) float64 { return -square((v[0]-1e-3)/50) / 2 }, []float64{start}, false), 60)
			k.compare(t, got, []float64{1e-3}, []float64{50})
		}
	})
}

func TestStartAtASaddle(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		p := k.problem(func(v []float64) float64 { return -50*square(v[0]*v[1]-1) - 50*square(v[0]-v[1]) }, []float64{0, 0}, false, false)
		if got := maximum(t, p, 120); got.LogLikelihood < -1e-3 {
			t.Errorf("got %+v", got)
		}
	})
}

// The correlation of a process whose rate starts far above that of the sampling.
func TestRateThatStartsOnAPlateau(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		p := k.problem(func(v []float64) float64 { return -square((math.Exp(-v[0])-0.5)/0.01) / 2 }, []float64{1e4}, false)
		k.compare(t, maximum(t, p, 100), []float64{math.Ln2}, []float64{0.02})
	})
}

func TestPredatorAndPreyFromPoorStarts(t *testing.T) {
	truth, noise := []float64{0.55, 0.028, 0.8, 0.024, 34, 6, 0.2, 0.2}, draws(42, 0, 0.2)
	data := predatorAndPrey(truth)
	likelihood := func(v []float64) (sum float64) {
		for i, predicted := range predatorAndPrey(v) {
			sum += normal([]float64{data[i] + noise[i]}, predicted, v[6+i%2]*v[6+i%2])
		}
		return sum
	}
	positive := []bool{6: true, 7: true}
	want := maximum(t, noisy.problem(likelihood, truth, positive...), 300)
	// From the faster rates the first summit is a poor one, and other starts are needed.
	for rate, most := range map[float64]int{0.4: 500, 1: 500, 1.2: 4000, 1.5: 4000} {
		got := maximum(t, noisy.problem(likelihood, []float64{rate, rate / 20, rate, rate / 20, 30, 4, 0.5, 0.5}, positive...), most)
		if math.Abs(got.LogLikelihood-want.LogLikelihood) > 1e-3 {
			t.Errorf("from rates of %v: got %+v, want %+v", rate, got, want)
		}
	}
}

func TestWhatTheDataCannotTell(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		for _, count := range []int{20, 200, 5000} {
			data := draws(count, 3, 1)
			for name, likelihood := range map[string]func(v []float64) float64{
				"sum of variances": func(v []float64) float64 { return normal(data, v[0], v[1]+v[2]) },
				"product":          func(v []float64) float64 { return normal(data, v[0], v[1]*v[2]) },
			} {
				got := maximum(t, k.problem(likelihood, []float64{1, 1, 2, 3, 4}, false, true, true, false, true), 1100)
				for i, spread := range got.StandardErrors {
					if math.IsInf(spread, 1) != (i > 0) || got.AtZero[i] {
						t.Errorf("%s, %d rows: got %+v", name, count, got)
					}
				}
				if got.Values[3] != 3 || got.Values[4] != 4 {
					t.Errorf("unused parameters became %v", got.Values[3:])
				}
			}
			for name, mean := range map[string]func(a, b float64) float64{
				"sum of means": func(a, b float64) float64 { return a + b },
				"gains":        func(a, b float64) float64 { return a * b },
			} {
				got := maximum(t, k.problem(func(v []float64) float64 { return normal(data, mean(v[0], v[1]), v[2]) }, []float64{1, 5, 2}, false, false, true), 800)
				if s := got.StandardErrors; finite(s[0]) || finite(s[1]) || !finite(s[2]) {
					t.Errorf("%s, %d rows: got %+v", name, count, got)
				}
			}
		}
	})
}

func TestNoiseThatIsBestAtZero(t *testing.T) {
	data := draws(200, 0, 0.9)
	eachKind(t, func(t *testing.T, k kind) {
		for _, power := range []float64{1, 2} {
			likelihood := func(v []float64) float64 { return normal(data, v[1], 1+math.Pow(v[0], power)) }
			got := maximum(t, k.problem(likelihood, []float64{1, 1}, true, false), 100)
			if !got.AtZero[0] || math.Pow(got.Values[0], power) > 1e-5 {
				t.Fatalf("got %+v", got)
			}
			if fall := got.LogLikelihood - likelihood([]float64{got.StandardErrors[0], got.Values[1]}); math.Abs(fall-0.5) > 0.01 {
				t.Errorf("the likelihood falls by %v over a standard error", fall)
			}
		}
	})
}

func TestVarianceThatStartsTooSmallToMatter(t *testing.T) {
	first, second := draws(200, 0, 1), draws(200, 0, 2)
	r, total := stat.MomentAbout(2, first, 0, nil), stat.MomentAbout(2, second, 0, nil)
	eachKind(t, func(t *testing.T, k kind) {
		p := k.problem(func(v []float64) float64 { return normal(first, 0, v[0]) + normal(second, 0, v[0]+v[1]) }, []float64{1e10, 1e-20}, true, true)
		k.compare(t, maximum(t, p, 100), []float64{r, total - r}, []float64{r / 10, math.Hypot(r, total) / 10})
	})
}

func TestLikelihoodsWithoutAMaximum(t *testing.T) {
	data := draws(50, 0, 1)
	eachKind(t, func(t *testing.T, k kind) {
		for _, c := range []struct {
			name       string
			likelihood func(v []float64) float64
			most       int
		}{
			{"one exact sensor", func(v []float64) float64 { return normal([]float64{0, 0}, 0, v[0]) + normal(data, v[1], 1) }, 80},
			{"an exact mean", func(v []float64) float64 { return normal([]float64{3, 3, 3}, v[1], v[0]) }, 400},
			{"an exact decay", func(v []float64) float64 {
				return normal([]float64{math.Exp(-v[1]) - math.Exp(-0.3), math.Exp(-2*v[1]) - math.Exp(-0.6)}, 0, v[0])
			}, 400},
			{"an edge", func(v []float64) float64 { return normal(data, v[1], v[0]) + 0*math.Sqrt(v[1]-0.9) }, 400},
		} {
			got, err := Maximise(k.problem(c.likelihood, []float64{1, 1}, true, false))
			if !errors.Is(err, core.ErrNotConverged) || got.Evaluations > c.most {
				t.Errorf("%s: got %+v and %v", c.name, got, err)
			}
		}
	})
}

func TestStartThatIsNotAllowed(t *testing.T) {
	data := draws(200, 0.5, 1)
	bounded := func(v []float64) float64 { return normal(data, v[0], 1) + 0*math.Sqrt(1-v[0]) }
	plain.compare(t, maximum(t, plain.problem(bounded, []float64{30}, false), 40), []float64{stat.Mean(data, nil)}, []float64{1 / math.Sqrt(200)})
	if got, err := Maximise(plain.problem(func([]float64) float64 { return math.Inf(-1) }, []float64{1}, true)); got != nil || !errors.Is(err, ErrNoStart) {
		t.Errorf("got %+v and %v", got, err)
	}
}

func TestGivingUpAtTheFloorChangesNothing(t *testing.T) {
	data := draws(200, 5, 1)
	p := plain.problem(func(v []float64) float64 { return normal(data, v[0], v[1]) }, []float64{100, 1e-6}, false, true)
	want, thorough, saved := maximum(t, p, 150), p.LogLikelihood, 0
	p.LogLikelihood = func(v []float64, floor float64) (float64, error) {
		if result, _ := thorough(v, floor); result >= floor {
			return result, nil
		}
		saved++
		return math.Inf(-1), nil
	}
	if got := maximum(t, p, want.Evaluations); !slices.Equal(got.Values, want.Values) || saved == 0 {
		t.Errorf("got %+v after giving up %d times, want %+v", got, saved, want)
	}
}

func TestFarMoreNoiseThanPromised(t *testing.T) {
	data, random := draws(200, 5, 1), rand.New(rand.NewPCG(5, 6))
	mean, variance := stat.PopMeanVariance(data, nil)
	for range 20 {
		p := noisy.problem(func(v []float64) float64 { return normal(data, v[0], v[1]) + 1e-3*random.NormFloat64() }, []float64{1, 1}, false, true)
		// Such noise hides a tenth of a standard error, and a tenth of the curvature.
		got := maximum(t, p, 250)
		if spread := math.Sqrt(variance / 200); math.Abs(got.Values[0]-mean) > 0.1*spread || math.Abs(got.StandardErrors[0]/spread-1) > 0.1 {
			t.Errorf("got %+v, want a mean of %v ± %v", got, mean, spread)
		}
	}
}

func TestScoreThatFailsIsDoneWithout(t *testing.T) {
	data := draws(200, 5, 1)
	mean, variance := stat.PopMeanVariance(data, nil)
	p := plain.problem(func(v []float64) float64 { return normal(data, v[0], v[1]) }, []float64{1, 1}, false, true)
	p.Score = func(_, _ []float64) (float64, error) { return math.Inf(-1), nil }
	plain.compare(t, maximum(t, p, 150), []float64{mean, variance}, []float64{math.Sqrt(variance / 200), variance / 10})
}

func TestInterruptionAtAnyCallGivesTheBestSoFar(t *testing.T) {
	data, stop := draws(20, 5, 0.9), errors.New("stop")
	likelihood := func(v []float64) float64 { return normal(data, v[0], 1+v[1]) }
	for _, k := range []kind{plain, scored} {
		whole := k.problem(likelihood, []float64{1, 1, 1}, false, true, false)
		for allowed := range maximum(t, whole, 600).Evaluations {
			p, calls, reports, best := whole, 0, 0, math.Inf(-1)
			count := func(result float64, _ error) (float64, error) {
				if calls++; calls > allowed {
					return 0, stop
				}
				best = max(best, result)
				return result, nil
			}
			p.LogLikelihood = func(v []float64, floor float64) (float64, error) { return count(whole.LogLikelihood(v, floor)) }
			if whole.Score != nil {
				p.Score = func(g, v []float64) (float64, error) { return count(whole.Score(g, v)) }
			}
			p.Progress = func(v []float64, logLikelihood float64, evaluations int) {
				if reports++; evaluations != calls || logLikelihood != best || likelihood(v) != best {
					t.Fatalf("call %d was reported as %v, %v, %d", calls, v, logLikelihood, evaluations)
				}
			}
			got, err := Maximise(p)
			if !errors.Is(err, stop) || calls != allowed+1 || reports != allowed || (got == nil) != (allowed == 0) {
				t.Fatalf("%d calls allowed: got %+v and %v after %d calls and %d reports", allowed, got, err, calls, reports)
			}
			if got != nil && (got.LogLikelihood != best || likelihood(got.Values) != best || !math.IsNaN(got.StandardErrors[0])) {
				t.Fatalf("%d calls allowed: got %+v, but the best was %v", allowed, got, best)
			}
		}
	}
}
