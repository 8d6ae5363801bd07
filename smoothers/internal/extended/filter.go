// Package extended is the continuous-discrete extended Kalman filter, run in
// order on the host. It gives the filter of a nonlinear model, and the path
// from which the iterated smoother starts.
//
// Covariances are carried as square roots, with a separate factor for what is
// still diffuse. A series must have been validated against its system.
package extended

import (
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

// filterTolerance bounds a substep's third-order error estimate, in standard
// deviations. The step itself is of fourth order.
const filterTolerance = 4e-6

// Settings says how to filter.
type Settings struct {
	// Euler takes first-order steps: one per row, unless MaxStep is set.
	Euler bool
	// MaxStep, if positive, is the longest substep.
	MaxStep float64
	// Covariances asks for full covariances.
	Covariances bool
}

// State is where the filter stopped.
type State struct {
	Mean []float64
	// Root and Diffuse have a row per state and at most as many columns. The
	// covariance is Root Root' + k Diffuse Diffuse' for unbounded k.
	Root, Diffuse []float64
	// The rest is the last row, as in its series. Weights may be empty.
	Origin, Time            float64
	Values, Weights, Inputs []float64
}

// Filter estimates each row from the rows up to it, going on from a state (nil:
// the prior), and returns the state after the last row. It sets the tables of
// dst, the log-likelihood of these rows, and the summary's Method and Nodes.
func Filter(ctx context.Context, system *sde.System, series core.Series, settings Settings, from *State, dst *core.Estimate) (*State, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if series.Rows() == 0 {
		return nil, &core.DataError{Row: -1, Reason: "there are no rows"}
	}
	p, rows := newPass(ctx, system, settings, filterTolerance), newTable(system, series)
	gap, err := p.resume(from, rows)
	if err != nil {
		return nil, err
	}
	resize(dst, series.Rows(), len(system.States), settings.Covariances)
	for k := range series.Rows() {
		if k > 0 {
			gap = rows.interval(k - 1)
		}
		logDensity, err := p.filterRow(&gap, rows, k)
		if err != nil {
			return nil, atRow(err, k)
		}
		dst.LogLikelihood += logDensity
		record(dst, k, p.now)
	}
	dst.HasLikelihood = !system.Continuous && p.now.diffuse.columns == 0
	dst.Summary.Method, dst.Summary.Nodes = "extended-filter", max(p.steps, series.Rows())
	last := series.Rows() - 1
	return &State{
		Mean: p.now.mean, Root: p.now.root.packed(), Diffuse: p.now.diffuse.packed(),
		Origin: series.Origin, Time: series.Times[last], Inputs: slices.Clone(rows.point(last).U),
		Values: slices.Clone(rows.reading(last).values), Weights: slices.Clone(rows.reading(last).weights),
	}, nil
}

func (p *pass) filterRow(gap *interval, rows *table, k int) (logDensity float64, err error) {
	if err := p.cross(gap); err != nil || p.system.Continuous {
		return 0, err
	}
	if err := p.linearise(p.now, rows.reading(k), rows.point(k)); err != nil {
		return 0, err
	}
	if logDensity, err = p.sensor.update(p.now, p.now.mean, 1); err == nil && !(finite(logDensity) && p.now.isFinite()) {
		err = overflow(rows.point(k).T)
	}
	return logDensity, err
}

// resume sets the belief, and returns the interval before the first row.
func (p *pass) resume(from *State, rows *table) (interval, error) {
	if from == nil {
		p.now.setPrior(p.system)
		return interval{}, nil
	}
	if !from.fits(p.system) {
		return interval{}, &core.DataError{Row: -1, Reason: "the saved state does not belong to this model"}
	}
	n := len(from.Mean)
	copy(p.now.mean, from.Mean)
	p.now.root.appendColumns(from.Root, len(from.Root)/n, len(from.Root)/n)
	p.now.diffuse.appendColumns(from.Diffuse, len(from.Diffuse)/n, len(from.Diffuse)/n)
	gap := interval{
		start:  sde.Point{U: from.Inputs, T: from.Origin + from.Time},
		length: (rows.Origin - from.Origin) + (rows.Times[0] - from.Time),
	}
	if !(gap.length >= 0) {
		return gap, &core.DataError{Row: 0, Column: "t", Reason: "the time is before that of the saved state"}
	}
	if p.system.Continuous {
		gap.held = reading{from.Values, from.Weights}
	}
	return gap, nil
}

func (s *State) fits(system *sde.System) bool {
	n, m := len(system.States), len(system.Measurements)
	numbers := slices.Concat(s.Mean, s.Root, s.Diffuse, s.Inputs, s.Weights, []float64{s.Origin, s.Time})
	return len(s.Mean) == n && len(s.Root)%n == 0 && len(s.Diffuse)%n == 0 && max(len(s.Root), len(s.Diffuse)) <= n*n &&
		len(s.Values) == m && (len(s.Weights) == 0 || len(s.Weights) == m) && len(s.Inputs) == len(system.Inputs) &&
		!slices.ContainsFunc(numbers, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

func resize(dst *core.Estimate, rows, n int, covariances bool) {
	sized := func(table []float64, size int) []float64 { return slices.Grow(table[:0], size)[:size] }
	dst.States, dst.LogLikelihood, dst.HasLikelihood = n, 0, false
	dst.Means, dst.SDs, dst.Covariances = sized(dst.Means, rows*n), sized(dst.SDs, rows*n), dst.Covariances[:0]
	if covariances {
		dst.Covariances = sized(dst.Covariances, rows*n*n)
	}
}

func record(dst *core.Estimate, k int, b *belief) {
	n := dst.States
	copy(dst.Mean(k), b.mean)
	for i := range n {
		dst.SDs[k*n+i] = b.sd(i)
	}
	if len(dst.Covariances) > 0 {
		b.covarianceTo(dst.Covariances[k*n*n:])
	}
}

// table is a series that knows its widths.
type table struct {
	core.Series
	measurements, inputs int
	continuous           bool
}

func newTable(system *sde.System, series core.Series) *table {
	return &table{series, len(system.Measurements), len(system.Inputs), system.Continuous}
}

func (t *table) point(k int) sde.Point {
	return sde.Point{U: t.Inputs[k*t.inputs : (k+1)*t.inputs], T: t.Origin + t.Times[k]}
}

func (t *table) reading(k int) reading {
	y := reading{values: t.Values[k*t.measurements : (k+1)*t.measurements]}
	if len(t.Weights) > 0 {
		y.weights = t.Weights[k*t.measurements : (k+1)*t.measurements]
	}
	return y
}

// interval returns the time from row k to the next.
func (t *table) interval(k int) interval {
	v := interval{start: t.point(k), length: t.Times[k+1] - t.Times[k]}
	if t.continuous {
		v.held = t.reading(k)
	}
	return v
}
