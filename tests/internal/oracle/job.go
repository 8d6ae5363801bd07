package oracle

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"gonum.org/v1/gonum/floats"
)

// ProcessNoise says how far noise moves a state over the span of the measurements.
type ProcessNoise string

const (
	// NoNoise leaves an ordinary differential equation.
	NoNoise ProcessNoise = "no process noise"
	// NegligibleNoise is a millionth of the posterior standard deviation.
	NegligibleNoise ProcessNoise = "negligible process noise"
	// SmallNoise is 1 to 5% of the state's size.
	SmallNoise ProcessNoise = "small process noise"
	// LargeNoise is 15 to 60% of the state's size.
	LargeNoise ProcessNoise = "large process noise"
)

// Job is a nonlinear problem with its solution.
type Job struct {
	// Kinds are the groups that it is counted in, its family first.
	Kinds []string
	// Model is the text of a model file.
	Model  string
	Series core.Series
	Smooth *core.Estimate
	// Draws is 1, plus the number of draws before it whose posterior was not Gaussian.
	Draws int
}

// ticks divide the span. All times are multiples of one, so that steps repeat.
const ticks = 512

// design is what a seed fixes for all of its draws, so that no kind is thinned by rejection.
type design struct {
	family                    family
	noise                     ProcessNoise
	dense, forecast, rescaled bool
}

// Families is the number of consecutive seeds that has one job of each family.
func Families() int { return len(families) }

// RandomJob simulates a model of the seed's family until the oracle finds the
// posterior near enough to Gaussian. Successive jobs of a family cross
// its noise levels with sparse and dense rows and with forecasts.
func RandomJob(seed uint64) (Job, error) {
	s := newSource(seed)
	index, round := int(seed%uint64(len(families))), int(seed/uint64(len(families)))
	d := design{family: families[index], rescaled: s.chance(1.0 / 3)}
	levels := len(d.family.noises)
	d.noise = d.family.noises[(round+index)%levels]
	shape := round/levels + round%levels + index
	d.dense, d.forecast = shape%2 == 1, shape/2%2 == 1

	const mostDraws = 200
	for draws := 1; draws <= mostDraws; draws++ {
		job, err := s.job(d)
		if !errors.Is(err, ErrNotGaussian) && !errors.Is(err, errEscaped) {
			job.Kinds, job.Draws = d.kinds(), draws
			return job, err
		}
	}
	return Job{}, fmt.Errorf("%q: %w in %d draws", d.kinds(), ErrNotGaussian, mostDraws)
}

func (d design) kinds() []string {
	kinds := []string{d.family.name, string(d.noise)}
	for _, kind := range []struct {
		name  string
		holds bool
	}{
		{"rates as states", d.family.rates() > 0}, {"stiff", d.family.stiff},
		{"sparse rows", !d.dense}, {"dense rows", d.dense}, {"forecast", d.forecast}, {"odd units", d.rescaled},
	} {
		if kind.holds {
			kinds = append(kinds, kind.name)
		}
	}
	return kinds
}

// Kinds returns every kind that a job can have.
func Kinds() (kinds []string) {
	for _, f := range families {
		kinds = append(kinds, f.name)
	}
	return append(kinds, string(NoNoise), string(NegligibleNoise), string(SmallNoise), string(LargeNoise),
		"rates as states", "stiff", "sparse rows", "dense rows", "forecast", "odd units")
}

func (s source) job(d design) (Job, error) {
	b := s.blueprint(d)
	u := b.plainUnits()
	model, err := b.model(u)
	if err != nil {
		return Job{}, err
	}
	start := make([]float64, len(b.states))
	for i, x := range b.states {
		// Beyond 2 standard deviations, some rates would be negative.
		start[i] = x.mean + x.sd*max(-2, min(2, s.NormFloat64()))
	}
	series, err := s.record(b, model, start, s.rowTimes(d))
	if err != nil {
		return Job{}, err
	}
	if d.forecast {
		s.addForecast(&series, b)
	}
	smooth, err := b.solve(model, series, start)
	if err != nil {
		return Job{}, err
	}
	if d.noise == NegligibleNoise {
		for i, x := range b.states {
			if x.size > 0 {
				b.diffusion[i] = square(1e-6*LargestSD(smooth, i)) / b.span
			}
		}
	}
	if d.rescaled {
		u = units{s.units(len(b.states)), s.units(len(b.sensors)), s.units(1)[0]}
	}
	smooth.Means, smooth.SDs = ScaleColumns(smooth.Means, u.states), ScaleColumns(smooth.SDs, u.states)
	series = core.Series{Times: ScaleColumns(series.Times, []float64{u.clock}), Values: ScaleColumns(series.Values, u.sensors)}
	return Job{Model: b.file(u), Series: series, Smooth: smooth}, nil
}

// LargestSD returns the largest standard deviation of a state.
func LargestSD(e *core.Estimate, state int) (largest float64) {
	for k := range e.Rows() {
		largest = max(largest, e.SD(k)[state])
	}
	return largest
}

func (s source) blueprint(d design) blueprint {
	b, wander := blueprint{family: d.family}, 0.0
	switch d.noise {
	case SmallNoise:
		wander = s.decades(-2, -1.3)
	case LargeNoise:
		wander = s.decades(-0.82, -0.22)
	}
	for _, x := range b.states {
		b.diffusion = append(b.diffusion, square(wander*x.size)/b.span)
	}
	// A reading is good to between 0.5 and 10%.
	for _, y := range b.sensors {
		b.noise = append(b.noise, square(s.decades(-2.3, -1)*y.size))
	}
	return b
}

// rowTimes gives 9 to 25 sparse rows or 100 to 260 dense ones, regular or not.
func (s source) rowTimes(d design) (times []float64) {
	gap, regular := 21+s.IntN(40), s.chance(0.5)
	if d.dense {
		gap = 2 + s.IntN(4)
	}
	for tick := 0; tick <= ticks; tick += gap {
		times = append(times, float64(tick)*d.family.span/ticks)
		if !regular {
			tick += (s.IntN(3) - 1) * (gap / 2)
		}
	}
	return times
}

// record simulates the measurements, a twentieth of them missing. Kicks after
// short steps stand for the noise: the oracles are exact for any data, so these
// need only be plausible.
func (s source) record(b blueprint, model *Nonlinear, start, times []float64) (core.Series, error) {
	series, at, t := core.Series{Times: times}, jet{y: slices.Clone(start)}, 0.0
	var steps integrator
	for _, end := range times {
		for t < end {
			next := min(end, t+8*b.span/ticks)
			for i, q := range b.diffusion {
				at.y[i] += math.Sqrt(q*(next-t)) * s.NormFloat64()
			}
			var err error
			if at, err = steps.advance(drift{model: model}, at, t, next); err != nil {
				return series, err
			}
			t = next
		}
		for i, y := range model.Measure.values(Point{X: at.y}) {
			series.Values = append(series.Values, y+math.Sqrt(b.noise[i])*s.NormFloat64())
		}
	}
	s.blank(series.Values, 0.05)
	return series, nil
}

// addForecast adds 1 to 10 empty rows, which reach a quarter to ten spans past the last.
func (s source) addForecast(series *core.Series, b blueprint) {
	rows := 1 + s.IntN(10)
	gap := math.Ceil(ticks*s.decades(-0.6, 1)/float64(rows)) * b.span / ticks
	for range rows {
		series.Times = append(series.Times, series.Times[series.Rows()-1]+gap)
		series.Values = append(series.Values, slices.Repeat([]float64{math.NaN()}, len(b.sensors))...)
	}
}

func (b blueprint) solve(model *Nonlinear, series core.Series, start []float64) (*core.Estimate, error) {
	switch {
	case floats.Max(b.diffusion) == 0:
		return LeastSquares(model, series, start)
	case b.rates() > 0:
		return Quadrature(model, series, b.rates())
	}
	// Both families of one state stay within this range.
	return PointMass(model, series, -0.25, 2.75, b.span/ticks)
}
