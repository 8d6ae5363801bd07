package extended

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

const (
	maxSubsteps = 10_000_000
	// checkEvery is the number of steps between looks at the context.
	checkEvery = 256
	// leastStep is the share of an interval below which a step is not divided.
	leastStep = 1e-10
	// heldGain is the most that one substep of continuous observation may
	// learn, as predicted variance over noise variance.
	heldGain = 0.02
	// allowedBend is how far a coefficient may stray from a line within a substep.
	allowedBend = 1e-3
)

// pass carries a belief through a series.
type pass struct {
	ctx       context.Context
	system    *sde.System
	settings  Settings
	now, next *belief
	predictor *predictor
	sensor    *sensor
	probes    []*probe
	steps     int
}

func newPass(ctx context.Context, system *sde.System, settings Settings, tolerance float64) *pass {
	n, model := len(system.States), system.NewEvaluator()
	return &pass{
		ctx: ctx, system: system, settings: settings, now: newBelief(n), next: newBelief(n),
		predictor: newPredictor(system, model, tolerance), sensor: newSensor(system, model),
		probes: timeProbes(system, model, system.Continuous),
	}
}

// interval is the time between two rows.
type interval struct {
	// start has the inputs and the time, and no state.
	start  sde.Point
	length float64
	// held is empty unless values are observed all through the interval.
	held reading
}

func (v *interval) after(elapsed float64) sde.Point {
	return sde.Point{U: v.start.U, T: v.start.T + elapsed}
}

func (p *pass) tick() error {
	if p.steps++; p.steps%checkEvery != 0 {
		return nil
	}
	return p.ctx.Err()
}

// cross moves the belief over an interval. If it fails, the belief is where
// the last good substep left it.
func (p *pass) cross(v *interval) error {
	if v.length == 0 {
		return p.tick()
	}
	longest := v.length
	if limit := p.settings.MaxStep; limit > 0 {
		count := max(1, math.Ceil(v.length/limit*(1-1e-9)))
		if count > maxSubsteps {
			return &core.OptionError{Option: "MaxStep", Reason: fmt.Sprintf(
				"%v divides a gap of %v into more than the limit of %d substeps", limit, v.length, maxSubsteps)}
		}
		longest /= count
	}
	if p.settings.Euler {
		return p.crossByEuler(v, longest)
	}
	for _, probe := range p.probes {
		clear(probe.largest)
	}
	return p.crossAdaptively(v, longest)
}

func (p *pass) crossAdaptively(v *interval, longest float64) error {
	elapsed, h := 0.0, longest
	for range maxSubsteps {
		if err := p.tick(); err != nil {
			return err
		}
		remaining := math.Ceil((v.length - elapsed) / h * (1 - 1e-9))
		if remaining > 1 {
			h = (v.length - elapsed) / remaining
		} else {
			h = v.length - elapsed
		}
		shortest := h <= leastStep*v.length
		stretch, err := p.attempt(v, elapsed, h, shortest)
		switch {
		case err != nil && shortest:
			return err
		case err != nil || stretch < 1 && !shortest:
			h *= max(0.8*stretch, 0.1)
			continue
		}
		p.now, p.next = p.next, p.now
		if remaining <= 1 {
			return nil
		}
		elapsed += h
		h = min(longest, max(h*min(0.9*stretch, 4), leastStep*v.length/2))
	}
	return &core.NumericalError{Row: -1, Reason: fmt.Sprintf(
		"from t = %v the extended filter needs more than %d substeps to reach this row: the model is too stiff for the gap", v.start.T, maxSubsteps)}
}

func overflow(t float64) error {
	return &core.NumericalError{Row: -1, Reason: fmt.Sprintf("the extended filter overflows at t = %v", t)}
}

// attempt takes a substep from p.now to p.next, and returns the factor by which
// it could have been longer. Unless forced, it stops once that is below 1.
// Held values count half at each end of the substep.
func (p *pass) attempt(v *interval, elapsed, h float64, forced bool) (stretch float64, err error) {
	at := v.after(elapsed)
	stretch, at.X = math.Inf(1), p.now.mean
	for _, probe := range p.probes {
		stretch = min(stretch, math.Sqrt(allowedBend/probe.bend(at, h)))
	}
	p.next.copyFrom(p.now)
	for phase := 0; phase < 3 && (stretch >= 1 || forced); phase++ {
		var allowed float64
		if phase == 1 {
			allowed, err = p.predict(p.next, at, h)
		} else {
			allowed, err = p.absorb(p.next, v.held, v.after(elapsed+h*float64(phase)/2), h/2)
		}
		if err != nil {
			return 0, err
		}
		stretch = min(stretch, allowed)
	}
	if math.IsNaN(stretch) || !p.next.isFinite() {
		return 0, overflow(at.T)
	}
	return stretch, nil
}

func (p *pass) predict(b *belief, at sde.Point, h float64) (stretch float64, err error) {
	if p.predictor.transition == nil {
		strain, err := p.predictor.kuttaStep(b, at, h)
		return 1 / math.Sqrt(math.Sqrt(strain)), err
	}
	ok, err := p.predictor.exactStep(b, at, h)
	if !ok && err == nil {
		err = overflow(at.T)
	}
	return math.Inf(1), err
}

// absorb observes held values for the given time.
func (p *pass) absorb(b *belief, y reading, at sde.Point, exposure float64) (stretch float64, err error) {
	if len(y.values) == 0 {
		return math.Inf(1), nil
	}
	if err := p.linearise(b, y, at); err != nil {
		return 0, err
	}
	stretch = heldGain / (2 * exposure * p.sensor.gain(b))
	_, err = p.sensor.update(b, b.mean, exposure)
	return stretch, err
}

func (p *pass) linearise(b *belief, y reading, at sde.Point) error {
	at.X = b.mean
	if err := p.sensor.prepare(y, at); err != nil {
		return err
	}
	return p.sensor.linearise(y, at)
}

func (p *pass) crossByEuler(v *interval, h float64) error {
	for k := range int(math.Round(v.length / h)) {
		if err := p.tick(); err != nil {
			return err
		}
		at := v.after(float64(k) * h)
		if _, err := p.absorb(p.now, v.held, at, h); err != nil {
			return err
		}
		if err := p.predictor.eulerStep(p.now, at, h); err != nil {
			return err
		}
		if rate := pairRate(p.predictor.jacobian, len(p.now.mean)); h*rate > 2*math.Sqrt(float64(len(p.now.mean))) || !p.now.isFinite() {
			return &core.NumericalError{Row: -1, Reason: fmt.Sprintf(
				"Euler steps of %.3g diverge at t = %v: try a longest step of %.2g, or the default integrator", h, at.T, min(h/10, 0.1/rate))}
		}
	}
	return nil
}

// pairRate is the root of |tr F F|, and so of the sum of the squares of F's
// eigenvalues: a rate that does not depend on the states' units.
func pairRate(f []float64, n int) float64 {
	sum := 0.0
	for i := range n {
		for j := range n {
			sum += f[i*n+j] * f[j*n+i]
		}
	}
	return math.Sqrt(math.Abs(sum))
}

// atRow gives an error its row, if it has a place for one.
func atRow(err error, row int) error {
	if data, ok := errors.AsType[*core.DataError](err); ok {
		data.Row = row
	}
	if numerical, ok := errors.AsType[*core.NumericalError](err); ok {
		numerical.Row = row
	}
	return err
}
