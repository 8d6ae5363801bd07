package iterate

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// mesh is how the time between rows is cut into steps, and how each is crossed.
type mesh struct {
	// base has the steps to each row, before they are halved level times. Nil means one.
	base  []int32
	level int
	// shot follows the drift's flow, where the midpoint rule would need many steps.
	shot bool
	// checked says that the steps leave an error that has to be measured.
	checked bool
	// returned says that the flow has been tried, and the midpoint rule found cheaper.
	returned bool
	// within makes the last halving inside each step, so that it adds no nodes.
	within bool
}

func (m mesh) at(level int) mesh {
	m.level, m.within = level, false
	return m
}

// nodesOnly returns the mesh without its halving within the steps, if it has that.
func (m mesh) nodesOnly() mesh {
	if m.within {
		return m.at(m.level - 1)
	}
	return m
}

func (s *series) timeline(m mesh) (*nodes.Timeline, error) {
	rows, system := s.chain.Timeline(), s.chain.System
	if rows.Rule = nodes.AtMiddle; s.Euler {
		rows.Rule = nodes.AtStart
	}
	twice := system.Continuous && !s.Euler && !nodes.Merges(system)
	m = m.nodesOnly()
	if m.base == nil && !twice && !system.Switches() {
		return rows, nil
	} else if m.base == nil {
		m.base = rows.Steps(0)
	}
	return rows.Refine(nodes.Halved(m.base, m.level), rows.Rule, twice)
}

// A step along the flow costs as much as ten or more by the midpoint rule, and checking that rule doubles them.
const mostMidpointSteps = 4

// chooseMesh takes the midpoint rule, which is cheap, unless it would need many steps a row.
func (w *walk) chooseMesh() mesh {
	m, rows := w.midpointMesh(), w.chain.Timeline()
	if m.checked && w.shoots() && (!w.sizes.Noisy(w.chain.System) || rows.Substeps(m.base, 0) > mostMidpointSteps*rows.Len()) {
		return w.shotMesh()
	} else if m.checked {
		// A short series takes less time with twice the nodes than two more kernels take to compile.
		const long = 1 << 14
		m.level = 1
		m.within = rows.Len() >= long && !w.Euler && !w.Reference && w.Exactly == 0 && w.objective != solve.Marginal
	}
	return m
}

// finer halves a mesh's steps, unless the other rule would then be cheaper.
func (w *walk) finer(m mesh, halvings int) mesh {
	const mostMidpointHalvings = 3
	m.level += halvings
	if !m.shot && !m.returned && m.level > mostMidpointHalvings && w.shoots() {
		return w.shotMesh()
	}
	// Where noise makes even the flow resolve a fast rate, nothing is left for it to save.
	if rows := w.chain.Timeline(); m.shot {
		midpoint := w.midpointMesh().at(1)
		if midpoint.returned = true; midpoint.checked {
			needed := rows.Substeps(midpoint.base, 0)
			if needed > mostMidpointSteps*rows.Len() && needed < 2*rows.Substeps(nodes.Halved(m.base, m.level), 0) {
				return midpoint
			}
		}
	}
	return m
}

func (w *walk) shoots() bool { return plan.Collocates(w.chain.System, false) && !w.Euler }

// shotMesh is exact as it stands, unless noise or something else acts between the nodes.
func (w *walk) shotMesh() mesh {
	m := mesh{base: cutGaps(w.chain.Timeline(), w.sizes.Step), shot: true}
	for row, steps := range w.chain.Timeline().Steps(w.MaxStep) {
		m.base[row] = max(m.base[row], steps)
	}
	if m.checked = w.sizes.Noisy(w.chain.System) || w.chain.System.Continuous || w.objective == solve.Marginal; m.checked {
		m.level = 1
	}
	return m
}

// cutGaps gives long gaps some nodes, so that an error at one end has not grown
// past mending by the other. Steps chosen by the flow itself do the rest.
func cutGaps(rows *nodes.Timeline, usual float64) []int32 {
	const long, most = 8, 32
	steps := rows.Steps(long * usual)
	for row := range steps {
		steps[row] = min(steps[row], most)
	}
	return steps
}

// midpointMesh returns the coarsest to consider.
func (w *walk) midpointMesh() (m mesh) {
	// Below this predicted error, in deviations, checking would cost more than it could find.
	const negligible = 1e-4
	rows, system, longest := w.chain.Timeline(), w.chain.System, w.MaxStep
	if !plan.Collocates(system, w.Euler) && !system.Continuous || rows.Len() == 1 {
		return m
	}
	if !w.Euler {
		widest := 0.0
		for row, time := range rows.Times[1:] {
			if step := time - rows.Times[row]; step > widest {
				widest = step
			}
		}
		drift, filter, speed := w.rates(rows)
		rate, span := max(drift, filter), rows.Times[rows.Len()-1]-rows.Times[0]
		m.checked = system.UsesTime() || system.Diffusion.Nonlinear || !(widest*widest*rate*(rate+speed)*math.Sqrt(1+rate*span) <= negligible)
		if auto := min(2*w.sizes.Step, 1/drift); m.checked && (longest == 0 || auto < longest) {
			// A gap is cut like the rest, as far as the limit allows for refining afterwards.
			longest = max(auto, min(1/drift, span*64/nodes.MostSubsteps))
		}
	}
	if longest > 0 || m.checked {
		m.base = rows.Steps(longest)
	}
	return m
}

// rates returns, from a sample of the starting path, the fastest rate of the
// drift and of the filter, and the highest speed in standard deviations.
func (w *walk) rates(rows *nodes.Timeline) (drift, filter, speed float64) {
	const samples = 64
	r, n, m, sd := rows.NewReader(), len(w.typical), len(rows.System.Measurements), w.typical
	r.Path, r.Observed = make([]float64, n), false
	for node := 0; node < rows.Len(); node += 1 + rows.Len()/samples {
		if w.path.At(r.Path, rows.Times[node]); r.Node(node) != nil || r.After(node, 0) != nil {
			filter = math.Inf(1)
			continue
		}
		v := r.Numbers
		drift = max(drift, linalg.Rate(v[plan.F], n))
		for i := range n {
			rate := v[plan.Q][i*n+i] / (sd[i] * sd[i])
			for k, slope := range v[plan.F][i*n:][:n] {
				rate += math.Abs(slope) * sd[k] / sd[i]
			}
			for k := 0; k < m && rows.System.Continuous; k++ {
				rate += v[plan.H][k*n+i] * sd[i] * v[plan.H][k*n+i] * sd[i] / v[plan.R][k*m+k]
			}
			filter, speed = max(filter, rate), max(speed, math.Abs(v[plan.Drift][i])/sd[i])
		}
	}
	return drift, filter, speed
}

// lay puts a path on a solution's nodes. Steps along the flow are too long for
// straight lines, so a few new nodes between two old ones are reached by the drift.
func (w *walk) lay(ctx context.Context, s *Solution, from nodes.Path) error {
	const mostRunning = 8 // each takes a pass, and three halvings make seven
	l := s.Timeline
	if err := l.Interpolate(ctx, s.tables[0], from); err != nil || !s.Shot {
		return err
	}
	running := make([]int, l.Len())
	for node := 1; node < l.Len(); node++ {
		// Times that differ by a thousandth of a step are the same but for rounding.
		near := l.Length(node) / 1000
		if k := sort.SearchFloat64s(from.Times, l.Times[node]-near); k == len(from.Times) || from.Times[k] > l.Times[node]+near {
			running[node] = running[node-1] + 1
		}
	}
	for turn, longest := 1, slices.Max(running); turn <= longest && longest <= mostRunning; turn++ {
		if err := w.Coast(ctx, s.Linearisation, s.tables[0], func(node int) bool { return running[node] == turn }); err != nil {
			return err
		}
	}
	return nil
}
