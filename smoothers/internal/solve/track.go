package solve

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// judgeTrack holds an extended filter's means against the measurements themselves.
// Its own deviations cannot be asked: they stay small while it diverges. A filter
// that is on track ends each update within about the noise of what it measured.
func (p *Posterior) judgeTrack(timeline *nodes.Timeline, means []float64, r *engine.Report) error {
	// Astray is in deviations of the noise, and a run is longer than most bursts of outliers.
	const astray, run = 10, 5
	if r.Worst <= astray*astray && !math.IsNaN(r.LogDet+r.Squares) && linalg.Finite(means) && !timeline.System.HeavyTailed() { // which nothing surprises
		return nil
	}
	reader, m, spreads := timeline.NewReader(), len(timeline.System.Measurements), spreads(timeline)
	reader.Path = means
	lost, wild, lostAt, wildAt := 0, 0, -1, -1
	for node := 0; node < timeline.Len(); node++ {
		if !timeline.Measured(node) || reader.Node(node) != nil {
			continue
		}
		if err := reader.Outside(node); err != nil && math.IsNaN(r.LogDet+r.Squares) {
			return err
		}
		isLost, isWild := false, false
		misses := reader.Standardised(node, nil)
		for j := range m {
			noise := math.Sqrt(reader.Numbers[plan.R][j*m+j] / timeline.Weight(node, j))
			miss := noise * math.Abs(misses[j])
			isLost = isLost || noise > 0 && miss > astray*noise
			// No mistake in the noise levels explains a miss wider than all the data, or one of a million deviations.
			isWild = isWild || noise > 0 && miss > min(max(spreads[j], astray*astray*noise), 1e6*noise)
		}
		if lost++; !isLost {
			lost = 0
		} else if lost == run && lostAt < 0 {
			lostAt = timeline.Row(node)
		}
		if wild++; !isWild {
			wild = 0
		} else if wild == 1 {
			wildAt = timeline.Row(node)
		}
	}
	if wild >= run {
		return &core.NumericalError{Row: wildAt, Reason: "the extended filter diverged here, and never came back to the measurements: give a closer prior, or smooth instead"}
	}
	if err := overflow(timeline, means); err != nil {
		return err
	}
	if lostAt >= 0 {
		p.Warn(core.Warning{Row: lostAt, Text: fmt.Sprintf("the filter has missed %d rows running by over %d times their noise: unless they are outliers "+
			"it has lost track, and its standard deviations are too small", run, astray)})
	}
	return nil
}

// spreads returns the range of each measurement.
func spreads(timeline *nodes.Timeline) []float64 {
	m := len(timeline.System.Measurements)
	spreads := make([]float64, m)
	for j := range spreads {
		low, high := math.Inf(1), math.Inf(-1)
		for k := j; k < len(timeline.Values); k += m {
			if y := timeline.Values[k]; !math.IsNaN(y) {
				low, high = min(low, y), max(high, y)
			}
		}
		spreads[j] = high - low
	}
	return spreads
}

// overflow explains a filter's means that are not all finite, by the model's own error if it has one.
func overflow(timeline *nodes.Timeline, means []float64) error {
	system, n := timeline.System, len(timeline.System.States)
	first := slices.IndexFunc(means, func(x float64) bool { return x-x != 0 })
	if first < 0 {
		return nil
	}
	node, reader := first/n, timeline.NewReader()
	reader.Observed, reader.Path = false, system.PriorMean
	if node > 0 {
		reader.Path = means[(node-1)*n:][:n]
	}
	// The last good state is tried at both ends of the step, and then moved on by its own drift.
	var err error
	for _, share := range []float64{0, 1} {
		if node > 0 && err == nil {
			reader.NodePoint(node)
			err = reader.After(node-1, share*timeline.Length(node))
		}
	}
	moved := slices.Clone(reader.Path)
	if err = cmp.Or(err, reader.NodeAt(node, moved), reader.Outside(node)); err == nil && node > 0 {
		_, _, err = reader.Jump(node - 1)
	}
	if err == nil && node > 0 {
		floats.AddScaled(moved, timeline.Length(node), reader.Numbers[plan.Drift])
		if err = reader.NodeAt(node, moved); err == nil {
			err = reader.DriftAt(node, moved, timeline.Length(node))
		}
	}
	return cmp.Or[error](err, &core.NumericalError{Row: timeline.Row(node), Reason: fmt.Sprintf(
		"the extended filter diverged on the way to t = %v: its state overflows, leaves the model's domain, or changes too often to be followed",
		timeline.Origins[0]+timeline.Times[node])})
}
