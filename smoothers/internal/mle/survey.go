package mle

import (
	"cmp"
	"math"
)

// parabola is the rise in the cost along one axis.
type parabola struct{ slope, bend float64 }

// size is about the most that the cost changes within a unit.
func (p parabola) size() float64 { return math.Abs(p.slope) + math.Abs(p.bend) }

// survey chooses each parameter's axis afresh, and starts the Hessian from its diagonal.
func (c *climber) survey() {
	for i, a := range c.axes {
		if !a.held {
			c.surveyOne(i)
		}
	}
}

func (c *climber) surveyOne(i int) {
	a, p := c.calibrate(i)
	if a.held && c.leavePlateau(i) {
		a, p = c.calibrate(i)
	}
	if a.linear = c.isLinear(i, a, p); a.linear {
		rate := a.rate(c.at.values[i])
		a.knee = linearReach * rate
		p.bend *= math.Pow(a.rate(c.at.values[i])/rate, 2)
	}
	c.resetAxis(i, a, math.Abs(p.bend))
}

// moveKnee gives a parameter a new axis, and keeps what the Hessian knows of it.
func (c *climber) moveKnee(i int) {
	a, _ := c.calibrate(i)
	factor := a.rate(c.at.values[i]) / c.axes[i].rate(c.at.values[i])
	if a.held {
		factor = 0
	}
	c.stretch(i, factor)
	c.axes[i] = a
}

// calibrate returns an axis for a parameter's present value, and the cost along it.
func (c *climber) calibrate(i int) (axis, parabola) {
	// This puts a value's negative seven steps away, each of which must pay for itself.
	const kneeShare = 0.05
	// Short trials are cheap and likely to be defined. Noise levels bear longer ones.
	value, a, length := c.at.values[i], axis{}, 0.5
	if !c.Positive[i] {
		// Nothing tells the scale of a zero, so its knee is only a first guess.
		a.knee = cmp.Or(kneeShare*math.Abs(value), 1)
	}
	if !c.Noises[i] {
		length = 0.1
	}
	p := c.differences(i, a, length)
	// Beyond ten standard errors a difference says little of the bend here.
	for length > math.Pow10(-furthestDecades/2) && !(math.Abs(p.bend)*length*length < 100) {
		length = max(length/100, min(length/10, 1/math.Sqrt(math.Abs(p.bend))))
		p = c.differences(i, a, length)
	}
	// A value within a standard error of zero takes its scale from that error.
	rate, spread := a.rate(value), 0.0
	if value == 0 && p.size() >= 1 {
		spread = rate / math.Sqrt(p.size())
	} else if !c.Positive[i] && p.size() < 1 {
		spread = c.spreadAcrossZero(i, rate, p)
	}
	if spread > 0 {
		a.knee = 2 * spread
		p = c.differences(i, a, 0.5)
	}
	if a.held = !finite(p.size()) || p.size() < c.noticeable(); a.held {
		return a, parabola{}
	}
	return a, p
}

// differences takes equal steps in a positive parameter's logarithm, and in any
// other's value. Beside values that are not allowed, one side stands for both.
func (c *climber) differences(i int, a axis, length float64) parabola {
	value := c.at.values[i]
	above, below := value+length*a.rate(value), value-length*a.rate(value)
	if c.Positive[i] {
		above, below = a.move(value, length), a.move(value, -length)
	}
	up, down := c.riseAt(i, above), c.riseAt(i, below)
	if !finite(up, down) {
		return parabola{bend: 2 * math.Abs(min(up, down)) / (length * length)}
	}
	return parabola{(up - down) / (2 * length), (up + down) / (length * length)}
}

func (c *climber) riseAt(i int, value float64) float64 {
	return c.rise(with(c.at.values, i, value))
}

// spreadAcrossZero returns a parameter's standard error, given the others, if the
// cost follows the parabola, whose unit is width, through zero and out to that
// error on both sides, within a factor of ten. Otherwise, as for a capacity that
// is too large to matter, it returns 0.
func (c *climber) spreadAcrossZero(i int, width float64, p parabola) float64 {
	// The parabola came from differences over a tenth of the width.
	value, bend, margin := c.at.values[i], math.Abs(p.bend), 100*c.blur()
	if value != 0 && !(math.Abs(c.riseAt(i, vanishing*vanishing*value)) < 3*p.size()+margin) {
		return 0
	}
	for furthest := width * math.Pow10(furthestDecades/2); width < furthest; {
		factor := max(2, 1/math.Sqrt(bend+c.blur()))
		least, most := (bend-margin)*factor*factor/10, (bend+margin)*factor*factor*10
		width *= factor
		if bend = math.Abs(c.riseAt(i, value+width) + c.riseAt(i, value-width)); !(least <= bend && bend <= most) {
			return 0
		}
		if bend > 0.1 {
			return width / math.Sqrt(bend)
		}
	}
	return 0
}
