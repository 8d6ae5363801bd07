package iterate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// Reweighting starts from the normal fit, and ends in the optimum nearest to it. A run of
// outliers at either end of a series has no rows beyond it to pull that fit back, so the
// path follows them, and discounts the good rows where it turns. Such a path is held
// against those that start with the end left out.

// reconsiderEnds tries leaving out 2, 4 and so on up to 64 rows.
func (r *reweighting) reconsiderEnds(ctx context.Context, mostRounds int) error {
	const longestRun = 64
	if r.chain.System.Continuous {
		return nil
	}
	for run := 2; run <= longestRun; run *= 2 {
		for _, atEnd := range []bool{false, true} {
			suspects := slices.DeleteFunc(r.posterior.Sound(), func(i int) bool { return !r.turnsWithin(i, run, atEnd) })
			suspects = slices.DeleteFunc(suspects, func(i int) bool { return r.clearedNearEnd(ctx, i, run, atEnd) })
			better, err := r.tryWithout(ctx, suspects, run, atEnd)
			if err = cmp.Or(err, r.settle(ctx, better, mostRounds)); err != nil {
				return err
			}
		}
	}
	return nil
}

// turnsWithin reports whether the path may turn to follow outliers about that many rows from an end.
// The signs are a discounted row, or an innovation that the process noise had to explain.
func (r *reweighting) turnsWithin(series, run int, atEnd bool) bool {
	// Three deviations, which a good row passes once in 400. Outliers must be a minority.
	const far, leastRowsPerRun = 9, 3
	rows, m, squares := r.chain.Length(series), len(r.chain.System.Measurements), r.cells(r.squares, series)
	worstRow, worst := r.posterior.Innovations[series].Worst()
	for depth := run / 4; depth <= run && run <= max(2, rows*2/leastRowsPerRun) && run+2 < rows; depth++ {
		row := depth
		if atEnd {
			row = rows - 1 - depth
		}
		if row == worstRow && worst > far || slices.ContainsFunc(squares[row*m:][:m], func(square float64) bool { return square > far }) {
			return true
		}
	}
	return false
}

// clearedNearEnd spares a long series the trial if that gains nothing on the rows near the end alone.
func (r *reweighting) clearedNearEnd(ctx context.Context, series, run int, atEnd bool) bool {
	const window = 1 << 10 // sixteen times the longest run
	rows, n, m := r.chain.Length(series), len(r.chain.System.States), len(r.chain.System.Measurements)
	if rows < 8*window {
		return false
	}
	system, first, tables := *r.chain.System, 0, r.posterior.Series(series)
	if atEnd { // what is known of the state there stands in for the rows before
		first = rows - window
		system.PriorMean, system.PriorCovariance = tables[0][first*n:][:n], make([]float64, n*n)
		for i, sd := range tables[1][first*n:][:n] {
			system.PriorCovariance[i*n+i] = sd * sd
		}
	}
	near := r.chain.Series(series).Slice(first, first+window)
	near.Guess = tables[0][first*n:][:window*n]
	s, c := r.Smoother, chain.Of(&system, near)
	s.OnHost, s.Progress = true, nil
	own := s.newReweighting(c, r.posterior.For(c))
	copy(own.weights, r.cells(r.weights, series)[first*m:])
	if own.smooth(ctx, []int{0}) != nil || own.posterior.Errors[0] != nil {
		return false
	}
	better, err := own.tryWithout(ctx, []int{0}, run, atEnd)
	return err == nil && len(better) == 0
}

// tryWithout takes up the path that starts with an end left out, for each series where that costs less, and returns those.
func (r *reweighting) tryWithout(ctx context.Context, chosen []int, run int, atEnd bool) (better []int, err error) {
	// Two rounds take back the good rows. A weight of leftOut is that of a miss by a million
	// deviations, and costs within sameCost are one optimum, reached twice.
	const trialRounds, leftOut, sameCost = 2, 1e-12, 0.1
	if len(chosen) == 0 {
		return nil, nil
	}
	part, m := r.chain.Select(chosen, r.chain.Length), len(r.chain.System.Measurements)
	trial := r.newReweighting(part, r.posterior.For(part))
	trial.Progress = nil
	for k, i := range chosen {
		weights := trial.cells(trial.weights, k)
		copy(weights, r.cells(r.weights, i))
		if trial.solutions[k] = r.solutions[i]; atEnd {
			weights = weights[len(weights)-run*m:]
		}
		copy(weights, slices.Repeat([]float64{leftOut}, run*m))
	}
	if err := cmp.Or(trial.smooth(ctx, trial.posterior.Sound()), trial.settle(ctx, trial.posterior.Sound(), trialRounds)); err != nil {
		return nil, err
	}
	ours, err := r.costs(ctx, chosen)
	if err != nil {
		return nil, err
	}
	usable := trial.posterior.Where(solve.Usable)
	theirs, err := trial.costs(ctx, usable)
	for j, k := range usable {
		if err == nil && theirs[j] < ours[k]-sameCost {
			better = append(better, chosen[k])
			copy(r.cells(r.squares, chosen[k]), trial.cells(trial.squares, k))
			r.solutions[chosen[k]] = trial.solutions[k]
		}
	}
	return better, err
}

// costs returns for each chosen series the energy of its path, with the density's cost in place of its stand-in's.
func (r *reweighting) costs(ctx context.Context, chosen []int) (costs []float64, err error) {
	for _, i := range chosen {
		cost := r.posterior.Innovations[i].Energy
		if r.Reference && r.chain.System.Linear() { // which gives no energy
			one, solver := r.weighted().Select([]int{i}, r.chain.Length), r.Solver
			own := r.posterior.For(one)
			solver.Reference = false
			err = cmp.Or(err, solver.Linear(ctx, one, solve.Likelihood, own))
			cost = own.Innovations[0].Energy
		}
		weights := r.cells(r.weights, i)
		for k, square := range r.cells(r.squares, i) {
			if !math.IsNaN(square) {
				cost += r.Density.Cost(square) - weights[k]*square/2
			}
		}
		costs = append(costs, cost)
	}
	return costs, err
}
