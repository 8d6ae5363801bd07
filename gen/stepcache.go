package gen

import (
	"github.com/bucy-go/bucy/gen/internal/staged"
	"github.com/bucy-go/bucy/internal/expr"
)

// cachedSteps covers the months of a year, and the roundings of a regular spacing.
const cachedSteps = 4

// stepCache holds the steps last used in a block, the latest first, with a column
// of b for each driver. A step that repeats is then computed once.
type stepCache [cachedSteps]struct{ length, A, b, C staged.Cell }

// newStepCache returns nil where a step is cheap, seldom repeats, or does not depend on its length alone.
func (p *part) newStepCache() *stepCache {
	if !p.Looped || len(p.Groups) > 0 || p.plan.Irregular || p.Varying || p.plan.Continuous || p.plan.Collocated || len(p.Rates.Entries) == 0 {
		return nil
	}
	var cache stepCache
	square := p.make.Zero(p.n, p.n)
	for k := range cache { // all start as the step of no length
		c := &cache[k]
		c.length, c.b = p.make.Zero(1, 1).Hold(false), p.make.Zero(p.n, 1+len(p.Forced)).Hold(false)
		c.A, c.C = square.Hold(false), square.Hold(false)
	}
	return &cache
}

// cachedStep brings the step of length h to the front, and returns it.
func (p *part) cachedStep(h *expr.Node) element {
	cache := p.cache
	has := func(k int) *expr.Node { return cache[k].length.Get().Value().Equal(h) }
	cells := func(k int) [4]staged.Cell { return [4]staged.Cell{cache[k].length, cache[k].A, cache[k].b, cache[k].C} }
	p.once(has(0).Not(), func() {
		var found [4]staged.Cell
		var hits, foundBefore [cachedSteps]*expr.Node
		held := p.Const(0)
		for k := range hits {
			hits[k], foundBefore[k] = has(k), held
			held = held.Or(hits[k])
		}
		for m := range found {
			chosen := cells(0)[m].Get()
			for k := 1; k < cachedSteps; k++ {
				chosen = cells(k)[m].Get().Zip(chosen, hits[k].Select)
			}
			found[m] = chosen.Hold(false)
		}
		p.once(held.Not(), func() {
			step := p.seriesStep(h, p.make.Identity(1+len(p.Forced)))
			for m, fresh := range [4]matrix{p.make.Scalar(h), step.A.matrix, step.b, step.C} {
				found[m].Set(fresh)
			}
		})
		for m := range found {
			for k := cachedSteps - 1; k > 0; k-- { // those behind the one that was found stay where they are
				cells(k)[m].Set(cells(k)[m].Get().Zip(cells(k - 1)[m].Get(), foundBefore[k].Select))
			}
			cells(0)[m].Set(found[m].Get())
		}
	})
	front := cache[0]
	return element{
		A: transition{front.A.Get(), true}, b: front.b.Get().Mul(p.drivers()), C: front.C.Get(),
		eta: p.make.Zero(p.n, 1), J: p.make.Zero(p.n, p.n),
	}
}
