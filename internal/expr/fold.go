package expr

// fold returns a simpler expression equal to op(a, b, c), or nil.
func (g *Graph) fold(op Op, a, b, c *Node) *Node {
	if a.Op == Const && (b == nil || b.Op == Const) && c == nil {
		var second float64
		if b != nil {
			second = b.Value
		}
		return g.Const(op.Eval(a.Value, second, 0))
	}
	switch op {
	case Add, Sub:
		return g.foldSum(op, a, b)
	case Mul, Div:
		return foldProduct(op, a, b)
	case Neg, Not:
		if a.Op == op {
			return a.Args[0]
		}
	case Pow:
		return g.foldPower(a, b)
	case And, Or:
		return foldLogic(op, a, b)
	case Equal:
		if a.Op == Select && a.Args[1].Is(1) && a.Args[2].Is(0) && b.Is(1) {
			return a.Args[0]
		}
	case Select:
		if a.Is(1) || b == c {
			return b
		}
		if a.Is(0) {
			return c
		}
	default:
	}
	return nil
}

func (g *Graph) foldSum(op Op, a, b *Node) *Node {
	switch {
	case b.Is(0):
		return a
	case a.Is(0) && op == Add:
		return b
	case a.Is(0):
		return b.Neg()
	case op == Sub && a == b:
		return g.Const(0)
	case b.Op == Neg && op == Add:
		return a.Sub(b.Args[0])
	case b.Op == Neg:
		return a.Add(b.Args[0])
	case a.Op == Neg && op == Add:
		return b.Sub(a.Args[0])
	}
	return nil
}

func foldProduct(op Op, a, b *Node) *Node {
	if op == Mul && a.Op == Const {
		a, b = b, a
	}
	switch {
	case a.Is(0), b.Is(1):
		return a
	case b.Is(0) && op == Mul:
		return b
	case b.Is(-1):
		return a.Neg()
	case a.Op == Neg:
		return a.graph.Apply(op, a.Args[0], b).Neg()
	case b.Op == Neg:
		return a.graph.Apply(op, a, b.Args[0]).Neg()
	}
	return nil
}

// foldPower turns small whole powers into products, which are faster than pow
// and keep all their digits in pairs.
func (g *Graph) foldPower(base, power *Node) *Node {
	const largest = 16
	if power.Is(0.5) {
		return base.Sqrt()
	}
	if power.Op != Const || power.Value < -largest || power.Value > largest {
		return nil
	}
	whole := int(power.Value)
	switch {
	case float64(whole) != power.Value:
		return nil
	case whole == 0:
		return g.Const(1)
	case whole < 0:
		return g.Const(1).Div(g.foldPower(base, power.Neg()))
	case whole%2 == 1:
		return g.foldPower(base, g.Const(power.Value-1)).Mul(base)
	}
	return g.foldPower(base, g.Const(power.Value/2)).Square()
}

func foldLogic(op Op, a, b *Node) *Node {
	if a.Op == Const {
		a, b = b, a
	}
	switch {
	case b.Op == op && repeats(op, a, b):
		return a.graph.Apply(op, a.graph.Apply(op, a, b.Args[0]), b.Args[1])
	case repeats(op, a, b):
		return a
	case b.Op != Const:
		return nil
	case b.Is(0) == (op == And):
		return b
	}
	return a
}

// repeats reports whether a and b share any of the terms that op joins in them.
func repeats(op Op, a, b *Node) bool {
	if a.Op != op {
		a, b = b, a
	}
	return a == b || a.Op == op && (repeats(op, a.Args[0], b) || repeats(op, a.Args[1], b))
}
