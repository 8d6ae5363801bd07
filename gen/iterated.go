package gen

import (
	"math"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// iteratedUpdate takes in a row by Gauss-Newton steps, each halved until it brings the measurements
// nearer. With stand-ins the prior counts too. A Rough filter reports the surprise of the row as Squares.
func (p *part) iteratedUpdate(mean matrix, predicted element) (element, marginals, matrix) {
	mostTries, settled := p.patience()
	zero, one, column := p.Const(0), p.Const(1), p.make.Zero(p.n, 1)
	result, change, best, variance := predicted.hold(false), column.Hold(false), column.Hold(false), column.Hold(false)
	lowest, surprise, cells := p.NewVariable(p.Const(math.Inf(1))), p.NewVariable(p.Const(math.Inf(1))), p.NewVariable(zero)
	tries, pending := p.NewVariable(zero), p.NewVariable(one)
	// Twice the prior's cost at change and at best. After a halving it is a bound, which still shows a way down.
	priorCost, bestPriorCost := p.NewVariable(zero), p.NewVariable(zero)
	p.While(pending, func() {
		offset, e := change.Get().Computed(), predicted
		batches := p.searching().measurementsAt(entries(mean.Add(offset)))
		misfit := p.totalMisfit(batches, column)
		squares, rest, count := p.NewVariable(zero), p.NewVariable(zero), p.NewVariable(zero)
		e.b = offset.Map((*expr.Node).Neg)
		e, _ = p.searching().absorb(e, batches, nil, func(v innovation) {
			p.Store(squares, p.Load(squares).Add(v.square()))
			p.Store(count, p.Load(count).Add(p.flag(v.counts())))
			if v.standIn != nil {
				p.Store(rest, p.Load(rest).Add(v.standIn.rest).Add(p.flag(v.counts()).Scale(math.Log(2*math.Pi))))
			}
		})
		m, _ := p.filtered(e)
		if len(p.StandIns) > 0 {
			misfit = misfit.Add(p.Load(priorCost))
		}
		better := misfit.Sub(one).LessEq(p.Load(lowest)).And(p.finite(p.Load(squares)))
		near := p.make.All(p.n, func(i ir.Index) *expr.Node {
			return m.mean.Get(i).Square().LessEq(m.variance.Get(i).Scale(settled * settled).Add(mean.Get(i).Scale(1e-9).Square()))
		})
		reached := offset
		if !p.plan.Opaque && !usesPath(p.H) && len(p.StandIns) == 0 { // one step is exact
			near, reached = one, offset.Add(m.mean)
		}
		least := p.Load(squares).Sub(p.solveUnknowns(e).mean.Dot(e.eta))
		if len(p.StandIns) > 0 {
			reached = offset.Add(m.mean.Map(func(step *expr.Node) *expr.Node { return p.when(near, step) }))
			here, there := p.Load(priorCost), least.Add(p.Load(rest)).Sub(p.totalMisfit(batches, m.mean)).Max(zero)
			p.Store(priorCost, better.Select(there, here.Add(p.Load(bestPriorCost)).Scale(0.5)))
			p.Store(bestPriorCost, better.Select(here, p.Load(bestPriorCost)))
		}
		p.Store(surprise, better.Select(least.Max(zero), p.Load(surprise)))
		p.Store(cells, better.Select(p.Load(count), p.Load(cells)))
		p.Store(lowest, better.Select(misfit, p.Load(lowest)))
		result.set(e.or(result.get(), better))
		variance.Set(m.variance.Zip(variance.Get(), better.Select))
		best.Set(reached.Zip(best.Get(), better.Select))
		change.Set(offset.Add(m.mean).Zip(offset.Add(best.Get()).Times(p.Const(0.5)), better.Select))
		p.Store(tries, p.Load(tries).Add(one))
		again := better.And(near).Not().And(p.finite(p.Load(lowest))).And(p.Load(tries).Less(p.Const(mostTries)))
		p.Store(pending, p.flag(again))
	})
	if p.plan.Rough {
		p.report(plan.Squares, p.Load(surprise).Add)
		p.report(plan.Count, p.Load(cells).Add)
	}
	return result.get(), marginals{mean: mean.Add(best.Get()), variance: variance.Get(), terms: column, unsettled: zero}, p.make.Zero(p.n, 1)
}

// patience returns the most steps for a row, and the one in deviations that counts as none.
func (p *part) patience() (mostTries, settled float64) {
	switch {
	case len(p.StandIns) == 0: // where that many do not settle it, more seldom do, and the smoother has its own
		return 24, 0.1
	case p.plan.Rough: // a step gains only a factor of e on a rate that is far too high, and one more is taken after the last
		return 100, 0.5
	}
	return 100, 0.03
}

// searching returns the part as it is while it looks for a mode: cautious, and with no checks on what it tries.
func (p *part) searching() *part {
	if p.plan.Rough {
		return p
	}
	quiet, cautious := *p.kernel, *p
	quiet.reports, cautious.kernel, cautious.safe = nil, &quiet, true
	return &cautious
}

func (p *part) totalMisfit(batches []batch, change matrix) *expr.Node {
	total := p.Const(0)
	for _, b := range batches {
		total = total.Add(p.make.Sum(b.count, func(j ir.Index) *expr.Node { return p.misfit(b.at(j), change) }))
	}
	return total
}
