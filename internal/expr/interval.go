package expr

import "math"

// interval holds every value that something takes. It is a single one unless low is below high.
type interval struct{ low, high float64 }

var anything = interval{math.Inf(-1), math.Inf(1)}

func (i interval) single() bool { return !(i.low < i.high) }

func spanning(values ...float64) interval {
	i := interval{values[0], values[0]}
	for _, v := range values {
		i = interval{min(i.low, v), max(i.high, v)}
	}
	if math.IsNaN(i.low) {
		return anything
	}
	return i
}

// Steady reports whether the outputs surely keep their values from one time to another. It follows the
// last Eval, whose other arguments it keeps.
func (m *Machine) Steady(from, to float64) bool {
	p := m.program
	m.intervals = m.intervals[:0]
	for _, value := range m.registers {
		m.intervals = append(m.intervals, interval{value, value})
	}
	r := m.intervals
	for _, l := range p.loads[Time] {
		r[l.register] = interval{from, to}
	}
	for _, in := range p.code {
		r[in.dst] = in.op.enclose(r[in.a], r[in.b], r[in.c])
	}
	for _, register := range p.outputs {
		if !r[register].single() {
			return false
		}
	}
	return true
}

func (op Op) enclose(a, b, c interval) interval {
	if op.Arity() < 2 {
		b = interval{}
	}
	at := func(x, y float64) float64 { return op.Eval(x, y, 0) }
	straddles := func(i interval) bool { return i.low <= 0 && i.high >= 0 }
	switch {
	case op == Select && a.single() && a.low != 0:
		return b
	case op == Select && a.single():
		return c
	case op == Select: // a comparison's other branch is NaN only if its operands are
		return interval{notNaN(math.Min, b.low, c.low), notNaN(math.Max, b.high, c.high)}
	case a.single() && b.single():
		return interval{at(a.low, b.low), at(a.low, b.low)}
	case op == Equal: // but for an instant
		return interval{}
	case op == Sin || op == Cos || op == Tan:
		return op.enclosePeriodic(a)
	case op == Div && straddles(b), op == Pow && a.low < 0, op == Atan2 && straddles(a) && b.low <= 0:
		return anything
	}
	// Within one quadrant all the rest are monotonic in each argument.
	nearest := func(i interval) float64 { return max(i.low, min(0, i.high)) }
	return spanning(at(a.low, b.low), at(a.low, b.high), at(a.high, b.low), at(a.high, b.high), at(nearest(a), nearest(b)))
}

func notNaN(choose func(a, b float64) float64, a, b float64) float64 {
	if math.IsNaN(b) {
		return a
	}
	return choose(a, b)
}

// enclosePeriodic takes in each quarter turn that the angle passes.
func (op Op) enclosePeriodic(angle interval) interval {
	const quarter = math.Pi / 2
	i := spanning(unary[op](angle.low), unary[op](angle.high))
	for k := range 4 {
		if turn := (math.Ceil(angle.low/quarter) + float64(k)) * quarter; turn <= angle.high {
			i = spanning(i.low, i.high, unary[op](turn))
			if op == Tan && math.Abs(unary[op](turn)) > 1 {
				return anything
			}
		}
	}
	return i
}
