package mle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Pilot is a fit to a sample of the data. It tells the search of the whole where
// to begin and how the cost bends there, and is trusted for nothing else.
type Pilot struct {
	// Result came from Maximise with no error.
	Result *Result
	// Ratio is the size of the whole data over that of the sample.
	Ratio float64
}

// The last Newton step is followed by no new Hessian, so the old one must hold at its end.
const (
	// leapFall is that of a fifth of a standard error. A Hessian that is 1% out then misses by 0.002 of one.
	leapFall = 0.02
	// leapLength is in coordinates. A bend changes by about e in a unit of those, and so by 0.5% in this.
	leapLength = 0.005
)

// firstSummit climbs from a pilot's summit if there is one, and from the start unless that settles the matter.
func (o *objective) firstSummit() *summit {
	if o.Pilot == nil {
		return climb(o, o.Start, math.Inf(1))
	}
	// This gives an interrupted search a result, and shows up a pilot that is worse than none.
	start := o.evaluate(o.Start, math.Inf(1))
	var pilot *Pilot
	if o.err == nil {
		pilot, o.err = o.Pilot()
	}
	if pilot == nil {
		return climb(o, o.Start, math.Inf(1))
	}
	guided := o.follow(pilot, start.cost)
	if guided != nil && guided.doubt == noDoubt && !o.misled(pilot, guided) {
		return guided
	}
	own := climb(o, o.Start, math.Inf(1))
	if own == nil || guided != nil && o.prefers(guided, own) {
		return guided
	}
	return own
}

// follow climbs from the pilot's summit, or returns nil if the cost there is far above that of the start.
func (o *objective) follow(pilot *Pilot, startCost float64) *summit {
	from := pilot.Result.climber
	c := &climber{objective: o, precision: from.precision, axes: slices.Clone(from.axes), hessian: new(mat.SymDense)}
	if o.Rough && !from.coarsened { // a guess that is tested below, and so not compounded from pilot to pilot
		c.precision = o.precision
	}
	// Regular rows all round alike, so the noise may grow in proportion to them.
	c.precision = c.withNoise(pilot.Ratio * c.noise)
	// A score costs more than the differences that it saves, so it is only for where they are too noisy.
	c.scored = o.Score != nil && from.coarsened
	c.hessian.ScaleSym(pilot.Ratio, from.hessian)
	// By chance each parameter costs half the ratio on average, and hardly ever ten times that.
	if !c.moveBelow(pilot.Result.Values, startCost+5*pilot.Ratio*float64(len(c.axes))) {
		return nil
	}
	for i, a := range c.axes {
		if a.held {
			c.surveyOne(i)
		}
	}
	if c.approach() && (!o.Rough || !c.allowForNoise()) && (c.firm() || !c.review()) {
		if shape := c.measure(leapFall); shape.trusted && shape.doubt == noDoubt {
			return c.conclude(shape)
		}
	}
	return c.conclude(c.converge(math.Inf(1)))
}

// approach takes quasi-Newton steps, and reports whether a leap is all that should be left.
// Unlike descend, it pays for no gradient only to learn that it has arrived.
func (c *climber) approach() bool {
	radius, gradient := float64(largestRadius), c.gradient()
	previousFall := 0.0
	// With a Hessian that is nearly right, each step gains a digit. Each wrong direction takes one more.
	for range 4 + len(c.axes) {
		before := c.at.cost
		var step []float64
		if step, radius = c.advance(gradient, radius); step == nil {
			return true
		}
		// The next step should shrink at least as this one did. Aim for half a leap.
		fall := before - c.at.cost
		shrink := math.Sqrt(min(1, fall/previousFall))
		if shrink*shrink*fall < leapFall/4 && shrink*floats.Norm(step, math.Inf(1)) < leapLength/2 {
			return true
		}
		next := c.gradient()
		c.learn(step, floats.SubTo(make([]float64, len(next)), next, gradient))
		gradient, previousFall = next, fall
	}
	return false
}

// firm reports whether every parameter is so far from zero that review would find nothing.
func (c *climber) firm() bool {
	// This puts zero ten standard errors away.
	const leastBend = 100
	for i, a := range c.axes {
		if share := c.at.values[i] / a.rate(c.at.values[i]); !(c.hessian.At(i, i)*share*share > leastBend) {
			return false
		}
	}
	return true
}

// misled reports whether the sample was so unlike the whole that it may have led to a lesser
// maximum. Noise levels and linear parameters seldom have a second one, so only the dynamics count.
func (o *objective) misled(pilot *Pilot, s *summit) bool {
	// A model that is only roughly right makes samples differ by a few times their standard
	// errors. A peak that is much sharper than foreseen may have neighbours that the sample blurred.
	const furthest, sharpest = 10, 3
	from := pilot.Result
	for i, a := range from.climber.axes {
		spread := from.StandardErrors[i]
		if o.Noises[i] || a.linear || !finite(spread) {
			continue
		}
		if math.Abs(s.values[i]-from.Values[i]) > furthest*spread || sharpest*s.standardErrors[i]*math.Sqrt(pilot.Ratio) < spread {
			return true
		}
	}
	return false
}
