package track

import (
	"math"
	"math/cmplx"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/earth"
)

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
	contacts []earth.Contact
	noise    Noise
	// stated is the scatter that the fixes' ellipses give to a usual one, or 0.
	stated float64
	// tied says that both axes are one series, since some ellipse is not round.
	tied bool
	// boosts, if set, multiplies the square of the agility in the step to each fix.
	boosts []float64
}

func (c *channel) axes() int {
	if c.contacts == nil {
		return 1
	}
	return 2
}

// parts returns the number of series that the channel takes in a batch.
func (c *channel) parts() int {
	if c.tied {
		return 1
	}
	return c.axes()
}

// moves reports whether the fixes say anything about velocity.
func (c *channel) moves() bool { return c.fixes[len(c.fixes)-1].time > c.fixes[0].time }

// motion is the model of the step to a fix.
type motion struct{ density, rate, wander, slack float64 }

// motionTo returns that of the step to fix next, or the usual one before the first and after the last.
func (c *channel) motionTo(next int, noise Noise) motion {
	m := motion{density: noise.Agility * noise.Agility, rate: 1 / noise.Memory, wander: noise.Wander * noise.Wander}
	if next == 0 || next >= len(c.fixes) {
		return m
	}
	f := &c.fixes[next]
	if c.boosts != nil {
		m.density *= c.boosts[next]
	}
	// A pause shortens the memory and leaves the spread of speeds.
	if f.memory > 0 && f.memory < noise.Memory {
		m.density, m.rate = m.density*noise.Memory/f.memory, 1/f.memory
	}
	// Slack lets the position make a jump with no ripple on either side.
	if step := f.time - c.fixes[next-1].time; step > 0 {
		m.slack = f.jump * f.jump / step
	}
	return m
}

// rowWriter adds the rows of one series to a batch.
type rowWriter struct {
	*channel
	batch  *core.Batch
	levels Noise
	// origin is taken from the points, and part says which of the channel's series this is.
	origin     complex128
	part, rows int
}

// add adds a row that has fix at, or none if that is negative, and from which the next step leads to fix next.
func (w *rowWriter) add(time float64, at, next int) {
	nan := math.NaN()
	m, shape, point, rest := w.motionTo(next, w.levels), roundError, complex(nan, nan), nan
	if at >= 0 {
		shape = w.fixes[at].shape
		point = (w.points[at] - w.origin) * cmplx.Conj(shape.axis)
	}
	if w.rows++; w.rows == 1 {
		rest = 0
	}
	s, along := &w.batch.Series, [...]float64{real(point), imag(point)}
	major, minor := w.levels.Scatter*shape.major, w.levels.Scatter*shape.minor
	s.Times, s.Inputs = append(s.Times, time), append(s.Inputs, m.density, m.rate, m.wander, m.slack, m.density/(2*m.rate), major*major)
	if w.tied {
		s.Values, s.Inputs = append(s.Values, along[0], along[1], rest, rest), append(s.Inputs, minor*minor, real(shape.axis), imag(shape.axis))
	} else {
		s.Values = append(s.Values, along[w.part], rest)
	}
}

// addFixes adds the fixes with the given indices.
func (c *channel) addFixes(batch *core.Batch, indices []int, noise Noise) {
	for part := range c.parts() {
		w := rowWriter{channel: c, batch: batch, levels: noise, origin: c.points[indices[0]], part: part}
		for k, i := range indices {
			w.add(c.fixes[i].time, i, indices[min(k+1, len(indices)-1)])
		}
		batch.Lengths = append(batch.Lengths, w.rows)
	}
}

// addTo adds all of the track's rows.
func (c *channel) addTo(batch *core.Batch, times []float64) {
	for part := range c.parts() {
		w := rowWriter{channel: c, batch: batch, levels: c.noise, part: part}
		for row, next := c.first, 0; row < c.end; row++ {
			at := -1
			if next < len(c.fixes) && c.fixes[next].row == row {
				at, next = next, next+1
			}
			w.add(times[row], at, next)
		}
		batch.Lengths = append(batch.Lengths, w.rows)
	}
}
