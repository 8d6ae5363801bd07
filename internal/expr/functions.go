package expr

import "math"

// function is one that a model may call. If it has more, it takes any number of arguments from those on.
type function struct {
	arguments int
	more      bool
	apply     func(p *parser, args []*Node) *Node
}

func plain(op Op) function {
	return function{arguments: op.Arity(), apply: func(p *parser, args []*Node) *Node { return p.apply(op, args...) }}
}

var functions = map[string]function{
	"sin": plain(Sin), "cos": plain(Cos), "tan": plain(Tan), "asin": plain(Asin), "acos": plain(Acos), "atan": plain(Atan), "atan2": plain(Atan2),
	"sinh": plain(Sinh), "cosh": plain(Cosh), "tanh": plain(Tanh), "exp": plain(Exp), "log": plain(Log), "sqrt": plain(Sqrt), "hypot": plain(Hypot),
	"abs": plain(Abs), "floor": plain(Floor), "erf": plain(Erf), "logistic": plain(Logistic), "softplus": plain(Softplus),
	"log10": {arguments: 1, apply: func(p *parser, x []*Node) *Node { return p.apply(Log, x[0]).Div(p.graph.Const(math.Ln10)) }},
	"sign": {arguments: 1, apply: func(p *parser, x []*Node) *Node {
		zero := p.graph.Const(0)
		return ifLess(zero, x[0], p.graph.Const(1), ifLess(x[0], zero, p.graph.Const(-1), zero))
	}},
	"mod": {arguments: 2, apply: func(p *parser, x []*Node) *Node {
		return x[0].Sub(x[1].Mul(p.graph.Apply(Floor, p.apply(Div, x[0], x[1]))))
	}},
	"min": {2, true, func(_ *parser, x []*Node) *Node {
		return reduce(x, func(a, b *Node) *Node { return ifLess(b, a, b, a) })
	}},
	"max": {2, true, func(_ *parser, x []*Node) *Node {
		return reduce(x, func(a, b *Node) *Node { return ifLess(a, b, b, a) })
	}},
	// The parser reads the arguments of these two in its own way.
	"if": {}, "sum": {},
}

func reduce(list []*Node, join func(a, b *Node) *Node) *Node {
	result := list[0]
	for _, n := range list[1:] {
		result = join(result, n)
	}
	return result
}

// ifLess gives NaN if a or b is, so that a missing input cannot pass for a test that fails.
func ifLess(a, b, then, otherwise *Node) *Node {
	return a.Less(b).Select(then, b.LessEq(a).Select(otherwise, a.graph.Const(math.NaN())))
}

// comparison gives one of two values by how a stands to b.
type comparison func(a, b, holds, fails *Node) *Node

func ifEqual(a, b, holds, fails *Node) *Node { return ifLess(a, b, fails, ifLess(b, a, fails, holds)) }

// comparisons has the longer signs first.
var comparisons = []struct {
	sign   string
	choose comparison
}{
	{"<=", func(a, b, holds, fails *Node) *Node { return ifLess(b, a, fails, holds) }},
	{">=", func(a, b, holds, fails *Node) *Node { return ifLess(a, b, fails, holds) }},
	{"==", ifEqual},
	{"!=", func(a, b, holds, fails *Node) *Node { return ifEqual(a, b, fails, holds) }},
	{"<", ifLess},
	{">", func(a, b, holds, fails *Node) *Node { return ifLess(b, a, holds, fails) }},
}

// test is a comparison that has not yet been given its two values.
type test func(holds, fails *Node) *Node

// comparing reads a sum, or a comparison of two. A sum alone is a test of whether it is other than 0.
func (p *parser) comparing() (*Node, test) {
	left, one, zero := p.sum(), p.graph.Const(1), p.graph.Const(0)
	for _, c := range comparisons {
		if p.accept(c.sign) {
			right := p.sum()
			if p.accept("<") || p.accept(">") {
				p.fail("comparisons do not chain: for a < x < b, write (a < x)*(x < b)")
			}
			return c.choose(left, right, one, zero), func(holds, fails *Node) *Node { return c.choose(left, right, holds, fails) }
		}
	}
	if p.accept("=") {
		p.fail("to compare, write ==")
	}
	return left, func(holds, fails *Node) *Node { return ifEqual(left, zero, fails, holds) }
}

// choice reads the arguments of if. A branch that a constant test rules out may be wrong, as c[k+1] is at the end of a range.
func (p *parser) choice() *Node {
	value, choose := p.comparing()
	var branches [2]*Node
	for k := range branches {
		if !p.accept(",") {
			return p.fail("if takes 3 arguments: a test, the value where it holds, and the value elsewhere")
		}
		was := p.unused
		p.unused = was || value.Op == Const && value.Is(0) == (k == 0)
		branches[k], p.unused = p.expression(), was
	}
	return p.closed(choose(branches[0], branches[1]))
}
