package lower

import (
	"math"

	"github.com/bucy-go/bucy/internal/expr"
)

// format describes float32 or float64.
type format struct {
	bits, fractionBits, bias int
}

func formatOf(bits int) format {
	if bits == 32 {
		return format{32, 23, 127}
	}
	return format{64, 52, 1023}
}

// rounded returns the nearest number of the format.
func (f format) rounded(x float64) float64 {
	if f.bits == 32 {
		return float64(float32(x))
	}
	return x
}

// wholeNumbers is the power of two from which the last bit of a word counts ones.
func (f format) wholeNumbers() float64 { return math.Ldexp(1, f.fractionBits) }

func (l *lowerer) pattern(bits uint64) Value {
	if _, known := l.literals[bits]; !known {
		l.literals[bits] = l.emit(Literal, len(l.Literals))
		l.Literals = append(l.Literals, bits)
	}
	return l.literals[bits]
}

func (l *lowerer) constant(x float64) Value {
	if l.bits == 32 {
		return l.pattern(uint64(math.Float32bits(float32(x))))
	}
	return l.pattern(math.Float64bits(x))
}

func (l *lowerer) signBit() Value { return l.pattern(1 << (l.bits - 1)) }
func (l *lowerer) always() Value  { return l.pattern(math.MaxUint64) }

func (l *lowerer) do(op Op, args ...Value) Value { return l.emit(op, 0, args...) }
func (l *lowerer) abs(x Value) Value             { return l.do(And, x, l.pattern(1<<(l.bits-1)-1)) }
func (l *lowerer) not(truth Value) Value         { return l.do(Xor, truth, l.always()) }

// when returns x where truth holds, and otherwise 0.
func (l *lowerer) when(truth Value, x float64) Value { return l.do(And, truth, l.constant(x)) }

func (l *lowerer) mantissa(x Value) Value {
	return l.do(Or, l.do(And, x, l.pattern(1<<l.fractionBits-1)), l.constant(1))
}

func (l *lowerer) exponent(x Value) Value {
	biased := l.do(Or, l.emit(Shift, -l.fractionBits, x), l.constant(l.wholeNumbers()))
	return l.do(Sub, biased, l.constant(l.wholeNumbers()+float64(l.bias)))
}

// value returns a truth for a node that is one, and otherwise a number.
func (l *lowerer) value(n *expr.Node) Value {
	if v := l.named[n.ID]; v != 0 {
		return v
	}
	return l.compute(n)
}

func (l *lowerer) number(n *expr.Node) Value {
	if n.Op.IsTruth() {
		return l.when(l.value(n), 1)
	}
	return l.value(n)
}

func (l *lowerer) truth(n *expr.Node) Value {
	if n.Op.IsTruth() {
		return l.value(n)
	}
	return l.do(Unequal, l.value(n), l.constant(0))
}

// direct has the operations that are one instruction on numbers.
var direct = [...]Op{
	expr.Add: Add, expr.Sub: Sub, expr.Mul: Mul, expr.Div: Div, expr.Sqrt: Sqrt, expr.Round: Round,
	expr.Less: Less, expr.LessEq: LessEq, expr.Equal: Equal,
}

func (l *lowerer) compute(n *expr.Node) Value {
	switch n.Op {
	case expr.Const:
		return l.constant(n.Value)
	case expr.Add, expr.Sub:
		if v := l.fused(n); v != 0 {
			return v
		}
	case expr.And:
		return l.do(And, l.truth(n.Args[0]), l.truth(n.Args[1]))
	case expr.Or:
		return l.do(Or, l.truth(n.Args[0]), l.truth(n.Args[1]))
	case expr.Not:
		return l.not(l.truth(n.Args[0]))
	case expr.Select:
		return l.choose(l.truth(n.Args[0]), n.Args[1], n.Args[2])
	default:
	}
	var a, b Value
	if a = l.number(n.Args[0]); n.Op.Arity() == 2 {
		b = l.number(n.Args[1])
	}
	if int(n.Op) < len(direct) && direct[n.Op] != Nothing {
		return l.do(direct[n.Op], a, b)
	}
	switch n.Op {
	case expr.Neg:
		return l.do(Xor, a, l.signBit())
	case expr.Abs:
		return l.abs(a)
	case expr.Max:
		return l.do(Max, b, a)
	case expr.Sign:
		return l.do(Or, l.when(l.do(Less, l.constant(0), a), 1), l.when(l.do(Less, a, l.constant(0)), -1))
	case expr.Mantissa:
		return l.mantissa(a)
	case expr.Exponent:
		return l.exponent(a)
	case expr.ProductError:
		return l.do(MulSub, a, b, l.do(Mul, a, b))
	default:
		return l.elementary(n.Op, a, b)
	}
}

// fused returns a sum or a difference in one instruction, if it has a product to itself.
func (l *lowerer) fused(n *expr.Node) Value {
	for _, side := range [2]int{1, 0} {
		if product := n.Args[side]; l.Fused && product.Op == expr.Mul && l.named[product.ID] == 0 {
			op, other := MulAdd, l.number(n.Args[1-side])
			if n.Op == expr.Sub {
				op = [2]Op{MulSub, SubMul}[side]
			}
			return l.do(op, l.number(product.Args[0]), l.number(product.Args[1]), other)
		}
	}
	return 0
}

func (l *lowerer) choose(truth Value, then, otherwise *expr.Node) Value {
	isZero := func(n *expr.Node) bool { return n.Is(0) && !math.Signbit(n.Value) }
	switch {
	case isZero(otherwise):
		return l.do(And, truth, l.number(then))
	case isZero(then):
		return l.do(AndNot, truth, l.number(otherwise))
	}
	return l.do(Choose, truth, l.number(then), l.number(otherwise))
}
