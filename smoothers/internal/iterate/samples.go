package iterate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/family"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// widestBin returns the most rows that one sample may stand for.
func (f *filtering) widestBin() int {
	// That many samples draw any path that a screen could show. Narrower bins save too little.
	const fewestSamples, narrowest = 480, 8
	averages := !slices.ContainsFunc(f.chain.System.Densities(), func(d sde.Density) bool { return !family.Counts(d.Family) })
	if width := f.chain.Rows.Rows() / fewestSamples; width >= narrowest && len(f.chain.System.Inputs) == 0 && averages {
		return width
	}
	return 1
}

// samples returns the rows for a filter that only looks for a start: averaged over bins
// of at most width rows, as samples even if observation is continuous, and with empty rows in gaps.
func (f *filtering) samples(ctx context.Context, width int) core.Series {
	rows := f.chain.Series(0)
	if width > 1 || f.chain.System.Continuous {
		rows = average(ctx, f.chain.System, rows, width)
	}
	sampled := *f.chain.System
	sampled.Continuous = false
	timeline := chain.Of(&sampled, rows).Timeline()
	cut, err := timeline.Refine(cutGaps(timeline, f.sizes.Step*float64(width)), nodes.AtStart, false)
	if err != nil || !cut.Refined() { // without nodes the gaps are only harder to cross
		return rows
	}
	return core.Series{Times: cut.Times, Origin: rows.Origin, Values: cut.Values, Weights: cut.Weights, Inputs: cut.NodeInputs()}
}

// average returns a weighted sample for each bin. The first and the last row are bins of
// their own, and bins grow from the start only as fast as what is known does.
func average(ctx context.Context, system *sde.System, rows core.Series, width int) core.Series {
	m, last := len(system.Measurements), rows.Rows()-1
	starts := []int{0}
	for row := 0; row <= last; starts = append(starts, row) {
		row = min(row+max(1, min(width, row/2)), max(last, row+1))
	}
	count := len(starts) - 1
	bins := core.Series{
		Times: make([]float64, count), Origin: rows.Origin, Inputs: rows.Inputs,
		Values: make([]float64, count*m), Weights: make([]float64, count*m),
	}
	_ = parallel.Ranges(ctx, count, 1+(1<<14)/width, false, func() (func(int, int), func()) { // the filter sees to ctx
		return func(first, end int) {
			for bin := first; bin < end; bin++ {
				from, to := starts[bin], starts[bin+1]
				bins.Times[bin] = rows.Times[from] + (rows.Times[to-1]-rows.Times[from])/2
				for j := range m {
					bins.Values[bin*m+j], bins.Weights[bin*m+j] = averageColumn(system, &rows, j, from, to)
				}
			}
		}, nil
	})
	return bins
}

// averageColumn gives NaN if the cells have no weight.
func averageColumn(system *sde.System, rows *core.Series, j, first, end int) (mean, weight float64) {
	m, values, times := len(system.Measurements), rows.Values, rows.Times
	if system.Continuous { // the last row only ends the observation
		end = min(end, len(times)-1)
	}
	for first < end && math.IsNaN(values[first*m+j]) {
		first++
	}
	if first >= end {
		return math.NaN(), 0
	}
	base, sum := values[first*m+j], 0.0
	wraps, weighted, continuous := len(system.Angles) > 0 && system.Angles[j], len(rows.Weights) > 0, system.Continuous
	for k := first; k < end; k++ {
		v, w := values[k*m+j]-base, 1.0
		if math.IsNaN(v) {
			continue
		}
		if wraps {
			v = sde.Wrap(v)
		}
		if continuous {
			w = times[k+1] - times[k]
		}
		if weighted {
			w *= rows.Weights[k*m+j]
		}
		sum, weight = sum+w*v, weight+w
	}
	return base + sum/weight, weight
}

// binsServe reports whether nine bins in ten were short enough to be taken as an instant.
func (f *filtering) binsServe(samples core.Series, rough solve.Rough) bool {
	// A bin may teach the filter a third of what it knows, turn the state by a quarter of a
	// radian, and let the path sag from a straight line by a quarter of a deviation.
	const probes, mostTaught, mostTurn, mostSag = 40, 1.0 / 3, 0.25, 0.25
	timeline := chain.Of(f.chain.System, samples).Timeline()
	r, n, m, failed := timeline.NewReader(), len(f.chain.System.States), len(f.chain.System.Measurements), 0
	r.Path, r.Observed = rough.Means, false
	for probe := range probes {
		node := (probe + probes/4) * (timeline.Len() - 1) / (probes + probes/4) // past the first bins, which are narrow
		if r.Node(node) != nil || r.After(node, 0) != nil {
			failed++
			continue
		}
		v, sd, duration, taught := r.Numbers, rough.SDs[node*n:][:n], timeline.Length(node+1), 0.0
		load := duration * pairRate(v[plan.F], n) / mostTurn
		for i := range n {
			sag := math.Abs(floats.Dot(v[plan.F][i*n:][:n], v[plan.Drift])) * duration * duration / 8
			if sag > 0 {
				load = max(load, sag/(mostSag*sd[i]+1e-3*duration*math.Abs(v[plan.Drift][i])))
			}
			for j := range m {
				if seen := v[plan.H][j*n+i]; seen != 0 && !math.IsNaN(samples.Values[node*m+j]) {
					taught += seen * sd[i] * seen * sd[i] * samples.Weights[node*m+j] / v[plan.R][j*m+j] / float64(m)
				}
			}
		}
		if !(max(load, taught/mostTaught) <= 1) {
			failed++
		}
	}
	return failed <= probes/10
}
