package grid

import (
	"math"
	"slices"
)

// axis is a grid of states.
type axis struct {
	low, spacing float64
	points       int
}

func (a axis) state(i int) float64 { return a.low + a.spacing*float64(i) }

// stops returns the nodes of the mesh at which links join. Steps shorter than
// least are merged: over them a move of one point would cost too much.
func (m *mesh) stops(least float64) []int {
	stops := []int{0}
	for k := 1; k < len(m.times); k++ {
		if k == len(m.times)-1 || m.times[k+1]-m.times[stops[len(stops)-1]] > least {
			stops = append(stops, k)
		}
	}
	return stops
}

// tabulator writes the cost of a problem on a grid.
type tabulator struct {
	*scalar
	axis
	mesh *mesh
	// f and slope hold the drift on the grid, which is NaN where undefined.
	f, slope  []float64
	haveDrift bool
}

func (p *problem) tabulate(a axis, m *mesh, stops []int) (chain, error) {
	newTabulator := func() *tabulator {
		return &tabulator{scalar: p.newScalar(), axis: a, mesh: m, f: make([]float64, a.points), slope: make([]float64, a.points)}
	}
	c := chain{start: make([]float64, a.points), links: make([]link, len(stops)-1)}
	if err := newTabulator().start(c.start); err != nil {
		return c, err
	}
	shares := min(len(c.links), 64)
	return c, inParallel(shares, func(share int) (err error) {
		t := newTabulator()
		for k := share * len(c.links) / shares; k < (share+1)*len(c.links)/shares && err == nil; k++ {
			c.links[k], err = t.link(stops[k], stops[k+1])
		}
		return err
	})
}

func (t *tabulator) start(costs []float64) error {
	if err := t.addSamples(costs, 0); err != nil {
		return err
	}
	deepenMinima(costs)
	// Rounding to the grid adds to the variance, which lets it be zero.
	variance := t.system.PriorCovariance[0] + t.spacing*t.spacing/12
	for i := range costs {
		miss := t.state(i) - t.system.PriorMean[0]
		costs[i] += miss / variance * miss / 2
	}
	return nil
}

// link covers the mesh from node first to node last. What is measured on the
// way counts at the nearer end, and the drift is averaged.
func (t *tabulator) link(first, last int) (link, error) {
	l := link{leave: make([]float64, t.points), arrive: make([]float64, t.points)}
	shift, divergence, spread := make([]float64, t.points), make([]float64, t.points), t.spacing*t.spacing/6
	times := t.mesh.times
	middle := (times[first] + times[last]) / 2
	for k := first; k < last; k++ {
		h, row := times[k+1]-times[k], t.mesh.passed[k]-1
		q, err := t.tabulateDrift(row, times[k]+h/2)
		if err != nil {
			return l, err
		}
		spread += q * h
		for i, f := range t.f {
			shift[i], divergence[i] = shift[i]+h*f, divergence[i]+h*t.slope[i]*t.divergenceShare(row)
		}
		if err := t.addMeasurements(l, k, middle); err != nil {
			return l, err
		}
	}
	deepenMinima(l.leave)
	deepenMinima(l.arrive)
	t.addDrift(&l, shift, divergence, spread)
	return l, t.ctx.Err()
}

func (t *tabulator) tabulateDrift(row int, time float64) (q float64, err error) {
	if q, err = t.moveTo(row, time); err != nil || t.haveDrift && !t.system.Drift.Varies() {
		return q, err
	}
	for i := range t.f {
		if t.f[i], t.slope[i], err = t.drift(t.state(i)); err != nil {
			t.f[i] = math.NaN()
		}
	}
	t.haveDrift = true
	return q, nil
}

// addDrift completes a link over which the drift moves each point by shift and
// the noise has variance spread.
func (t *tabulator) addDrift(l *link, shift, divergence []float64, spread float64) {
	l.stiffness = t.spacing / spread * t.spacing / 2
	own := make([]float64, t.points)
	for i, move := range shift {
		own[i] = move/spread*move/4 + divergence[i]/2
		// A point that is undefined, or thrown off the grid in one step, is barred.
		if !(math.Abs(move) < 2*t.spacing*float64(t.points)) {
			own[i], shift[i] = math.Inf(1), 0
		}
	}
	potential := 0.0
	for i := range own {
		if i > 0 {
			potential += t.spacing / spread * (shift[i-1] + shift[i]) / 2
		}
		l.leave[i] += own[i] + potential
		l.arrive[i] += own[i] - potential
	}
}

// addMeasurements adds what is measured after node k, up to the next node.
func (t *tabulator) addMeasurements(l link, k int, middle float64) error {
	from, to := t.mesh.times[k], t.mesh.times[k+1]
	if !t.system.Continuous {
		if to < middle {
			return t.addSamples(l.leave, k+1)
		}
		return t.addSamples(l.arrive, k+1)
	}
	if err := t.measure(t.mesh.passed[k]-1, (from+to)/2); err != nil {
		return err
	}
	if early := min(to, middle) - from; early > 0 {
		t.addMisfit(l.leave, early)
	}
	if late := to - max(from, middle); late > 0 {
		t.addMisfit(l.arrive, late)
	}
	return nil
}

func (t *tabulator) addSamples(costs []float64, node int) error {
	first, end := t.mesh.rowsAt(node)
	for row := first; row < end && !t.system.Continuous; row++ {
		if err := t.measure(row, t.mesh.times[node]); err != nil {
			return err
		}
		t.addMisfit(costs, 1)
	}
	return nil
}

func (t *tabulator) addMisfit(costs []float64, weight float64) {
	for i := range costs {
		cost, _, _, err := t.misfit.At(t.state(i))
		if err != nil || math.IsNaN(cost) {
			cost = math.Inf(1)
		}
		costs[i] += weight * cost
	}
}

// deepenMinima lowers each local minimum to the bottom of its parabola, so that
// a well narrower than the spacing is not judged by where the points fall.
func deepenMinima(costs []float64) {
	was := slices.Clone(costs)
	for i := 1; i+1 < len(was); i++ {
		left, right := was[i-1]-was[i], was[i+1]-was[i]
		if left >= 0 && right > 0 && left+right < math.Inf(1) {
			costs[i] = max(0, was[i]-(right-left)/(left+right)*(right-left)/8)
		}
	}
}
