package smoothers

import (
	"context"
	"math"
	"sync/atomic"

	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// sizes are the rough magnitudes of a problem, in its own units. They steer
// choices that are all exact in exact arithmetic, so no result depends on them
// beyond rounding.
type sizes struct {
	// step is a typical one, and deviation a state's after a few of them.
	step      float64
	deviation []float64
	// noise is the deviation that a step adds to each state.
	noise []float64
	// level is a value near each state's, and numbers the model at one node.
	level   []float64
	numbers *plan.Numbers
	// exact says that some measurement may have no noise.
	exact bool
}

// measure sizes up a grid, about a path if the model is nonlinear.
func measure(grid *nodes.Timeline, path []float64) sizes {
	system, reader := grid.System, grid.NewReader()
	reader.Path, reader.Observed = path, false
	node := 0
	for node < min(grid.Len()-1, 1000) && !reader.Measured(node) {
		node++
	}
	// Any fault is found and reported later, and leaves a size at its fallback.
	reader.Constants()
	_ = reader.Node(node)
	_ = reader.After(node, 0)
	s := sizes{step: grid.TypicalStep(), numbers: reader.Numbers, level: append([]float64(nil), system.PriorMean...)}
	s.exact = !system.Noise.Time && !system.Noise.Inputs && singular(sde.NewRooter(len(system.Measurements)), s.numbers[plan.R])
	s.deviation, s.noise = s.deviations(system)
	n, m := len(system.States), len(system.Measurements)
	for k, y := range grid.Values[node*m:][:m] {
		if i, alone := onlyEntry(s.numbers[plan.H][k*n:][:n]); alone && y-y == 0 && path == nil {
			s.level[i] = (y - s.numbers[plan.Measure][k]) / s.numbers[plan.H][k*n+i]
		}
	}
	if path != nil {
		copy(s.level, path)
	} else if !nodes.Finite(s.level) {
		copy(s.level, system.PriorMean)
	}
	return s
}

func onlyEntry(row []float64) (index int, alone bool) {
	count := 0
	for i, entry := range row {
		if entry != 0 {
			index, count = i, count+1
		}
	}
	return index, count == 1
}

func singular(rooter *sde.Rooter, noise []float64) bool {
	_, reason := rooter.Check(noise, true)
	return reason != ""
}

// deviations takes for each state the smaller of what the noise adds in a step and
// what the measurements resolve, following each along the chains of the drift.
func (s sizes) deviations(system *sde.System) (deviations, added []float64) {
	n, m, v := len(system.States), len(system.Measurements), s.numbers
	added, resolved := make([]float64, n), make([]float64, n)
	lower := func(dst *float64, value float64) {
		if value = math.Abs(value); value > 0 && value-value == 0 && (*dst == 0 || value < *dst) {
			*dst = value
		}
	}
	memory := func(i int) float64 { return min(s.step, 1/math.Abs(v[plan.F][i*n+i])) }
	for i := range n {
		lower(&added[i], math.Sqrt(v[plan.Q][i*n+i]*memory(i)))
		for k := range m {
			noise := v[plan.R][k*m+k]
			if system.Continuous {
				noise /= s.step
			}
			lower(&resolved[i], math.Sqrt(noise)/v[plan.H][k*n+i])
		}
	}
	for range n - 1 {
		for k, slope := range v[plan.F] {
			if i, from := k/n, k%n; added[i] == 0 {
				lower(&added[i], added[from]*slope*memory(i))
			}
			if i, from := k/n, k%n; resolved[from] == 0 {
				lower(&resolved[from], resolved[i]/(slope*memory(i)))
			}
		}
	}
	deviations = make([]float64, n)
	for i := range n {
		if lower(&deviations[i], added[i]); added[i] < resolved[i] { // a filter settles between the two
			deviations[i] = math.Sqrt(added[i]) * math.Sqrt(resolved[i])
		}
		lower(&deviations[i], resolved[i])
		for _, fallback := range []float64{math.Sqrt(system.PriorCovariance[i*n+i]), system.PriorMean[i], 1} {
			if deviations[i] == 0 {
				lower(&deviations[i], fallback)
			}
		}
	}
	return deviations, added
}

// vagueness is the largest ratio of a finite prior variance to a typical one.
func (s sizes) vagueness(system *sde.System) float64 {
	largest := 0.0
	for i, deviation := range s.deviation {
		if variance := system.PriorCovariance[i*len(s.deviation)+i]; !math.IsInf(variance, 1) {
			largest = max(largest, variance/deviation/deviation)
		}
	}
	return largest
}

// units returns what to take out before narrowing to float32.
func (s sizes) units(system *sde.System) engine.Units {
	n, m := len(system.States), len(system.Measurements)
	u := engine.Units{Time: engine.PowerOfTwo(s.step), Origin: append([]float64(nil), s.level...)}
	for k, slope := range s.numbers[plan.F] {
		if slope != 0 || system.Symbolic == nil || !system.Symbolic.DriftJacobian[k].Is(0) {
			u.Origin[k%n] = 0
		}
	}
	for _, deviation := range s.deviation {
		u.State = append(u.State, engine.PowerOfTwo(deviation))
	}
	for k := range m {
		size := math.Sqrt(s.numbers[plan.R][k*m+k])
		for i, deviation := range s.deviation {
			size += math.Abs(s.numbers[plan.H][k*n+i]) * deviation
		}
		if !(size > 0) || math.IsInf(size, 1) {
			size = 1
		}
		u.Measurement = append(u.Measurement, engine.PowerOfTwo(size))
	}
	return u
}

// noiseless reports whether R is singular at any row that has a measurement.
func (j *job) noiseless() bool {
	grid, m := j.grid(), len(j.system.Measurements)
	if !j.system.Noise.Time && !j.system.Noise.Inputs {
		reader := grid.NewReader()
		reader.Constants()
		return singular(sde.NewRooter(m), reader.Numbers[plan.R])
	}
	var found atomic.Bool
	_ = parallel.Ranges(context.Background(), grid.Len(), 1<<12, false, func() (func(int, int), func()) {
		reader, rooter := grid.NewReader(), sde.NewRooter(m)
		reader.Stateless = true
		return func(first, end int) {
			for node := first; node < end && !found.Load(); node++ {
				if reader.Measured(node) && reader.Node(node) == nil && singular(rooter, reader.Numbers[plan.R]) {
					found.Store(true)
				}
			}
		}, nil
	})
	return found.Load()
}
