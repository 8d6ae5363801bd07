package oracle

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"gonum.org/v1/gonum/floats"
)

// band holds the chances of moving from one point to those from first on.
type band struct {
	first   int
	chances []float64
}

// markov is a state's diffusion as a chain on equally spaced points.
type markov struct {
	points []float64
	bands  []band
}

// PointMass returns the posterior means and standard deviations of a model of
// one noisy state and one measurement, neither depending on time, by the
// forward-backward algorithm on points from low to high. The times must be
// multiples of tick, over which the drift must be nearly linear. The result may
// come with ErrNotGaussian, also if it reaches an end of the range.
func PointMass(model *Nonlinear, series core.Series, low, high, tick float64) (*core.Estimate, error) {
	chain := newMarkov(model, low, high, tick)
	ticks := func(k int) int { return int(math.Round((series.Times[k] - series.Times[max(0, k-1)]) / tick)) }
	predicted, r := make([]float64, len(chain.points)), model.Noise.values(Point{})[0]
	mass, later := make([]float64, len(chain.points)), slices.Repeat([]float64{1}, len(chain.points))
	for i, x := range chain.points {
		model.Measure.Values(predicted[i:], Point{X: []float64{x}})
		mass[i] = bell(x-model.Mean[0], model.Prior.At(0, 0))
	}
	measure := func(weights []float64, y float64) {
		for i := 0; i < len(weights) && !math.IsNaN(y); i++ {
			weights[i] *= bell(y-predicted[i], r)
		}
		floats.Scale(1/floats.Sum(weights), weights)
	}
	filtered := make([][]float64, series.Rows())
	for k, y := range series.Values {
		for range ticks(k) {
			mass = chain.forward(mass)
		}
		measure(mass, y)
		filtered[k] = slices.Clone(mass)
	}
	cells, atEnds := make([]mixture, series.Rows()), 0.0
	for k, weights := range slices.Backward(filtered) {
		floats.Mul(weights, later)
		for i, weight := range weights {
			cells[k].add(weight, chain.points[i], 0)
		}
		atEnds = max(atEnds, max(weights[0], weights[len(weights)-1])/floats.Max(weights))
		measure(later, series.Values[k])
		for range ticks(k) {
			later = chain.backward(later)
		}
	}
	result, err := summarise(cells, 1)
	// That is a Gaussian cut at 4.3 standard deviations.
	if atEnds > 1e-4 {
		err = ErrNotGaussian
	}
	return result, err
}

func bell(distance, variance float64) float64 { return math.Exp(-distance * distance / variance / 2) }

// newMarkov takes a tick's mean and variance to second order in its length.
func newMarkov(model *Nonlinear, low, high, tick float64) markov {
	q := model.Diffusion.values(Point{})[0]
	// A Gaussian sampled at its standard deviation keeps its moments to 1e-7.
	// Halving that leaves room for a posterior that is narrower than a tick's noise.
	spacing := math.Sqrt(min(q*tick, model.Noise.values(Point{})[0], model.Prior.At(0, 0))) / 2
	chain := markov{points: floats.Span(make([]float64, 2+int((high-low)/spacing)), low, high)}
	drift := func(x float64) (f, slope float64) { return model.Drift[0](&Point{X: []float64{x}}, 0) }
	for _, x := range chain.points {
		f, _ := drift(x)
		middle, spread := x+f*tick/2, math.Sqrt(q*tick/2)
		below, slopeBelow := drift(middle - spread)
		above, slopeAbove := drift(middle + spread)
		mean, variance := x+tick*(below+above)/2, q*tick*math.Exp(tick*(slopeBelow+slopeAbove)/2)
		reach := math.Sqrt(2 * faint * variance)
		first, _ := slices.BinarySearch(chain.points, mean-reach)
		end, _ := slices.BinarySearch(chain.points, mean+reach)
		b := band{first: first}
		for _, to := range chain.points[first:end] {
			b.chances = append(b.chances, bell(to-mean, variance)*(chain.points[1]-low)/math.Sqrt(2*math.Pi*variance))
		}
		chain.bands = append(chain.bands, b)
	}
	return chain
}

func (c markov) forward(mass []float64) []float64 {
	next := make([]float64, len(mass))
	for i, b := range c.bands {
		floats.AddScaled(next[b.first:][:len(b.chances)], mass[i], b.chances)
	}
	return next
}

func (c markov) backward(later []float64) []float64 {
	earlier := make([]float64, len(later))
	for i, b := range c.bands {
		earlier[i] = floats.Dot(later[b.first:][:len(b.chances)], b.chances)
	}
	return earlier
}
