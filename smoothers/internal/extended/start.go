package extended

import (
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

const startTolerance = 1e-3

// Start fills means, which has a row per row of the series, with a path from
// which to iterate. It returns a typical standard deviation for each state:
// 0 if the state is known exactly, and +Inf if the data never determine it.
//
// The path is the filter's, with damped iterated updates. Where rows are close
// against the dynamics and the filter's bandwidth, it filters their averages
// and interpolates.
func Start(ctx context.Context, system *sde.System, series core.Series, means []float64) (sds []float64, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s := newStarter(ctx, temper(ctx, system, series), series, means)
	if err := s.filterBins(series.Rows()); err != nil {
		return nil, err
	}
	last := series.Rows() - 1
	if err := s.moveTo(series.Times[last], last); err != nil {
		return nil, atRow(err, last)
	}
	s.path.extend(knot{s.time, s.now.mean}, last+1)
	s.path.finish()
	return s.typicalSDs(), nil
}

type starter struct {
	*damper
	bins      *binner
	binProbes []*probe
	path      path
	// time is that of the belief, and row is the last row that it has passed.
	time float64
	row  int
	// span is the longest that the next bin may last.
	span float64
	sds  [][]float64
	// nextSample is the row from which sds is next added to.
	nextSample int
}

// newStarter returns a starter that writes no path if means is nil.
func newStarter(ctx context.Context, system *sde.System, series core.Series, means []float64) *starter {
	n := len(system.States)
	p := newPass(ctx, system, Settings{}, startTolerance)
	p.now.setPrior(system)
	// Values are sampled at the bins' times, so crossing them needs only Q's probe.
	p.probes = timeProbes(system, p.sensor.model, false)
	return &starter{
		damper: newDamper(p), bins: newBinner(newTable(system, series), system.Angles),
		binProbes: timeProbes(system, p.sensor.model, true),
		path:      path{times: series.Times, means: means, last: knot{series.Times[0], make([]float64, n)}},
		time:      series.Times[0], sds: make([][]float64, n),
	}
}

func (s *starter) filterBins(most int) error {
	for first := 0; first < s.bins.count && most > 0; most-- {
		end := s.bins.end(first, s.span)
		if err := s.filterBin(first, end); err != nil {
			return atRow(err, first)
		}
		first = end
	}
	return nil
}

func (s *starter) filterBin(first, end int) error {
	bin := s.bins.bin(first, end)
	if err := s.moveTo(bin.time, first); err != nil {
		return err
	}
	at := sde.Point{U: s.bins.point(first).U, T: s.bins.Origin + bin.time}
	gain, err := s.update(bin.reading, at)
	if err != nil {
		return err
	}
	if !s.now.isFinite() {
		return overflow(at.T)
	}
	s.row = end - 1
	drifts := s.leaveSingularity(at)
	if s.bins.widest > 1 && drifts {
		s.adaptSpan(at, s.bins.duration(first, end), gain)
	}
	reached := first + 1
	for reached < end && s.bins.Times[reached] <= bin.time {
		reached++
	}
	s.path.extend(knot{bin.time, s.now.mean}, reached)
	if end > s.nextSample {
		s.nextSample = end + s.bins.count/256
		for i := range s.sds {
			s.sds[i] = append(s.sds[i], s.now.sd(i))
		}
	}
	return nil
}

// moveTo predicts up to the given row under the inputs that held before it,
// and from there on under that row's.
func (s *starter) moveTo(time float64, row int) error {
	if s.bins.inputs > 0 && s.bins.Times[row] > s.time {
		if err := s.coast(s.bins.Times[row]); err != nil {
			return err
		}
	}
	s.row = row
	return s.coast(time)
}

func (s *starter) coast(time float64) error {
	v := interval{start: sde.Point{U: s.bins.point(s.row).U, T: s.bins.Origin + s.time}, length: time - s.time}
	if s.path.done == 0 {
		s.leaveSingularity(v.start)
	}
	s.time = time
	return s.cross(&v)
}

// leaveSingularity moves the mean off a point at which the drift has no
// derivative, as quadratic drag has none at rest. If it reports true, the
// predictor holds the drift and its Jacobian at the mean.
func (s *starter) leaveSingularity(at sde.Point) bool {
	p := s.predictor
	at.X = s.trial
	defined := func() bool { return p.model.Drift(p.f, p.jacobian, at) == nil }
	copy(s.trial, s.now.mean)
	return defined() || s.nudge(true, defined)
}

// adaptSpan lengthens or shortens the bins, given one that was just filtered.
func (s *starter) adaptSpan(at sde.Point, duration, gain float64) {
	const mostGain, mostTurn, mostSag = 0.5, 0.25, 0.25
	p, n := s.predictor, len(s.now.mean)
	load := max(gain/mostGain, duration*pairRate(p.jacobian, n)/mostTurn)
	for i := range n {
		// The sag is how far the path bends away from a straight line within a bin.
		sag := math.Abs(dot(p.jacobian[i*n:(i+1)*n], p.f)) * duration * duration / 8
		load = max(load, math.Sqrt(sag/(mostSag*s.now.sd(i)+1e-3*duration*math.Abs(p.f[i])+0x1p-1000)))
	}
	at.X = s.now.mean
	for _, probe := range s.binProbes {
		load = max(load, math.Sqrt(probe.bend(at, duration)/allowedBend))
	}
	switch {
	case load < 0.5:
		s.span = max(s.span, 2.5*duration)
	case !(load <= 1):
		s.span = min(s.span, duration) * 0.7
	}
}

func (s *starter) typicalSDs() []float64 {
	typical := make([]float64, len(s.sds))
	for i, seen := range s.sds {
		seen = slices.DeleteFunc(seen, func(sd float64) bool { return sd == 0 || !finite(sd) })
		if typical[i] = s.now.sd(i); len(seen) > 0 {
			slices.Sort(seen)
			typical[i] = seen[len(seen)/2]
		}
	}
	return typical
}
