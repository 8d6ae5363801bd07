package expr

import "slices"

// Derivative returns the derivative of n by a symbol. It adds to their graph.
func (n *Node) Derivative(symbol *Node) *Node { return Jacobian([]*Node{n}, []*Node{symbol})[0] }

// Jacobian returns the derivatives of the outputs by the symbols, with a row
// per output. It adds to their graph. Steps and truth values have slope zero.
func Jacobian(outputs, symbols []*Node) []*Node {
	jacobian := make([]*Node, len(outputs)*len(symbols))
	newest := 0
	for _, output := range outputs {
		newest = max(newest, output.ID)
	}
	for j, symbol := range symbols {
		d := deriver{symbol: symbol, zero: symbol.graph.Const(0), known: make([]*Node, newest+1)}
		for i, output := range outputs {
			jacobian[i*len(symbols)+j] = d.of(output)
		}
	}
	return jacobian
}

type deriver struct {
	symbol, zero *Node
	// known has the slopes found so far, by ID.
	known []*Node
}

func (d *deriver) of(n *Node) *Node {
	switch {
	case n == d.symbol:
		return n.graph.Const(1)
	case n.Op == Symbol, n.Op.IsTruth(), !n.Uses.Has(d.symbol.Kind):
		return d.zero
	case n.statesBelow < d.symbol.statesBelow: // which spares the start of a long sum
		return d.zero
	}
	if slope := d.known[n.ID]; slope != nil {
		return slope
	}
	slopes := [3]*Node{d.zero, d.zero, d.zero}
	for i, arg := range n.Operands() {
		slopes[i] = d.of(arg)
	}
	slope := d.zero
	switch {
	case slopes == [3]*Node{d.zero, d.zero, d.zero}:
	case n.Op == Add && slopes[1] == d.zero: // most terms of a long sum, which need no look in the graph
		slope = slopes[0]
	case n.Op == Select:
		slope = n.Args[0].Select(slopes[1], slopes[2])
	case n.Op >= Floor:
		slope = compositeSlope(n).Mul(slopes[0])
	case n.Op.Arity() == 2:
		slope = binarySlope(n, slopes[0], slopes[1])
	default:
		slope = unarySlope(n, slopes[0])
	}
	d.known[n.ID] = slope
	return slope
}

func binarySlope(n, da, db *Node) *Node {
	g, a, b := n.graph, n.Args[0], n.Args[1]
	switch n.Op {
	case Add:
		return da.Add(db)
	case Sub:
		return da.Sub(db)
	case Mul:
		return da.Mul(b).Add(a.Mul(db))
	case Div:
		return da.Sub(n.Mul(db)).Div(b)
	case Pow:
		byBase := b.Mul(g.Apply(Pow, a, b.Sub(g.Const(1)))).Mul(da)
		return byBase.Add(n.Mul(g.Apply(Log, a)).Mul(db))
	case Atan2:
		return b.Mul(da).Sub(a.Mul(db)).Div(b.Square().Add(a.Square()))
	case Hypot:
		return a.Mul(da).Add(b.Mul(db)).Div(n)
	case Max:
		return a.Less(b).Select(db, da)
	default: // rounding errors
		return g.Const(0)
	}
}

func unarySlope(n, da *Node) *Node {
	g, a := n.graph, n.Args[0]
	one := g.Const(1)
	switch n.Op {
	case Neg:
		return da.Neg()
	case Sqrt:
		return half(da).Div(n)
	case Abs:
		return g.Apply(Sign, a).Mul(da)
	case Exp:
		return n.Mul(da)
	case Log:
		return da.Div(a)
	case Sin:
		return g.Apply(Cos, a).Mul(da)
	case Cos:
		return g.Apply(Sin, a).Mul(da).Neg()
	case Tan:
		return one.Add(n.Square()).Mul(da)
	case Asin:
		return da.Div(one.Sub(a.Square()).Sqrt())
	case Acos:
		return da.Div(one.Sub(a.Square()).Sqrt()).Neg()
	case Atan:
		return da.Div(one.Add(a.Square()))
	case Sinh:
		return g.Apply(Cosh, a).Mul(da)
	case Cosh:
		return g.Apply(Sinh, a).Mul(da)
	case Tanh:
		return one.Sub(n.Square()).Mul(da)
	case Mantissa:
		return n.Div(a).Mul(da)
	default: // Sign, Round, Exponent
		return g.Const(0)
	}
}

// half undoes the doubling in the slope of a square, so that a distance has
// the slope x/r.
func half(n *Node) *Node {
	if n.Op == Add && n.Args[0] == n.Args[1] {
		return n.Args[0]
	}
	return n.Scale(0.5)
}

// Mentions reports whether any of the expressions uses a symbol.
func Mentions(expressions []*Node, kind Kind, index int) bool {
	return slices.Contains(Symbols(kind, expressions...), index)
}
