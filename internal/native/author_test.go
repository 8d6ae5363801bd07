package native

import (
	"math/rand/v2"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

const (
	// side is the most turns of a random loop, which is more than two vectors and a tile.
	side = 19
	// span holds any index that three such loops make.
	span = 4 * side * side
)

// author writes random programs with every kind of statement, whose loops often read what other turns write.
type author struct {
	*ir.Builder
	random                      *rand.Rand
	variables, memory, readOnly []ir.Place
	counters                    []ir.Index
	values                      []*expr.Node
	// tidy makes indices that move by a word a turn, as those of loops that can be widened do.
	tidy bool
	// divergent lets a While have more turns in some lanes than in others.
	divergent bool
	calls     bool
}

func oneOf[E any](random *rand.Rand, choices ...E) E { return choices[random.IntN(len(choices))] }

func (a *author) index() ir.Index {
	at := ir.At(span/2 + oneOf(a.random, 0, 0, 0, 1, -1, side))
	for depth, counter := range a.counters {
		stride := oneOf(a.random, 0, 1, 1, -1, side)
		if a.tidy && depth == len(a.counters)-1 {
			stride = oneOf(a.random, 0, 1, 1, 1, 1)
		}
		if stride != 0 && (stride != side || depth == 0) {
			at = at.Plus(counter.Times(stride))
		}
	}
	return at
}

func (a *author) leaf() *expr.Node {
	switch a.random.IntN(12) {
	case 0:
		return a.Load(oneOf(a.random, a.variables...))
	case 1:
		return a.Number(a.index()).Scale(1.0 / span)
	case 2, 3:
		return a.Load(oneOf(a.random, a.readOnly...).Plus(a.index()))
	case 4, 5, 6, 7:
		return oneOf(a.random, a.values...)
	}
	return a.Load(oneOf(a.random, a.memory...).Plus(a.index()))
}

// value uses only operations that native code rounds as the interpreter does.
func (a *author) value(depth int) *expr.Node {
	if depth == 0 {
		return a.leaf()
	}
	x, y, zero, one := a.value(depth-1), a.value(a.random.IntN(depth)), a.Const(0), a.Const(1)
	positive, less := y.Abs().Add(one), x.Less(y)
	z := oneOf(a.random, x.Add(y), x.Sub(y), x.Mul(y), x.Sub(x.Mul(y)), x.Neg(), x.Max(y), x.Abs().Sqrt(), x.Div(positive),
		less.Or(x.Equal(y).Not().And(x.LessEq(zero))).Select(x, y), less.Select(x, zero), less.Select(zero, y), less.Select(one, zero).Add(x),
		a.Apply(expr.Tanh, x), a.Apply(expr.Sign, x), a.Apply(expr.Round, x.Scale(4)).Scale(0.25),
		a.Apply(expr.Mantissa, positive), a.Apply(expr.Exponent, positive.Scale(3))).Scale(0.625)
	a.values = append(a.values, z)
	return z
}

// scoped forgets the values that body makes.
func (a *author) scoped(body func()) {
	known := len(a.values)
	body()
	a.values = a.values[:known]
}

func (a *author) loop(depth int) {
	from, to := ir.At(a.random.IntN(2)), ir.At(oneOf(a.random, 1, 3, 8, side))
	if len(a.counters) > 0 && a.random.IntN(3) == 0 {
		*oneOf(a.random, &from, &to) = oneOf(a.random, a.counters...)
	}
	a.Loop(from, to, oneOf(a.random, 1, 1, 1, 2), func(counter ir.Index) {
		a.counters = append(a.counters, counter)
		a.statements(oneOf(a.random, 1, 1, 2, 6), depth-1)
		a.counters = a.counters[:len(a.counters)-1]
	})
}

func (a *author) while(depth int) {
	turns := a.Const(float64(a.random.IntN(3)))
	if a.divergent {
		turns = a.leaf().Less(a.leaf()).Select(turns, a.Const(float64(a.random.IntN(3))))
	}
	left := a.NewVariable(turns)
	a.While(left, func() {
		a.statements(2, depth-1)
		a.Store(left, a.Load(left).Sub(a.Const(1)))
	})
}

func (a *author) statements(count, depth int) {
	a.scoped(func() {
		for range count {
			a.statement(a.random.IntN(depth + 1))
		}
	})
}

func (a *author) statement(depth int) {
	variable, place := oneOf(a.random, a.variables...), oneOf(a.random, a.memory...).Plus(a.index())
	switch kind := a.random.IntN(12); {
	case depth > 0 && kind == 0:
		a.while(depth)
	case depth > 0 && kind == 1 && len(a.counters) == 0:
		a.product()
	case depth > 0:
		a.loop(depth)
	case kind == 0 && place.Space == ir.Array && a.calls:
		a.Call(0, place, 2)
	case kind == 1:
		a.Store(variable, a.value(2))
	case kind == 2:
		a.Store(variable, a.Load(variable).Scale(0.5).Add(a.value(1)))
	default:
		a.Store(place, a.value(a.random.IntN(4)))
	}
}

func (a *author) matrix(rows, cols int) func(i, j ir.Index) *expr.Node {
	start, negated := oneOf(a.random, oneOf(a.random, a.memory...), oneOf(a.random, a.readOnly...)), a.random.IntN(3) == 0
	strides := oneOf(a.random, [2]int{cols, 1}, [2]int{side, 1}, [2]int{1, rows})
	return func(i, j ir.Index) *expr.Node {
		entry := a.Load(start.Plus(i.Times(strides[0]).Plus(j.Times(strides[1]))))
		if negated {
			return entry.Neg()
		}
		return entry
	}
}

func (a *author) product() {
	size := func() int { return max(1, a.random.IntN(side+4)-3) }
	m := ir.Multiplication{Rows: size(), Inner: size(), Cols: size(), Symmetric: a.random.IntN(3) == 0}
	if m.Symmetric {
		m.Cols = m.Rows
	}
	start, x, y, out := a.matrix(m.Rows, m.Cols), a.matrix(m.Rows, m.Inner), a.matrix(m.Inner, m.Cols), a.NewArray(ir.Array, m.Rows*m.Cols)
	at := func(i, j ir.Index) ir.Place { return out.Plus(i.Times(m.Cols).Plus(j)) }
	m.Out, m.X, m.Y = a.Locate(func(i, j ir.Index) *expr.Node { return a.Load(at(i, j)) }), a.Locate(x), a.Locate(y)
	if a.random.IntN(2) == 0 {
		start = func(_, _ ir.Index) *expr.Node { return a.Const(0) }
	}
	m.Start = a.Locate(start)
	a.Product(m, func() {
		a.Loop(ir.At(0), ir.At(m.Rows), 1, func(i ir.Index) {
			a.Loop(map[bool]ir.Index{true: i}[m.Symmetric], ir.At(m.Cols), 1, func(j ir.Index) {
				sum := a.NewVariable(start(i, j))
				a.Loop(ir.At(0), ir.At(m.Inner), 1, func(k ir.Index) { a.Store(sum, a.Load(sum).Add(x(i, k).Mul(y(k, j)))) })
				if a.Store(at(i, j), a.Load(sum)); m.Symmetric {
					a.Store(at(j, i), a.Load(sum))
				}
			})
		})
	})
	a.copy(oneOf(a.random, a.memory...).Plus(ir.At(span/2-side)), out, m.Rows*m.Cols, 0.125)
}

func (a *author) copy(to, from ir.Place, words int, factor float64) {
	a.Loop(ir.At(0), ir.At(words), 1, func(i ir.Index) { a.Store(to.Plus(i), a.Load(from.Plus(i)).Scale(factor)) })
}

// randomProgram leaves its results in stream 1, and so only for rows that its block has.
func randomProgram(seed uint64, bits int, pairs, divergent bool) *ir.Program {
	a := author{Builder: ir.NewBuilder(), random: rand.New(rand.NewPCG(seed, 1)), tidy: seed%4 < 2, divergent: divergent, calls: seed%5 == 4}
	slot := func(f ir.BlockField) ir.Place { return ir.Place{Space: ir.Slot, ID: int(f)} }
	out, tape := ir.Place{Space: ir.Row, ID: 1}, a.NewArray(ir.Tape, 1)
	for k := range 2 + a.random.IntN(12) {
		a.variables = append(a.variables, a.NewVariable(a.Load(slot(ir.From).Plus(ir.At(k)))))
	}
	a.memory = []ir.Place{a.NewArray(ir.Array, span), a.NewArray(ir.Array, span), slot(ir.Prefix), slot(ir.Suffix)}
	a.readOnly = []ir.Place{{Space: ir.Constant}, {Space: ir.Row}, {Space: ir.PreviousRow}}
	a.copy(a.memory[0], slot(ir.Prefix), span, 1)
	a.copy(a.memory[1], ir.Place{Space: ir.Constant}, span, 1)
	a.copy(ir.Place{Space: ir.Report}, slot(ir.From), 3, 2)
	a.Rows(false, func(row *expr.Node) {
		a.values = []*expr.Node{row, a.Load(ir.Place{Space: ir.Field, ID: int(ir.Length)})}
		for range oneOf(a.random, 0, 60) { // more than there are registers
			a.value(1)
		}
		a.statements(16, 3)
		total := a.Const(0)
		for _, variable := range a.variables {
			total = total.Add(a.Load(variable))
		}
		for _, value := range a.values {
			total = total.Add(value)
		}
		a.Store(tape, total)
		for k, memory := range a.memory[:3] {
			a.copy(out.Plus(ir.At(1+k*span)), memory, span, 1)
		}
	})
	a.Rows(true, func(*expr.Node) { a.Store(out, a.Load(tape)) })
	return a.Finish(ir.Layout{Bits: bits, SlotWords: span, ReportWords: 3, Streams: []ir.Stream{{Width: span}, {Width: 1 + 3*span, Paired: true}}}, pairs)
}
