package oracle

import (
	"math"
	"math/rand/v2"

	"github.com/bucy-go/bucy/core"
	"gonum.org/v1/gonum/mat"
)

type source struct{ *rand.Rand }

func newSource(seed uint64) source { return source{rand.New(rand.NewPCG(seed, 0x62756379))} }

func (s source) chance(p float64) bool { return s.Float64() < p }

// decades returns a number whose logarithm is uniform between low and high.
func (s source) decades(low, high float64) float64 { return math.Pow(10, low+(high-low)*s.Float64()) }

// normals have few binary digits, so products of them are exact and a singular
// matrix stays singular.
func (s source) normals(count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = (math.Floor(s.NormFloat64()*64) + 0.5) / 64
	}
	return values
}

func (s source) dense(rows, columns int) *mat.Dense {
	return mat.NewDense(rows, columns, s.normals(rows*columns))
}

func (s source) gram(n, rank int) *mat.Dense {
	var product mat.Dense
	root := s.dense(n, rank)
	product.Mul(root, root.T())
	return &product
}

// times returns multiples of 1/64, about 1/4 apart, with some repeated.
func (s source) times(rows int) []float64 {
	times := make([]float64, rows)
	for k := 1; k < rows; k++ {
		times[k] = times[k-1]
		if !s.chance(0.05) {
			times[k] += float64(1+s.IntN(32)) / 64
		}
	}
	return times
}

// Tame returns a well-conditioned stable model with singular Q and correlated noise.
func Tame(seed uint64, states, measurements int) Linear {
	s := newSource(seed)
	f := s.dense(states, states)
	f.Scale(0.5/math.Sqrt(float64(states)), f)
	for i := range states {
		f.Set(i, i, -0.5-s.Float64())
	}
	return Linear{
		F: f, C: s.normals(states), Q: s.gram(states, (states+1)/2),
		H: s.dense(measurements, states), R: s.gram(measurements, measurements+3),
		Mean: s.normals(states), Prior: s.gram(states, states+1),
	}
}

// Noise returns irregular rows of standard normal values, a tenth of them missing.
func Noise(seed uint64, rows, measurements int) core.Series {
	s := newSource(seed)
	series := core.Series{Times: s.times(rows), Values: s.normals(rows * measurements)}
	s.blank(series.Values, 0.1)
	return series
}

func (s source) blank(values []float64, share float64) {
	for i := range values {
		if s.chance(share) {
			values[i] = math.NaN()
		}
	}
}

// draw returns a normal vector with mean zero, in which no conditional standard
// deviation exceeds limit.
func (s source) draw(covariance matrix, limit float64) matrix {
	l, d := covariance.ldl()
	values := make([]float64, len(d))
	for i := range values {
		values[i] = min(root(d[i]), limit) * s.NormFloat64()
	}
	return l.mul(column(values))
}

// Simulate returns samples of the model at the given times. A prior standard
// deviation above 100 counts as 100: people type such values for "unknown".
func Simulate(seed uint64, model Linear, times []float64) core.Series {
	return newFlow(model).simulate(newSource(seed), times)
}

func (f *flow) simulate(s source, times []float64) core.Series {
	var prior mat.Dense
	prior.Apply(func(_, _ int, v float64) float64 { return min(v, vast) }, f.model.Prior)
	x, h, r := column(f.model.Mean).plus(s.draw(widen(&prior), 100)), widen(f.model.H), widen(f.model.R)
	series := core.Series{Times: times}
	for k := range times {
		if k > 0 {
			step := f.over(times[k] - times[k-1])
			x = step.a.mul(x).plus(step.b).plus(s.draw(step.c, vast))
		}
		for _, y := range h.mul(x).plus(s.draw(r, vast)) {
			series.Values = append(series.Values, rounded(y[0]))
		}
	}
	return series
}
