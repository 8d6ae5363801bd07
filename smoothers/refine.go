package smoothers

import (
	"context"
	"fmt"
	"math"

	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// The midpoint rule's error is a series in the square of the step. So the path
// on a grid and on one half as fine give both an estimate of the error and, by
// Richardson's extrapolation, a result of fourth order.

const (
	// substepError is the estimated error allowed before extrapolation, in standard deviations.
	substepError = 0.02
	// negligibleError is the predicted error below which a grid is not checked.
	negligibleError = 1e-4
	mostHalvings    = 14
)

// resolve chooses the substeps and iterates on them.
func (it *iterated) resolve(ctx context.Context) (*solution, error) {
	limit := it.options.Iteration.Limit
	if it.options.Iteration.Exactly > 0 {
		limit = it.options.Iteration.Exactly
	}
	base, checked := it.baseSteps()
	if it.options.Method == Grid {
		return it.aboutGridPath(ctx, base)
	}
	if !checked {
		return it.solve(ctx, base, it.guessGrid, it.guess, limit)
	}
	level, err := it.pilot(ctx, base)
	if err != nil {
		return nil, err
	}
	from, path, iterations := it.guessGrid, it.guess, 0
	for {
		fine, err := it.solve(ctx, halved(base, level), from, path, limit)
		if err != nil {
			return nil, err
		}
		if fine.search.iterations += iterations; !fine.search.converged {
			return fine, nil
		}
		from, path, iterations = fine.grid, fine.tables[0], fine.search.iterations
		coarse, err := it.quietly(ctx, halved(base, level-1), from, path, it.options.Iteration.Limit)
		if err != nil && !ofSeries(err) {
			return nil, err
		}
		difference := 4 * substepError // a grid too coarse to converge on says only that
		if err == nil && coarse.search.converged {
			difference = it.difference(fine, coarse)
		}
		switch {
		case difference <= substepError:
			it.extrapolate(fine, coarse)
			return fine, nil
		case it.options.Iteration.Exactly > 0:
			it.warn(-1, fmt.Sprintf("the substeps leave an error of about %.2g standard deviations, which more iterations or a shorter step would remove", difference))
			return fine, nil
		case level >= mostHalvings:
			return nil, nodes.TooManySubsteps()
		}
		level += halvingsFor(difference)
	}
}

func (it *iterated) quietly(ctx context.Context, steps []int32, from *nodes.Timeline, path []float64, limit int) (*solution, error) {
	it.quiet = true
	defer func() { it.quiet = false }()
	return it.solve(ctx, steps, from, path, limit)
}

// pilot finds from one linear solve on each of two grids how often to halve the
// steps. The iteration can then stay on one grid, where its cost only falls.
func (it *iterated) pilot(ctx context.Context, base []int32) (int, error) {
	var solutions [2]*solution
	for level := range solutions {
		var err error
		if solutions[level], err = it.quietly(ctx, halved(base, level), it.guessGrid, it.guess, 0); err != nil {
			return 0, err
		}
	}
	if difference := 2 * it.difference(solutions[1], solutions[0]); difference > substepError {
		return 1 + halvingsFor(difference), nil
	}
	return 1, nil
}

func halvingsFor(difference float64) int {
	return int(max(1, min(3, math.Ceil(math.Log2(difference/substepError)/2))))
}

func halved(steps []int32, times int) []int32 {
	finer := make([]int32, len(steps))
	for row, count := range steps {
		finer[row] = int32(min(int64(count)<<times, 2*nodes.MostSubsteps))
	}
	return finer
}

// baseSteps returns the coarsest steps to consider (nil: one per row), and whether their error needs checking.
func (it *iterated) baseSteps() (steps []int32, checked bool) {
	grid, s, longest := it.grid(), it.system, it.options.Integration.MaxStep
	collocated := plan.Collocates(s, it.options.Integration.Euler)
	if !collocated && !s.Continuous || grid.Len() == 1 {
		return nil, false
	}
	if !it.options.Integration.Euler {
		widest := 0.0
		for row, time := range grid.Times[1:] {
			if step := time - grid.Times[row]; step > widest {
				widest = step
			}
		}
		drift, filter, speed := it.rates(grid)
		rate, span := max(drift, filter), grid.Times[grid.Len()-1]-grid.Times[0]
		explicit := s.Drift.Time || s.Diffusion.Time || s.Measure.Time || s.Noise.Time
		checked = explicit || !(widest*widest*rate*(rate+speed)*math.Sqrt(1+rate*span) <= negligibleError)
		if auto := min(1.5*it.sizes.step, 1/drift); checked && (longest == 0 || auto < longest) {
			// A gap is cut like the rest, as far as the limit allows for refining afterwards.
			longest = max(auto, min(1/drift, span*64/nodes.MostSubsteps))
		}
	}
	if longest == 0 {
		return nil, checked
	}
	return grid.Steps(longest), checked
}

// rates returns, from a sample of the starting path, the fastest rate of the
// drift and of the filter, and the highest speed in standard deviations.
func (it *iterated) rates(grid *nodes.Timeline) (drift, filter, speed float64) {
	const samples = 64
	r, n, m, sd := grid.NewReader(), len(it.system.States), len(it.system.Measurements), it.typical
	r.Path, r.Observed = it.out.Estimate.Means, false
	for node := 0; node < grid.Len(); node += 1 + grid.Len()/samples {
		if r.Node(node) != nil || r.After(node, 0) != nil {
			filter = math.Inf(1)
			continue
		}
		v := r.Numbers
		drift = max(drift, plan.Rate(v[plan.F], n))
		for i := range n {
			rate := v[plan.Q][i*n+i] / (sd[i] * sd[i])
			for k, slope := range v[plan.F][i*n:][:n] {
				rate += math.Abs(slope) * sd[k] / sd[i]
			}
			for k := 0; k < m && it.system.Continuous; k++ {
				rate += v[plan.H][k*n+i] * sd[i] * v[plan.H][k*n+i] * sd[i] / v[plan.R][k*m+k]
			}
			filter, speed = max(filter, rate), max(speed, math.Abs(v[plan.Drift][i])/sd[i])
		}
	}
	return drift, filter, speed
}

// difference estimates the error of fine at the rows, in standard deviations.
func (it *iterated) difference(fine, coarse *solution) float64 {
	n, largest := len(it.system.States), 0.0
	for row := range it.rows.Rows() {
		a, b := fine.grid.Node(row)*n, coarse.grid.Node(row)*n
		for i := range n {
			scale := max(fine.tables[1][a+i], 1e-3*it.typical[i])
			for _, t := range []int{0, 1} {
				largest = max(largest, math.Abs(fine.tables[t][a+i]-coarse.tables[t][b+i])/scale/3)
			}
		}
	}
	if math.IsNaN(largest) {
		return math.Inf(1)
	}
	return largest
}

// extrapolate takes the error of second order out of fine's rows.
func (it *iterated) extrapolate(fine, coarse *solution) {
	n := len(it.system.States)
	better := func(f, c float64) float64 { return f + (f-c)/3 }
	for row := range it.rows.Rows() {
		a, b := fine.grid.Node(row), coarse.grid.Node(row)
		sds := fine.tables[1][a*n:][:n]
		for i := range n {
			fine.tables[0][a*n+i] = better(fine.tables[0][a*n+i], coarse.tables[0][b*n+i])
			ratio := 1.0
			if corrected := better(sds[i], coarse.tables[1][b*n+i]); corrected > 0 && sds[i] > 0 {
				ratio, sds[i] = corrected/sds[i], corrected
			}
			// Keeping the correlations keeps the covariance positive semi-definite.
			for k := 0; k < n && it.options.Covariances; k++ {
				fine.tables[2][(a*n+i)*n+k] *= ratio
				fine.tables[2][(a*n+k)*n+i] *= ratio
			}
		}
	}
	fine.logLikelihood = better(fine.logLikelihood, coarse.logLikelihood)
}
