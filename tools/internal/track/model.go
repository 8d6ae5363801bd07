package track

import (
	"math"

	"github.com/bucy-go/bucy/core"
)

// axisModel is motion along one axis with white acceleration. The noise levels
// are inputs, so that tracks with different ones share a scan; the parameters
// scale them while they are fitted. Fixes at a single instant leave the
// velocity undetermined, so such a track gets a vague measurement of it, rest.
const axisModel = `
states = ["x", "v"]
inputs = ["agility", "scatter", "slack"]

[parameters]
q = 1
r = 1

[drift]
x = "v"

[diffusion]
x = "slack"
v = "q*agility"

[measurements]
z = "x"
rest = "v"

[noise]
z = "r*scatter + 1e-6"
rest = 1e4

[prior.covariance]
x = inf
v = inf
`

// weightOf returns the weight of the fix in a row of an estimate of axisModel.
func weightOf(e *core.Estimate, row int) float64 { return e.Weights[2*row] }

// Noise is how a track, or its height, was modelled.
type Noise struct {
	// Scatter is the standard deviation of a fix along one axis, in metres.
	Scatter float64 `json:"scatter"`
	// Agility is the standard deviation of the change of velocity in a second, in m/s.
	Agility float64 `json:"agility"`
	// Fitted is false if the track had too few fixes for a fit of its own.
	Fitted bool `json:"fitted"`
}

// channel is the position or the height of one track.
type channel struct {
	series int
	// first and end bound the track's rows.
	first, end int
	// fixes are those that are believed, and points has their coordinates: two
	// axes for a position, and only a real part for a height.
	fixes  []fix
	points []complex128
	// contacts is nil for a height.
	contacts []contact
	noise    Noise
	// boosts, if set, multiplies the square of the agility in the step to each fix.
	boosts []float64
}

func (c *channel) axes() int {
	if c.contacts == nil {
		return 1
	}
	return 2
}

// moves reports whether the fixes say anything about velocity.
func (c *channel) moves() bool { return c.fixes[len(c.fixes)-1].time > c.fixes[0].time }

func (c *channel) coordinate(i, axis int) float64 {
	if axis == 0 {
		return real(c.points[i])
	}
	return imag(c.points[i])
}

// addRow adds a row from which the next step leads to fix next, if there is one.
func (c *channel) addRow(series *core.Series, time, value float64, noise Noise, next int) {
	density, slack := noise.Agility*noise.Agility, 0.0
	if next > 0 && next < len(c.fixes) {
		if c.boosts != nil {
			density *= c.boosts[next]
		}
		// Slack lets the position make a jump with no ripple on either side.
		if step := c.fixes[next].time - c.fixes[next-1].time; step > 0 {
			slack = c.fixes[next].jump * c.fixes[next].jump / step
		}
	}
	rest := math.NaN()
	if !c.moves() && !math.IsNaN(value) {
		rest = 0
	}
	series.Times = append(series.Times, time)
	series.Values = append(series.Values, value, rest)
	series.Inputs = append(series.Inputs, density, noise.Scatter*noise.Scatter, slack)
}

// addFixes adds a series of the fixes with the given indices for each axis.
func (c *channel) addFixes(batch *core.Batch, indices []int, noise Noise) {
	for axis := range c.axes() {
		for k, i := range indices {
			next := indices[min(k+1, len(indices)-1)]
			c.addRow(&batch.Series, c.fixes[i].time, c.coordinate(i, axis)-c.coordinate(indices[0], axis), noise, next)
		}
		batch.Lengths = append(batch.Lengths, len(indices))
	}
}

// addTo adds a series with all of the track's rows for each axis.
func (c *channel) addTo(batch *core.Batch, times []float64) {
	for axis := range c.axes() {
		next := 0
		for row := c.first; row < c.end; row++ {
			value := math.NaN()
			if next < len(c.fixes) && c.fixes[next].row == row {
				value = c.coordinate(next, axis)
				next++
			}
			c.addRow(&batch.Series, times[row], value, c.noise, next)
		}
		batch.Lengths = append(batch.Lengths, c.end-c.first)
	}
}
