package lower

import (
	"math"

	"github.com/bucy-go/bucy/internal/expr"
)

// Each function here reduces its argument and sums a Taylor series. It also says
// in which lanes the argument is too large, too small or too special for that,
// and Go evaluates just those, so that no lane's result depends on its neighbours.
// NaN stands for a missing value and is common, so it passes through the arithmetic.

func (l *lowerer) elementary(op expr.Op, a, b Value) Value {
	var result, hard Value
	switch op {
	case expr.Exp:
		result, hard = l.exp(a, 0), l.above(l.abs(a), float64(l.bias-2)*math.Ln2)
	case expr.Log:
		result, hard = l.log(a), l.abnormal(a)
	case expr.Pow:
		result, hard = l.pow(a, b)
	case expr.Sin, expr.Cos, expr.Tan:
		result, hard = l.periodic(op, a)
	case expr.Atan:
		result, hard = l.atan2(a, l.constant(1))
	case expr.Atan2:
		result, hard = l.atan2(a, b)
	case expr.Hypot:
		result, hard = l.hypot(a, b)
	default:
		return l.emit(Evaluate, int(op), a, b, l.always())
	}
	return l.do(Choose, hard, l.emit(Evaluate, int(op), a, b, hard), result)
}

func (l *lowerer) above(x Value, limit float64) Value { return l.do(Less, l.constant(limit), x) }
func (l *lowerer) below(x Value, limit float64) Value { return l.do(Less, x, l.constant(limit)) }

// abnormal returns whether x is infinite, or less than the least normal number.
func (l *lowerer) abnormal(x Value) Value {
	return l.do(Or, l.below(x, math.Ldexp(1, 1-l.bias)), l.do(Equal, x, l.constant(math.Inf(1))))
}

// series sums coefficient(k) x^k, for |x| up to reach, until a term is far below the last bit of 1.
// Estrin's scheme takes the terms in twos, so that its steps overlap in the processor.
func (l *lowerer) series(x Value, reach float64, coefficient func(k int) float64) Value {
	var terms []Value
	for size := 8 * l.wholeNumbers(); math.Abs(coefficient(len(terms)))*size > 1; size *= reach {
		terms = append(terms, l.constant(coefficient(len(terms))))
	}
	for ; len(terms) > 1; x = l.do(Mul, x, x) {
		for k := 0; k < len(terms); k += 2 {
			if terms[k/2] = terms[k]; k+1 < len(terms) {
				terms[k/2] = l.do(MulAdd, x, terms[k+1], terms[k])
			}
		}
		terms = terms[:(len(terms)+1)/2]
	}
	return terms[0]
}

func factorial(n int) float64 {
	product := 1.0
	for ; n > 1; n-- {
		product *= float64(n)
	}
	return product
}

func alternating(k int) float64 { return float64(1 - k%2*2) }

// Each constant is the sum of its parts, to the precision that its use needs.
var (
	ln2Parts    = []float64{math.Ln2, math.Ln2 - 0x1.62e42fefa39efp-1}
	halfPiParts = []float64{math.Pi / 2, math.Pi/2 - 0x1.921fb54442d18p0, math.Pi/2 - 0x1.921fb54442d18p0 - 0x1.1a62633145c07p-54}
)

// split returns as many words of the format, with the same sum.
func (f format) split(parts []float64) []float64 {
	if f.bits == 64 {
		return parts
	}
	words, left := make([]float64, len(parts)), parts[0]
	for i := range words {
		words[i] = f.rounded(left)
		if left -= words[i]; i == 0 {
			left += parts[1]
		}
	}
	return words
}

// reduce returns k and r in x = k period + r, with k whole and r least.
func (l *lowerer) reduce(x Value, period []float64) (k, r Value) {
	k = l.do(Round, l.do(Mul, x, l.constant(1/period[0])))
	for _, word := range l.split(period) {
		x = l.do(MulAdd, k, l.constant(-word), x)
	}
	return k, x
}

// exp returns e to the power x, plus low if there is one.
func (l *lowerer) exp(x, low Value) Value {
	k, r := l.reduce(x, ln2Parts)
	if low != 0 {
		r = l.do(Add, r, low)
	}
	tail := l.series(r, math.Ln2/2, func(k int) float64 { return 1 / factorial(k+2) })
	twoToK := l.emit(Shift, l.fractionBits, l.do(Add, k, l.constant(l.wholeNumbers()+float64(l.bias))))
	return l.do(Mul, l.do(Add, l.do(MulAdd, l.do(Mul, r, r), tail, r), l.constant(1)), twoToK)
}

// logarithm is x = 2^e (1 + f), with 1 + f within a factor of root 2 of 1.
// With s = f / (2 + f), log(1 + f) = 2 atanh s = 2 s + s tail.
type logarithm struct{ e, f, s, tail Value }

func (l *lowerer) logarithm(x Value) (g logarithm) {
	const largestS = (math.Sqrt2 - 1) / (math.Sqrt2 + 1)
	m := l.mantissa(x)
	halved := l.above(m, math.Sqrt2)
	g.e = l.do(Add, l.exponent(x), l.when(halved, 1))
	g.f = l.do(MulSub, m, l.do(Choose, halved, l.constant(0.5), l.constant(1)), l.constant(1))
	g.s = l.do(Div, g.f, l.do(Add, g.f, l.constant(2)))
	square := l.do(Mul, g.s, g.s)
	g.tail = l.do(Mul, square, l.series(square, largestS*largestS, func(k int) float64 { return 2 / float64(2*k+3) }))
	return g
}

func (l *lowerer) log(x Value) Value {
	g, ln2 := l.logarithm(x), l.split(ln2Parts)
	// 2 s = f - s f, of which the larger part is exact.
	small := l.do(MulAdd, g.s, l.do(Sub, g.tail, g.f), l.do(Mul, g.e, l.constant(ln2[1])))
	return l.do(Or, l.do(MulAdd, g.e, l.constant(ln2[0]), l.do(Add, g.f, small)), l.do(Unequal, x, x))
}

// pow is exp(b log a), with the logarithm in two words.
func (l *lowerer) pow(a, b Value) (result, hard Value) {
	// The series' tail is in one word, which leaves the logarithm some six bits to spare.
	const largestPower = 64
	g, ln2 := l.logarithm(a), l.split(ln2Parts)
	two := l.constant(2)
	// What s lacks is (f - s (2 + f)) / (2 + f), and log(1 + f) has the slope 2 / (1 - s²) in s.
	excess := l.do(MulSub, g.s, g.f, l.do(Sub, g.f, l.do(Mul, g.s, two)))
	low := l.do(MulSub, g.s, g.tail, l.do(Div, excess, l.do(Add, g.s, l.constant(1))))
	whole := l.do(Mul, g.e, l.constant(ln2[0]))
	low = l.do(Add, low, l.do(MulAdd, g.e, l.constant(ln2[1]), l.do(MulSub, g.e, l.constant(ln2[0]), whole)))
	high, dropped := l.orderedSum(whole, l.do(Mul, g.s, two))
	high, low = l.orderedSum(high, l.do(Add, low, dropped))
	power := l.do(Mul, b, high)
	result = l.exp(power, l.do(MulAdd, b, low, l.do(MulSub, b, high, power)))
	easy := l.do(And, l.do(Equal, a, a), l.below(l.abs(power), largestPower)) // NaN to the power 0 is 1
	return result, l.do(Or, l.abnormal(a), l.not(easy))
}

// orderedSum returns a sum and what rounding dropped from it. Big is 0 or the larger.
func (l *lowerer) orderedSum(big, small Value) (sum, dropped Value) {
	sum = l.do(Add, big, small)
	return sum, l.do(Sub, small, l.do(Sub, sum, big))
}

// circle is an angle's sine and cosine, which share nearly all their work.
type circle struct{ sin, cos Value }

func (l *lowerer) circle(x Value) circle {
	if known, ok := l.circles[x]; ok {
		return known
	}
	const reach = math.Pi * math.Pi / 16
	quarters, r := l.reduce(x, halfPiParts)
	square := l.do(Mul, r, r)
	sin := l.do(MulAdd, l.do(Mul, r, square), l.series(square, reach, func(k int) float64 { return -alternating(k) / factorial(2*k+3) }), r)
	cos := l.do(MulAdd, square, l.series(square, reach, func(k int) float64 { return -alternating(k) / factorial(2*k+2) }), l.constant(1))
	halves := l.do(Mul, quarters, l.constant(0.5))
	odd := l.do(Unequal, halves, l.do(Round, halves))
	// The sign is the second bit of the quarter turns, of which the cosine is one ahead.
	signed := func(size Value, ahead float64) Value {
		bits := l.emit(Shift, l.bits-2, l.do(Add, quarters, l.constant(1.5*l.wholeNumbers()+ahead)))
		return l.do(Xor, size, l.do(And, bits, l.signBit()))
	}
	l.circles[x] = circle{signed(l.do(Choose, odd, cos, sin), 0), signed(l.do(Choose, odd, sin, cos), 1)}
	return l.circles[x]
}

func (l *lowerer) periodic(op expr.Op, x Value) (result, hard Value) {
	c, size := l.circle(x), l.abs(x)
	if result = c.sin; op == expr.Cos {
		result = c.cos
	} else if op == expr.Tan {
		result = l.do(Div, c.sin, c.cos)
	}
	// These are expr's exact zeros. Its other bound, 1e-6, matters only for angles that are hard.
	zero := l.do(LessEq, l.abs(result), l.do(Mul, size, l.constant(0x1p-50)))
	// With half a word's bits in the quarter turns, three words of the period leave plenty for the rest.
	return l.do(AndNot, zero, result), l.above(size, math.Ldexp(1, l.fractionBits/2+2))
}

func (l *lowerer) atan2(y, x Value) (result, hard Value) {
	const tanEighth = math.Sqrt2 - 1 // of pi/8
	across, up := l.abs(x), l.abs(y)
	steep := l.do(Less, across, up)
	small, large := l.do(Choose, steep, across, up), l.do(Choose, steep, up, across)
	// Past pi/8, measure from the diagonal.
	turned := l.do(Less, l.do(Mul, large, l.constant(tanEighth)), small)
	t := l.do(Div, l.do(Sub, small, l.do(And, turned, large)), l.do(Add, large, l.do(And, turned, small)))
	square := l.do(Mul, t, t)
	tail := l.series(square, tanEighth*tanEighth, func(k int) float64 { return -alternating(k) / float64(2*k+3) })
	angle := l.do(Add, l.do(MulAdd, l.do(Mul, t, square), tail, t), l.when(turned, math.Pi/4))
	angle = l.do(Choose, steep, l.do(Sub, l.constant(math.Pi/2), angle), angle)
	angle = l.do(Choose, l.below(x, 0), l.do(Sub, l.constant(math.Pi), angle), angle)
	return l.do(Or, angle, l.do(And, y, l.signBit())), l.abnormal(l.do(Add, across, up))
}

func (l *lowerer) hypot(a, b Value) (result, hard Value) {
	// Between these, the larger square neither overflows nor loses bits.
	least, most := math.Ldexp(1, l.fractionBits-l.bias/2), math.Ldexp(1, l.bias/2-1)
	across, up := l.abs(a), l.abs(b)
	sum := l.do(Add, across, up)
	tiny, huge := l.do(And, l.above(sum, 0), l.below(sum, least)), l.do(Or, l.above(across, most), l.above(up, most))
	return l.do(Sqrt, l.do(MulAdd, a, a, l.do(Mul, b, b))), l.do(Or, tiny, huge)
}
