package gen

import (
	"math"

	"github.com/bucy-go/bucy/gen/internal/staged"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// The flow of dx/dt = f(x, t) + u over one step, in substeps of its own choosing.
// Each substep is the linearly implicit Euler method,
//
//	x' = x + (I - tau F)^-1 tau (f(x) + u),
//
// run with 1, 2, 3, ... parts and extrapolated to parts of no length until two
// orders agree (Deuflhard, 1985). It damps fast modes at any length, and needs no
// Newton iteration. The derivatives of the end by the start and by u go the same way.

// highestOrder is where extrapolation has magnified rounding 3,000 times.
const highestOrder = 8

// accuracy is what a flow may get wrong in a substep. The estimates of the error
// are those of one order lower, so the result is some ten times better.
type accuracy struct {
	// A state's error may be a share of its deviation, but no more than a share of its size.
	deviation, size float64
	// slope is the error allowed in the derivatives, with states in deviations.
	slope float64
	// bend is the share by which F and Q may change while the noise is integrated.
	bend float64
	// substeps is the most to take.
	substeps float64
}

// flowRequest says what to integrate.
type flowRequest struct {
	accuracy
	// The flow starts at the state start, from into a step of that length.
	start        matrix
	from, length *expr.Node
	// control is u, and deviation the scale of each state.
	control, deviation matrix
	// linearised asks for the element and not only the end.
	linearised bool
}

// flowResult is NaN if the flow leaves the model's domain or runs out of substeps.
type flowResult struct {
	// steered is what the control added to the end, to first order.
	end, steered matrix
	A            transition
	C            matrix
}

// The quantities that are extrapolated. A substep's move and its slopes at both ends start afresh, and the others carry on.
const (
	flowMove = iota
	flowFirstSlope
	flowLastSlope
	flowSteered
	flowChange
	flowQuantities
)

type flowState [flowQuantities]matrix

// flow integrates in single words even among pairs, since its truncation is far above rounding.
func (p *part) flow(r flowRequest) (result flowResult) {
	p.Plain(func() { result = (&integrator{part: p, flowRequest: r}).run() })
	return result
}

type integrator struct {
	*part
	flowRequest
	// The substep of length h starts at x, elapsed into the step, where the drift is f with Jacobian F.
	h, elapsed *expr.Node
	x, f, F    matrix
	carried    flowState
}

// masked restores the zeros of a step's A - I, which holding it in a loop hides.
func (g *integrator) masked(change matrix) matrix {
	if g.Looped {
		return change
	}
	return g.make.Tabulate(g.n, g.n, func(i, j ir.Index) *expr.Node {
		return pick(g.Reach[i.Offset*g.n+j.Offset], change.At(i, j), g.Const(0))
	})
}

func (g *integrator) run() flowResult {
	zero, one := g.Const(0), g.Const(1)
	column, square := g.make.Zero(g.n, 1), g.make.Zero(g.n, g.n)
	x, steered, change, C := g.start.Hold(false), column.Hold(false), square.Hold(false), square.Hold(true)
	first := g.length.Sub(g.from)
	if g.Timed { // no period divides both the golden section and the whole
		first = first.Scale(2 - math.Phi)
	}
	elapsed, next, taken := g.NewVariable(g.from), g.NewVariable(first), g.NewVariable(zero)
	pending := g.NewVariable(g.flag(g.from.Less(g.length)))
	g.While(pending, func() {
		running := g.Load(pending).Equal(one)
		g.elapsed, g.x = g.Load(elapsed), x.Get().Computed()
		left := g.length.Sub(g.elapsed)
		last := left.LessEq(g.Load(next).Scale(1.1))
		g.h = g.when(running, last.Select(left, g.Load(next)))
		g.f, g.F = g.driftAt(g.x, g.elapsed)
		g.carried = flowState{column, column, column, column, square}
		if g.linearised {
			g.carried[flowChange] = g.masked(change.Get())
		}
		if !g.control.IsZero() {
			g.carried[flowSteered] = steered.Get()
		}

		s := g.substep()
		accepted := running.And(s.excess.LessEq(one))
		keep := func(cell staged.Cell, fresh matrix) { cell.Set(fresh.Zip(cell.Get(), accepted.Select)) }
		if g.linearised && g.noisy() {
			bend := g.bend(s)
			accepted = accepted.And(bend.LessEq(one))
			s.stretch = least(s.stretch, g.Const(0.8).Div(bend))
			keep(C, g.addNoise(C.Get(), s))
		}
		keep(x, s.end)
		keep(steered, s.flowState[flowSteered])
		keep(change, s.flowState[flowChange])

		reached, count := accepted.Select(last.Select(g.length, g.elapsed.Add(g.h)), g.elapsed), g.Load(taken).Add(one)
		g.Store(elapsed, reached)
		g.Store(taken, count)
		g.Store(next, g.h.Mul(g.Const(0.1).Max(s.stretch))) // which turns NaN into a tenth
		g.Store(pending, g.flag(running.And(reached.Less(g.length)).And(g.hopeful(count, reached))))
	})
	failure := g.flag(g.Load(elapsed).Less(g.length)).Neg().Sqrt() // NaN if it stopped short
	result := flowResult{end: x.Get().Map(failure.Add).Computed(), steered: column, A: transition{square, true}, C: square}
	if !g.control.IsZero() {
		result.steered = steered.Get()
	}
	if g.linearised {
		result.A.matrix = g.masked(change.Get())
	}
	if g.linearised && g.noisy() {
		result.C = C.Get()
	}
	return result
}

// hopeful reports whether the step can still end within its substeps. A stiff
// start takes hundreds to get going, so the pace is only judged after more.
func (g *integrator) hopeful(count, reached *expr.Node) *expr.Node {
	const unjudged = 1 << 10
	onPace := count.Mul(g.length.Sub(g.from)).LessEq(reached.Sub(g.from).Scale(g.substeps))
	advances := g.elapsed.Less(g.elapsed.Add(g.h)).And(g.length.Scale(1e-30).Less(g.h))
	defined := g.make.All(g.n, func(i ir.Index) *expr.Node { return g.finite(g.f.Get(i)) })
	if g.plan.Sequential { // a wrong state can be far harder to follow than the true one, and is not worth it
		const mostOnTrial = 1 << 8
		advances = advances.And(count.Less(g.Const(mostOnTrial)).Or(g.field(ir.Trial).Equal(g.Const(0))))
	}
	return defined.And(advances).And(count.Less(g.Const(unjudged)).Or(onPace))
}

func (k *kernel) flag(holds *expr.Node) *expr.Node { return holds.Select(k.Const(1), k.Const(0)) }

func (k *kernel) finite(x *expr.Node) *expr.Node { return x.Abs().Less(k.Const(math.Inf(1))) }

// least returns a unless b is less, so that NaN passes through in a only.
func least(a, b *expr.Node) *expr.Node { return b.Less(a).Select(b, a) }

// once runs body unless it is needed in no lane.
func (k *kernel) once(needed *expr.Node, body func()) {
	pending := k.NewVariable(k.flag(needed))
	k.While(pending, func() {
		body()
		k.Store(pending, k.Const(0))
	})
}
