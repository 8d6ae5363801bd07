package gen

import (
	"math"

	"github.com/bucy-go/bucy/gen/internal/staged"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// substep is one attempt of a flow.
type substep struct {
	flowState
	// At the end the drift is f with Jacobian F. Damping is (I - tau F)^-1 for the shortest parts.
	end, f, F, damping matrix
	// excess is the error over that allowed, and stretch the factor on the length to try next.
	excess, stretch *expr.Node
}

// tableau holds a result for each order, of those quantities that are wanted.
type tableau struct {
	*integrator
	shape  flowState
	wanted []int
	arrays [flowQuantities]ir.Place
}

func (g *integrator) newTableau() tableau {
	t := tableau{integrator: g, shape: g.carried, wanted: []int{flowMove, flowFirstSlope, flowLastSlope}}
	if !g.control.IsZero() {
		t.wanted = append(t.wanted, flowSteered)
	}
	if g.linearised {
		t.wanted = append(t.wanted, flowChange)
	}
	for _, q := range t.wanted {
		t.arrays[q] = g.NewArray(ir.Array, highestOrder*g.n*t.shape[q].Cols)
	}
	return t
}

func (t tableau) place(q int, row ir.Index) ir.Place {
	return t.arrays[q].Plus(row.Times(t.n * t.shape[q].Cols))
}

func (t tableau) get(row ir.Index) flowState {
	state := t.shape
	for _, q := range t.wanted {
		state[q] = t.make.Stored(t.place(q, row), t.n, t.shape[q].Cols)
	}
	if t.linearised {
		state[flowChange] = t.masked(state[flowChange])
	}
	return state
}

func (t tableau) set(row ir.Index, state flowState) {
	for _, q := range t.wanted {
		m := state[q]
		if q != flowChange || t.Looped {
			m.StoreAt(t.place(q, row))
			continue
		}
		for k, reached := range t.Reach {
			if reached {
				t.Store(t.place(q, row).Plus(ir.At(k)), m.At(ir.At(k/t.n), ir.At(k%t.n)))
			}
		}
	}
}

// extrapolate is Neville's scheme in place: given a new row j, it leaves the
// highest order in row 0 and the next lower in row 1.
func (t tableau) extrapolate(j ir.Index) {
	t.Loop(ir.At(0), j, 1, func(back ir.Index) {
		k := j.Plus(back.Times(-1)).Shift(-1)
		weight := t.Number(k.Shift(1)).Div(t.Number(back.Shift(1)))
		coarse, fine := t.get(k), t.get(k.Shift(1))
		better := t.shape
		for _, q := range t.wanted {
			better[q] = t.make.View(t.n, fine[q].Cols, func(i, j ir.Index) *expr.Node {
				value := fine[q].At(i, j)
				return value.Add(value.Sub(coarse[q].At(i, j)).Mul(weight))
			})
		}
		t.set(k, better)
	})
}

// euler fills row j with the result of j + 1 parts, and returns their damping.
func (t tableau) euler(j ir.Index) matrix {
	tau := t.h.Div(t.Number(j.Shift(1)))
	// A pivot near zero spoils only this attempt: the orders disagree, and a shorter one follows.
	damping := t.make.Identity(t.n).Sub(t.F.Times(tau)).InverseNearIdentity().Computed()
	start := t.carried
	start[flowFirstSlope], _ = t.driftAt(t.x.AddMul(damping, t.f.Add(t.control).Times(tau)), t.elapsed.Add(tau))
	t.set(j, start)
	t.Loop(ir.At(0), j.Shift(1), 1, func(i ir.Index) {
		now := t.get(j)
		f, F := t.driftAt(t.x.Add(now[flowMove]), t.elapsed.Add(tau.Mul(t.Number(i))))
		step := func(from, slope matrix) matrix { return from.AddMul(damping, slope.Times(tau)) }
		now[flowLastSlope] = damping.Mul(f.Add(t.control))
		now[flowMove] = now[flowMove].Add(now[flowLastSlope].Times(tau))
		if !t.control.IsZero() {
			now[flowSteered] = step(now[flowSteered], t.control.AddMul(F, now[flowSteered]))
		}
		if t.linearised {
			now[flowChange] = step(now[flowChange], F.AddMul(F, now[flowChange]))
		}
		t.set(j, now)
	})
	return damping
}

// substep raises the order until the error is small enough, or no order is left.
func (g *integrator) substep() substep {
	one := g.Const(1)
	t, limit := g.newTableau(), g.roundingLimits()
	damping := g.make.Identity(g.n).Hold(false)
	excess, order := g.NewVariable(g.Const(math.Inf(1))), g.NewVariable(one)
	g.Loop(ir.At(0), ir.At(highestOrder), 1, func(j ir.Index) {
		// An attempt that has left the model's domain is NaN, and ends at once.
		g.once(one.Less(g.Load(excess)).And(g.Load(order).Less(limit.order)), func() {
			damping.Set(t.euler(j))
			t.extrapolate(j)
			g.once(g.Const(0).Less(g.Number(j)), func() {
				reached, now := g.Number(j.Shift(1)), g.excess(t.get(ir.At(0)), t.get(ir.At(1)), limit.floor)
				// Each order gains a little more than the last, so one that would end ten times short at this pace is given up.
				foreseen := now.Mul(g.Apply(expr.Pow, least(now.Div(g.Load(excess)), one), limit.order.Sub(reached))).Scale(0.1)
				hopeless := g.Const(3).Less(reached).And(one.Less(foreseen))
				g.Store(excess, hopeless.Select(foreseen, now))
				g.Store(order, hopeless.Select(limit.order, reached))
			})
		})
	})
	return g.conclude(t.get(ir.At(0)), damping, limit, g.Load(excess), g.Load(order))
}

// conclude checks the slopes at both ends against those extrapolated from within. A
// kink or a switch in the drift that is nearer an end than any part shows only there.
func (g *integrator) conclude(best flowState, damping staged.Cell, limit limits, excess, order *expr.Node) substep {
	const oneSided = 10 // a slope extrapolated from one side is about this much rougher than the move
	s := substep{flowState: best, end: g.x.Add(best[flowMove]), damping: damping.Get()}
	s.f, s.F = g.driftAt(s.end, g.elapsed.Add(g.h))

	// A fast mode's first slope is no guide to what follows, and is damped twice more.
	first := s.damping.Mul(s.damping.Mul(g.f.Sub(best[flowFirstSlope])))
	missed := s.damping.Mul(first).Zip(s.damping.Mul(s.f.Add(g.control).Sub(best[flowLastSlope])), func(a, b *expr.Node) *expr.Node {
		return a.Abs().Add(b.Abs()).Mul(g.h.Div(order).Scale(1.0 / oneSided))
	})
	s.excess = g.worst(excess, g.n, func(i ir.Index) *expr.Node { return missed.Get(i).Div(g.allowed(i, best[flowMove], limit.floor)) })
	// Orders left unused allow a longer substep than the error alone would.
	spare := g.when(s.excess.LessEq(g.Const(1)), limit.order.Sub(order).Scale(0.5))
	s.stretch = least(g.Apply(expr.Pow, s.excess, g.Const(-1).Div(order)).Mul(spare.Add(g.Const(0.8))), g.Const(5))
	return s
}

// worst raises a number to the largest size among n others. Any NaN stays.
func (g *integrator) worst(start *expr.Node, n int, of func(ir.Index) *expr.Node) *expr.Node {
	return g.make.Accumulate(n, start, func(i ir.Index, worst *expr.Node) *expr.Node {
		size := of(i).Abs()
		return size.Equal(size).Select(worst.Max(size), size)
	})
}

// excess compares two orders.
func (g *integrator) excess(best, next flowState, floor matrix) *expr.Node {
	excess := g.worst(g.Const(0), g.n, func(i ir.Index) *expr.Node {
		return best[flowMove].Get(i).Sub(next[flowMove].Get(i)).Div(g.allowed(i, best[flowMove], floor))
	})
	if !g.linearised {
		return excess
	}
	return g.worst(excess, g.n, func(i ir.Index) *expr.Node {
		return g.worst(g.Const(0), g.n, func(j ir.Index) *expr.Node {
			entry := best[flowChange].At(i, j)
			allowed := g.deviation.Get(i).Div(g.deviation.Get(j)).Add(entry.Abs()).Scale(g.slope)
			return entry.Sub(next[flowChange].At(i, j)).Div(allowed)
		})
	})
}

// magnifiedRounding is a little over what the highest order makes of one rounding.
const magnifiedRounding = 1e-12

// allowed returns the error that state i may have after a move.
func (g *integrator) allowed(i ir.Index, move, floor matrix) *expr.Node {
	before, after := g.x.Get(i).Abs(), g.x.Get(i).Add(move.Get(i)).Abs()
	// A state that grows from next to nothing needs all its digits, and one that dies away does not.
	faded := g.when(after.Less(before), g.deviation.Get(i).Scale(g.size))
	return least(g.deviation.Get(i).Scale(g.accuracy.deviation), before.Max(after).Scale(g.size).Add(faded)).
		Add(move.Get(i).Abs().Scale(magnifiedRounding)).Add(floor.Get(i))
}

// limits are what rounding leaves of a substep's accuracy.
type limits struct {
	// floor is the error below which no substep can go, and order the highest that is of use.
	floor matrix
	order *expr.Node
}

// roundingLimits allows for the rounding of the states and of t in the drift. A state that starts at
// zero and grows as a high power of t has no size to go by, and is held to a sliver of its deviation.
func (g *integrator) roundingLimits() limits {
	abs := (*expr.Node).Abs
	terms, order := g.F.Map(abs).Mul(g.x.Map(abs)), g.Const(highestOrder)
	noise := terms.Times(g.Const(magnifiedRounding))
	if g.Timed {
		// The nudge changes t in its last digits. Millions of radians from t = 0, the highest order would
		// magnify that into the drift's first six digits. Order 4 magnifies it a hundredth as much.
		const nudge, tolerable, lowOrder, lowShare = 0x1p-50, 1e-6, 4, 0.01
		t := g.stepStart().Abs().Add(g.elapsed)
		later, _ := g.driftAt(g.x, g.elapsed.Add(t.Scale(nudge)))
		clock := later.Sub(g.f).Map(abs).Times(g.Const(magnifiedRounding / nudge))
		harmless := terms.Add(g.f.Map(abs)).Times(g.Const(tolerable))
		noise = noise.Add(clock.Zip(harmless, func(clock, harmless *expr.Node) *expr.Node {
			return least(clock, harmless.Max(clock.Scale(lowShare)))
		}))
		order = g.make.All(g.n, func(i ir.Index) *expr.Node { return clock.Get(i).LessEq(harmless.Get(i)) }).Select(order, g.Const(lowOrder))
	}
	return limits{g.make.Vector(g.n, func(i ir.Index) *expr.Node {
		felt := g.h.Div(g.Const(1).Add(g.F.At(i, i).Abs().Mul(g.h))) // a fast state soon forgets
		return noise.Get(i).Mul(felt).Add(g.deviation.Get(i).Scale(1e-5 * g.size))
	}), order}
}
