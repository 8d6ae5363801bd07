package chain

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// Sizes are the rough magnitudes of a problem, in its own units. They steer
// choices that are all exact in exact arithmetic, and say what counts as rounding.
type Sizes struct {
	// Step is a typical one, and Deviation a state's after a few of them.
	Step      float64
	Deviation []float64
	// Added is the deviation that a step's noise adds to each state, and Resolved
	// what a few rows' measurements resolve of it. Each is 0 if there is none.
	Added, Resolved []float64
	// Level is a value near each state's, and Numbers the model at one node.
	Level   []float64
	Numbers *plan.Numbers
	// Exact says that some measurement may have no noise.
	Exact bool
}

// Measure sizes up a timeline, about a path if the model is nonlinear.
func Measure(timeline *nodes.Timeline, path []float64) Sizes {
	system, reader := timeline.System, timeline.NewReader()
	reader.Path, reader.Observed = path, false
	const furthest = 1000 // any row will do for rough sizes, so a long gap is not searched to its end
	node := 0
	for node < min(timeline.Len()-1, furthest) && !timeline.Measured(node) {
		node++
	}
	// Any fault is found and reported later, and leaves a size at its fallback.
	reader.Constants()
	_ = reader.Node(node)
	_ = reader.After(node, 0)
	s := Sizes{Step: timeline.TypicalStep(), Numbers: reader.Numbers, Level: append([]float64(nil), system.PriorMean...)}
	s.Exact = !system.Noise.Time && !system.Noise.Inputs && singular(linalg.NewRooter(len(system.Measurements)), s.Numbers[plan.R])
	s.Deviation, s.Added, s.Resolved = s.deviations(system)
	n, m := len(system.States), len(system.Measurements)
	for k, y := range timeline.Values[node*m:][:m] {
		if i, alone := onlyEntry(s.Numbers[plan.H][k*n:][:n]); alone && y-y == 0 && path == nil {
			s.Level[i] = (y - s.Numbers[plan.Measure][k]) / s.Numbers[plan.H][k*n+i]
		}
	}
	if path != nil {
		copy(s.Level, path)
	} else if !linalg.Finite(s.Level) {
		copy(s.Level, system.PriorMean)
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

func singular(rooter *linalg.Rooter, noise []float64) bool {
	_, reason := rooter.Check(noise, true)
	return reason != ""
}

// deviations takes for each state the smaller of what the noise adds in a step and
// what the measurements resolve, following each along the chains of the drift.
func (s Sizes) deviations(system *sde.System) (deviations, added, resolved []float64) {
	n, m, v := len(system.States), len(system.Measurements), s.Numbers
	added, resolved = make([]float64, n), make([]float64, n)
	lower := func(dst *float64, value float64) {
		if value = math.Abs(value); value > 0 && value-value == 0 && (*dst == 0 || value < *dst) {
			*dst = value
		}
	}
	memory := func(i int) float64 { return min(s.Step, 1/math.Abs(v[plan.F][i*n+i])) }
	for i := range n {
		lower(&added[i], math.Sqrt(v[plan.Q][i*n+i]*memory(i)))
		for k := range m {
			noise := v[plan.R][k*m+k]
			if system.Continuous {
				noise /= s.Step
			}
			lower(&resolved[i], math.Sqrt(noise)/v[plan.H][k*n+i])
		}
	}
	for spreads := true; spreads; {
		spreads = false
		reach := func(dst *float64, value float64) {
			if *dst == 0 {
				lower(dst, value)
				spreads = spreads || *dst != 0
			}
		}
		for k, slope := range v[plan.F] {
			if slope != 0 {
				i, from := k/n, k%n
				reach(&added[i], added[from]*slope*memory(i))
				reach(&resolved[from], resolved[i]/(slope*memory(i)))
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
	return deviations, added, resolved
}

// Vagueness is the largest ratio of a finite prior variance to a typical one.
func (s Sizes) Vagueness(system *sde.System) float64 {
	largest := 0.0
	for i, deviation := range s.Deviation {
		if variance := system.PriorCovariance[i*len(s.Deviation)+i]; !math.IsInf(variance, 1) {
			largest = max(largest, variance/deviation/deviation)
		}
	}
	return largest
}

// Floors returns the information about each state's start that the rounding of
// the model's own numbers could give. An oscillator's phase is only known to the
// rounding of all that it has turned, so a state that the rows should never see
// leaks that share of itself into one that they do.
func (s Sizes) Floors(timeline *nodes.Timeline) []float64 {
	// A frequency has taken a few roundings, and its step some more. Past the
	// largest floor, noise from other states could make a seen one look as faint.
	const rounding, largest = 64 * 0x1p-53, 1e-10
	n, F := len(s.Deviation), s.Numbers[plan.F]
	var floors []float64
	for k, slope := range F {
		i, other := k/n, k%n
		squared, size := -slope*F[other*n+i], max(s.Resolved[i], s.Added[i])
		if i == other || !(squared > 0) || size == 0 {
			continue
		}
		if floors == nil {
			floors = make([]float64, n)
		}
		count := float64(timeline.Len()) / float64(timeline.Series())
		span := min(max(count*s.Step, timeline.Times[timeline.Starts[1]-1]-timeline.Times[0]), 1/math.Abs(F[i*n+i]+F[other*n+other]))
		leak := rounding * max(1, span*math.Sqrt(squared))
		floors[i] = max(floors[i], min(leak*leak*count, largest)/size/size)
	}
	return floors
}

// Noisy reports whether the model has any process noise.
func (s Sizes) Noisy(system *sde.System) bool {
	return system.Diffusion.Varies() || system.Diffusion.Nonlinear || slices.ContainsFunc(s.Numbers[plan.Q], func(q float64) bool { return q != 0 })
}
