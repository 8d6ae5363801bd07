package mle

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func piloted(whole, sample Problem, ratio float64) Problem {
	whole.Pilot = func() (*Pilot, error) {
		found, err := Maximise(sample)
		return &Pilot{found, ratio}, err
	}
	return whole
}

func TestAPilotChangesOnlyTheWork(t *testing.T) {
	const count, ratio = 32000, 16
	data := draws(count, 5, 2)
	mean, variance := stat.PopMeanVariance(data, nil)
	eachKind(t, func(t *testing.T, k kind) {
		pose := func(data []float64) Problem {
			return k.problem(func(v []float64) float64 { return normal(data, v[0], v[1]) }, []float64{1, 1e3}, false, true)
		}
		work := func(p Problem) (got *Result, passes int) {
			const passesPerScore = 6 // as a filter's, for two parameters
			if score := p.Score; score != nil {
				p.Score = func(gradient, values []float64) (float64, error) {
					passes += passesPerScore - 1
					return score(gradient, values)
				}
			}
			got = maximum(t, p, math.MaxInt)
			return got, passes + got.Evaluations
		}
		_, alone := work(pose(data))
		for _, c := range []struct {
			sample []float64
			most   int
		}{{data[:count/ratio], alone * 3 / 4}, {draws(count/ratio, -40, 0.01), 2 * alone}, {draws(count/ratio, 6, 20), 2 * alone}} {
			got, passes := work(piloted(pose(data), pose(c.sample), ratio))
			if passes > c.most {
				t.Errorf("%d passes, want at most %d", passes, c.most)
			}
			k.compare(t, got, []float64{mean, variance}, []float64{math.Sqrt(variance / count), variance * math.Sqrt(2.0/count)})
		}
	})
}

// The sample has one broad peak at 2, where the whole has the lesser of two sharp ones.
func TestAPilotDoesNotLeadToALesserPeak(t *testing.T) {
	whole := func(v []float64) float64 { return max(-1e4*square(v[0]-1), -50-1e4*square(v[0]-2)) }
	sample := func(v []float64) float64 { return -10 * square(v[0]-2) }
	start := []float64{1.3}
	got := maximum(t, piloted(plain.problem(whole, start, false), plain.problem(sample, start, false), 16), math.MaxInt)
	plain.compare(t, got, []float64{1}, []float64{math.Sqrt(0.5e-4)})
}

func TestAnErrorInThePilotLeavesTheStart(t *testing.T) {
	stop := errors.New("stop")
	p := plain.problem(func(v []float64) float64 { return -square(v[0]) }, []float64{3}, false)
	p.Pilot = func() (*Pilot, error) { return nil, stop }
	if got, err := Maximise(p); !errors.Is(err, stop) || got == nil || got.Values[0] != 3 || got.LogLikelihood != -9 {
		t.Errorf("got %+v and %v", got, err)
	}
}
