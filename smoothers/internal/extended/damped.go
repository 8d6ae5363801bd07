package extended

import (
	"math/rand/v2"

	"github.com/bucy-go/bucy/internal/sde"
)

// damper makes iterated measurement updates: Gauss-Newton steps, shortened
// until they lower the cost of the predicted belief and one row together.
//
// An iterate is x = mean + P pull. The predicted belief's cost is then
// pull'(x - mean)/2, which needs no inverse of P and holds for diffuse states.
type damper struct {
	*pass
	// surprise sums the least costs of the updates so far, each about 1 a cell.
	surprise float64
	cells    int

	random           *rand.Rand
	x, pull          []float64
	goalPull         []float64
	trial, trialPull []float64
	expected         []float64
}

func newDamper(p *pass) *damper {
	d := &damper{pass: p, random: rand.New(rand.NewPCG(1, 1)), expected: make([]float64, p.sensor.m)}
	for _, vector := range []*[]float64{&d.x, &d.pull, &d.goalPull, &d.trial, &d.trialPull} {
		*vector = make([]float64, p.sensor.n)
	}
	return d
}

// update conditions the belief on a row, and returns the row's gain.
func (d *damper) update(y reading, at sde.Point) (gain float64, err error) {
	const iterations = 40
	s := d.sensor
	if err := s.prepare(y, at); err != nil || len(s.present) == 0 {
		return 0, err
	}
	if err := d.lineariseSomewhere(y, at); err != nil {
		return 0, err
	}
	d.softenExactCells()
	gain = s.gain(d.now)
	copy(d.x, d.now.mean)
	clear(d.pull)
	cost := d.cost(d.x, d.pull)
	for k, done := 0, false; k < iterations && !done; k++ {
		d.next.copyFrom(d.now)
		if _, err := s.update(d.next, d.x, 1); err != nil {
			return 0, err
		}
		cost, done = d.search(y, at, cost)
	}
	d.now, d.next = d.next, d.now
	copy(d.now.mean, d.x)
	d.surprise, d.cells = d.surprise+cost, d.cells+len(s.present)
	return gain, nil
}

// softenExactCells gives noise-free cells a little noise, so that they have a cost.
func (d *damper) softenExactCells() {
	s := d.sensor
	for a := range s.present {
		if s.variances[a] > 0 {
			continue
		}
		spread := s.residuals[a] * s.residuals[a]
		if predicted := d.now.varianceOf(s.slope(a)); finite(predicted) {
			spread += predicted
		}
		s.variances[a] = max(1e-10*spread, 1e-24*s.sizes[a]*s.sizes[a], 0x1p-1000)
	}
}

// cost is twice that of x, at which the sensor must be linearised.
func (d *damper) cost(x, pull []float64) float64 {
	sum := 0.0
	for j, v := range pull {
		sum += v * (x[j] - d.now.mean[j])
	}
	for a := range d.sensor.present {
		sum += d.sensor.residuals[a] / d.sensor.variances[a] * d.sensor.residuals[a]
	}
	return sum
}

// search moves the iterate towards the mean of d.next. It is done when the
// linearisation held all the way there, or when no step helps.
func (d *damper) search(y reading, at sde.Point, cost float64) (lowered float64, done bool) {
	const halvings, tolerated = 30, 0.01
	s := d.sensor
	clear(d.goalPull)
	for a := range s.present {
		d.expected[a] = s.linearResidual(a, d.next.mean, d.x)
		addScaled(d.goalPull, d.expected[a]/s.variances[a], s.slope(a))
	}
	at.X = d.trial
	for k, share := 0, 1.0; k < halvings; k, share = k+1, share/2 {
		for j, x := range d.x {
			d.trial[j] = x + share*(d.next.mean[j]-x)
			d.trialPull[j] = d.pull[j] + share*(d.goalPull[j]-d.pull[j])
		}
		if s.linearise(y, at) != nil {
			continue
		}
		bend := 0.0
		for a := range s.present {
			miss := s.residuals[a] - d.expected[a]
			bend += miss / s.variances[a] * miss
		}
		done = k == 0 && bend <= tolerated
		if lowered = d.cost(d.trial, d.trialPull); done || lowered < cost {
			copy(d.x, d.trial)
			copy(d.pull, d.trialPull)
			return lowered, done
		}
	}
	return cost, true
}

// lineariseSomewhere moves the mean off a point at which h is undefined or flat
// although the row disagrees with it, as a distance is at its origin.
func (d *damper) lineariseSomewhere(y reading, at sde.Point) error {
	at.X = d.now.mean
	first := d.sensor.linearise(y, at)
	if first == nil && !d.flat() {
		return nil
	}
	at.X = d.trial
	if d.nudge(first != nil, func() bool { return d.sensor.linearise(y, at) == nil && !d.flat() }) {
		return nil
	}
	at.X = d.now.mean
	return d.sensor.linearise(y, at)
}

func (d *damper) flat() bool {
	s := d.sensor
	for a := range s.present {
		if r := s.residuals[a]; r*r > 4*s.variances[a] && dot(s.slope(a), s.slope(a)) == 0 {
			return true
		}
	}
	return false
}

// nudge tries draws from the belief in d.trial, the nearest first, and makes
// the first that is good the mean.
func (d *damper) nudge(far bool, good func() bool) bool {
	const draws = 8
	b, reaches := d.now, []float64{0.01, 0.3, 1, 3}
	if !far {
		reaches = reaches[:1]
	}
	for _, reach := range reaches {
		for range draws {
			copy(d.trial, b.mean)
			d.scatter(&b.root, reach)
			// Nothing gives a diffuse state a scale, so several are tried.
			d.scatter(&b.diffuse, 27*reach*reach*reach)
			if good() {
				copy(b.mean, d.trial)
				return true
			}
		}
	}
	return false
}

func (d *damper) scatter(s *factor, reach float64) {
	for j := range s.columns {
		z := reach * d.random.NormFloat64()
		for i := range d.trial {
			d.trial[i] += z * s.data[i*s.stride+j]
		}
	}
}
