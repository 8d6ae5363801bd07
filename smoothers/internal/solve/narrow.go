package solve

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

// unitsOf returns what to take out of a linear problem before narrowing it to float32.
func unitsOf(s chain.Sizes, system *sde.System) engine.Units {
	n, m := len(system.States), len(system.Measurements)
	u := engine.Units{Time: linalg.PowerOfTwo(s.Step), Origin: append([]float64(nil), s.Level...)}
	for k, slope := range s.Numbers[plan.F] {
		if slope != 0 || system.Symbolic == nil || !system.Symbolic.DriftJacobian[k].Is(0) {
			u.Origin[k%n] = 0
		}
	}
	for _, deviation := range s.Deviation {
		u.State = append(u.State, linalg.PowerOfTwo(deviation))
	}
	for k := range m {
		size := math.Sqrt(s.Numbers[plan.R][k*m+k])
		for i, deviation := range s.Deviation {
			size += math.Abs(s.Numbers[plan.H][k*n+i]) * deviation
		}
		if !(size > 0) || math.IsInf(size, 1) {
			size = 1
		}
		u.Measurement = append(u.Measurement, linalg.PowerOfTwo(size))
	}
	return u
}

// doubtRates doubts a float32 result that rounding the drift could have moved. No
// seam shows that, as both routes share it, and it builds up for as long as the
// filter remembers: an oscillator with no noise slowly loses its phase.
func (p *Posterior) doubtRates(c *chain.Chain, series int, sizes chain.Sizes) error {
	// Allowed is float32's limit at a seam. Rows are sampled, but for those after a gap.
	const rounding, allowed, samples, gap = 0x1p-25, 0.01, 64, 16
	estimate, first, end := &p.Estimate, c.Starts[series], c.Starts[series+1]
	times, n, drift := c.Rows.Times, estimate.States, sizes.Numbers[plan.F]
	var rows []int
	for row := end - 1; row > first; row -= 1 + (end-first)/samples {
		rows = append(rows, row)
	}
	before, long := times[first], gap*sizes.Step
	for k, time := range times[first:end] {
		if time-before >= long {
			rows = append(rows, first+k)
		}
		before = time
	}
	slices.Sort(rows)
	for _, row := range rows {
		step := times[row] - times[row-1]
		for i, sd := range estimate.SD(row) {
			speed := 0.0
			for k, mean := range estimate.Mean(row) {
				speed += math.Abs(drift[i*n+k] * mean)
			}
			steps := sd / sizes.Added[i] * sd / sizes.Added[i]
			memory := min(max(step, steps*sizes.Step), times[end-1]-times[first], 1/math.Abs(drift[i*n+i]))
			if sd > 0 && rounding*speed*memory > allowed*sd {
				return &Doubt{lostDigits, row - first, "rounding the drift could have moved the result"}
			}
		}
	}
	return nil
}
