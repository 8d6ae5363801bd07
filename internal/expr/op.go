package expr

import "math"

// Op is the operation of a node.
type Op uint8

// The operations. Truth values are 1 and 0.
const (
	Const Op = iota
	Symbol
	Add
	Sub
	Mul
	Div
	Neg
	Pow
	Sqrt
	Abs
	Sign
	Exp
	Log
	Sin
	Cos
	Tan
	Asin
	Acos
	Atan
	Atan2
	Sinh
	Cosh
	Tanh
	Hypot
	// Round goes to the nearest integer, and to the even one on a tie.
	Round
	// Max gives its first argument unless that is less than its second.
	Max
	// Mantissa and Exponent split a positive normal x into m 2^e, 1 <= m < 2.
	Mantissa
	Exponent
	// ProductError is what rounding drops from the product of its arguments.
	ProductError
	Less
	LessEq
	Equal
	And
	Or
	Not
	Select
	// The rest are composite: a kernel's graph writes them in terms of those above.
	Floor
	Log1p
	Logistic
	Softplus
	Erf
	// LogPhi is the logarithm of the standard normal distribution function, and Hazard its slope.
	LogPhi
	Hazard
	opCount
)

var opNames = [opCount]string{
	"const", "symbol", "add", "sub", "mul", "div", "neg", "pow", "sqrt", "abs", "sign", "exp", "log",
	"sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "hypot", "round",
	"max", "mantissa", "exponent", "producterror", "less", "lesseq", "equal", "and", "or", "not", "select",
	"floor", "log1p", "logistic", "softplus", "erf", "logphi", "hazard",
}

func (op Op) String() string { return opNames[op] }

// Arity returns the number of arguments.
func (op Op) Arity() int {
	switch op {
	case Const, Symbol:
		return 0
	case Add, Sub, Mul, Div, Pow, Atan2, Hypot, Max, ProductError, Less, LessEq, Equal, And, Or:
		return 2
	case Select:
		return 3
	default:
		return 1
	}
}

// IsTruth reports whether the result is a truth value.
func (op Op) IsTruth() bool { return op >= Less && op <= Not }

var unary = [opCount]func(float64) float64{
	Sqrt: math.Sqrt, Abs: math.Abs, Exp: math.Exp, Log: math.Log, Sin: exactZeros(math.Sin), Cos: exactZeros(math.Cos),
	Tan: exactZeros(math.Tan), Asin: math.Asin, Acos: math.Acos, Atan: math.Atan, Sinh: math.Sinh,
	Cosh: math.Cosh, Tanh: math.Tanh, Round: math.RoundToEven,
	Floor: math.Floor, Log1p: math.Log1p, Logistic: logistic, Softplus: softplus, Erf: math.Erf, LogPhi: logPhi, Hazard: hazard,
	Sign: func(x float64) float64 { return truth(x > 0) - truth(x < 0) },
	Mantissa: func(x float64) float64 {
		return math.Float64frombits(math.Float64bits(x)&(1<<52-1) | 1023<<52)
	},
	Exponent: func(x float64) float64 { return float64(int(math.Float64bits(x)>>52) - 1023) },
}

func exactZeros(f func(float64) float64) func(float64) float64 {
	return func(x float64) float64 {
		if y := f(x); !(math.Abs(y) <= min(zeroShare*math.Abs(x), widestZero)) {
			return y
		}
		return 0
	}
}

// Eval applies the operation to numbers, ignoring those past its arity.
func (op Op) Eval(a, b, c float64) float64 {
	switch op {
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	case Div:
		return a / b
	case Neg:
		return -a
	case Pow:
		return math.Pow(a, b)
	case Atan2:
		return math.Atan2(a, b)
	case Hypot:
		return math.Hypot(a, b)
	case Max:
		return choose(a < b, b, a)
	case ProductError:
		return math.FMA(a, b, -(a * b))
	case Less:
		return truth(a < b)
	case LessEq:
		return truth(a <= b)
	case Equal:
		return truth(a == b)
	case And:
		return truth(a != 0 && b != 0)
	case Or:
		return truth(a != 0 || b != 0)
	case Not:
		return truth(a == 0)
	case Select:
		return choose(a != 0, b, c)
	default:
		return unary[op](a)
	}
}

func truth(holds bool) float64 { return choose(holds, 1, 0) }

func choose(first bool, a, b float64) float64 {
	if first {
		return a
	}
	return b
}

var permittedErrors = [opCount]float64{
	Div: 2.5, Sqrt: 3, Pow: 16, Exp: 3, Log: 3, Sin: 4, Cos: 4, Tan: 5, Asin: 4, Acos: 4, Atan: 5, Atan2: 6, Sinh: 4, Cosh: 4, Tanh: 5, Hypot: 4,
	Log1p: 6, Logistic: 6, Softplus: 9, Erf: 16, LogPhi: 16, Hazard: 16, // from those that they are made of
}

// PermittedError returns the units in the last place by which OpenCL 1.2 lets a result be wrong. It is 0 for one that is rounded correctly.
func (op Op) PermittedError(bits int) float64 {
	if bits == 64 && (op == Div || op == Sqrt) {
		return 0
	}
	return permittedErrors[op]
}
