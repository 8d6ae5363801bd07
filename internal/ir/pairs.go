package ir

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
)

// pair is an unevaluated sum, in which lo is below the last digit of hi.
type pair struct{ hi, lo *expr.Node }

// inPairs rewrites a program to carry every number as a pair (Dekker, 1971),
// which doubles its digits on any device, and returns the new array sizes.
// Comparisons and transcendental functions look at the high word only.
func inPairs(p *Program, arrays []array, plain map[storage]int) []array {
	e := pairer{Graph: expr.NewGraph(), program: p, plain: plain, pairs: map[*expr.Node]pair{}, singles: map[plainNode]*expr.Node{}}
	p.Body = e.block(p.Body)
	p.Pairs, p.Nodes = true, e.Len()
	p.SlotWords *= 2
	p.ReportWords *= 2
	p.Streams = slices.Clone(p.Streams)
	for i, stream := range p.Streams {
		if stream.Paired {
			p.Streams[i].Width *= 2
		}
	}
	doubled := slices.Clone(arrays)
	for id, a := range arrays {
		if _, single := plain[storage{a.space, id}]; !single {
			doubled[id].size *= 2
		}
	}
	return doubled
}

type pairer struct {
	*expr.Graph
	program *Program
	plain   map[storage]int
	pairs   map[*expr.Node]pair
	singles map[plainNode]*expr.Node
}

// plainNode is a node as seen by a Plain that began when there were so many nodes.
type plainNode struct {
	node  *expr.Node
	began int
}

// words returns the one or two places that hold what was at p.
func (e *pairer) words(p Place) []Place {
	if _, single := e.plain[p.storage()]; single {
		if p.Space == Variable {
			p.ID *= 2
		}
		return []Place{p}
	}
	second := p
	switch p.Space {
	case Field, Counter:
		return []Place{p}
	case Variable:
		p.ID, second.ID = 2*p.ID, 2*p.ID+1
		return []Place{p, second}
	case Row, PreviousRow:
		if !e.program.Streams[p.ID].Paired {
			return []Place{p}
		}
	default:
	}
	p.At = p.At.Times(2)
	second.At = p.At.Shift(1)
	return []Place{p, second}
}

func (e *pairer) widen(m *Matrix) {
	words := e.words(m.Place)
	m.Place, m.Words, m.Down, m.Across = words[0], len(words), m.Down*len(words), m.Across*len(words)
}

func (e *pairer) block(body []Statement) []Statement {
	var out []Statement
	for _, s := range body {
		var value pair
		switch s.Kind {
		case Load:
			value = pair{e.Symbol(expr.Local, 2*s.Node.Index), e.Const(0)}
			if len(e.words(s.Place)) == 2 {
				value.lo = e.Symbol(expr.Local, 2*s.Node.Index+1)
			}
			e.pairs[s.Node] = value
		case Store:
			if began, single := e.plain[s.Place.storage()]; single {
				value.hi = e.single(s.Node, began)
			} else {
				value = e.pair(s.Node)
			}
		case Call:
			words := e.words(s.Place)
			out = append(out, Statement{Kind: Call, Place: words[0], Host: &HostCall{s.Host.Function, s.Host.Size, len(words)}})
			continue
		case Product:
			out = append(out, Statement{Kind: Product, Product: s.Product.moved(e.widen), Body: e.block(s.Body)})
			continue
		default:
			s.Body, s.Place = e.block(s.Body), e.words(s.Place)[0]
			out = append(out, s)
			continue
		}
		for i, place := range e.words(s.Place) {
			out = append(out, Statement{Kind: s.Kind, Node: [2]*expr.Node{value.hi, value.lo}[i], Place: place})
		}
	}
	return out
}

// single returns n in ordinary arithmetic.
func (e *pairer) single(n *expr.Node, began int) *expr.Node {
	if n.ID < began || n.Op.Arity() == 0 {
		return e.pair(n).hi
	}
	key := plainNode{n, began}
	if e.singles[key] == nil {
		var args []*expr.Node
		for _, arg := range n.Operands() {
			args = append(args, e.single(arg, began))
		}
		e.singles[key] = e.Apply(n.Op, args...)
	}
	return e.singles[key]
}

func (e *pairer) pair(n *expr.Node) pair {
	if known, ok := e.pairs[n]; ok {
		return known
	}
	var args [3]pair
	for i, arg := range n.Operands() {
		args[i] = e.pair(arg)
	}
	e.pairs[n] = e.apply(n, args[0], args[1], args[2])
	return e.pairs[n]
}

func (e *pairer) apply(n *expr.Node, a, b, c pair) pair {
	zero := e.Const(0)
	switch n.Op {
	case expr.Const:
		if hi := float64(float32(n.Value)); e.program.Bits == 32 && !math.IsInf(hi, 0) {
			return pair{e.Const(hi), e.Const(n.Value - hi)}
		}
		return pair{e.Const(n.Value), zero}
	case expr.Add:
		return a.add(b)
	case expr.Sub:
		return a.add(b.neg())
	case expr.Neg:
		return a.neg()
	case expr.Mul:
		return a.mul(b)
	case expr.Div:
		q := pair{a.hi.Div(b.hi), zero}
		return normalise(q.hi, a.add(q.mul(b).neg()).hi.Div(b.hi))
	case expr.Sqrt:
		r := pair{a.hi.Sqrt(), zero}
		return choose(zero.Less(a.hi).And(a.hi.Less(e.Const(math.Inf(1)))), normalise(r.hi, a.add(r.mul(r).neg()).hi.Div(r.hi.Scale(2))), r)
	case expr.Abs:
		return choose(a.hi.Less(zero), a.neg(), a)
	case expr.Max:
		return choose(a.hi.Less(b.hi), b, a)
	case expr.Select:
		return choose(a.hi, b, c)
	default:
		return pair{e.Apply(n.Op, []*expr.Node{a.hi, b.hi}[:n.Op.Arity()]...), zero}
	}
}

func choose(first *expr.Node, a, b pair) pair {
	return pair{first.Select(a.hi, b.hi), first.Select(a.lo, b.lo)}
}

func normalise(big, small *expr.Node) pair {
	hi := big.Add(small)
	return pair{hi, small.Sub(hi.Sub(big))}
}

func (a pair) neg() pair { return pair{a.hi.Neg(), a.lo.Neg()} }

func (a pair) add(b pair) pair {
	sum := a.hi.Add(b.hi)
	fromB := sum.Sub(a.hi)
	dropped := a.hi.Sub(sum.Sub(fromB)).Add(b.hi.Sub(fromB))
	return normalise(sum, dropped.Add(a.lo.Add(b.lo)))
}

func (a pair) mul(b pair) pair {
	dropped := a.hi.Graph().Apply(expr.ProductError, a.hi, b.hi)
	return normalise(a.hi.Mul(b.hi), dropped.Add(a.hi.Mul(b.lo).Add(a.lo.Mul(b.hi))))
}
