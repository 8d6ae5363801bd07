package oracle

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
)

// Point is a state, the inputs and the time.
type Point struct {
	X, U []float64
	T    float64
}

// formula returns its value at a point and its derivative in the state with index by.
type formula func(at *Point, by int) (value, slope float64)

// valueOnly is the index of no state.
const valueOnly = -1

func constant(v float64) formula { return func(*Point, int) (float64, float64) { return v, 0 } }

// unary functions return their value and derivative.
var unary = map[string]func(a float64) (float64, float64){
	"-":    func(a float64) (float64, float64) { return -a, -1 },
	"sin":  math.Sincos,
	"cos":  func(a float64) (float64, float64) { return math.Cos(a), -math.Sin(a) },
	"atan": func(a float64) (float64, float64) { return math.Atan(a), 1 / (1 + a*a) },
	"exp":  func(a float64) (float64, float64) { e := math.Exp(a); return e, e },
	"log":  func(a float64) (float64, float64) { return math.Log(a), 1 / a },
	"sqrt": func(a float64) (float64, float64) { return math.Sqrt(a), 0.5 / math.Sqrt(a) },
}

// binary functions return their value and both partial derivatives. An exponent
// must not depend on the state.
var binary = map[string]func(a, b float64) (float64, float64, float64){
	"+": func(a, b float64) (float64, float64, float64) { return a + b, 1, 1 },
	"-": func(a, b float64) (float64, float64, float64) { return a - b, 1, -1 },
	"*": func(a, b float64) (float64, float64, float64) { return a * b, b, a },
	"/": func(a, b float64) (float64, float64, float64) { return a / b, 1 / b, -a / (b * b) },
	"^": func(a, b float64) (float64, float64, float64) { return math.Pow(a, b), b * math.Pow(a, b-1), 0 },
	"atan2": func(a, b float64) (float64, float64, float64) {
		return math.Atan2(a, b), b / (a*a + b*b), -a / (a*a + b*b)
	},
	"hypot": func(a, b float64) (float64, float64, float64) { r := math.Hypot(a, b); return r, a / r, b / r },
}

var token = regexp.MustCompile(`[0-9.]+(e[-+]?[0-9]+)?|\w+|\S`)

// parser reads an expression by recursive descent, and keeps its first fault.
type parser struct {
	tokens []string
	names  map[string]formula
	fault  error
}

func parseFormula(text string, names map[string]formula) (formula, error) {
	p := parser{tokens: token.FindAllString(text, -1), names: names}
	f := p.sum()
	p.expect("")
	if p.fault != nil {
		return nil, fmt.Errorf("%q: %w", text, p.fault)
	}
	return f, nil
}

func (p *parser) peek() string {
	if len(p.tokens) == 0 {
		return ""
	}
	return p.tokens[0]
}

func (p *parser) next() string {
	word := p.peek()
	p.tokens = p.tokens[min(1, len(p.tokens)):]
	return word
}

func (p *parser) reject(word string) {
	if p.fault == nil {
		p.fault = fmt.Errorf("unexpected %q", word)
	}
}

func (p *parser) expect(want string) {
	if word := p.next(); word != want {
		p.reject(word)
	}
}

func (p *parser) sum() formula { return p.chain(p.product, "+", "-") }

func (p *parser) product() formula { return p.chain(p.power, "*", "/") }

func (p *parser) chain(operand func() formula, operator, inverse string) formula {
	f := operand()
	for p.peek() == operator || p.peek() == inverse {
		f = applyBinary(p.next(), f, operand())
	}
	return f
}

func (p *parser) power() formula {
	if p.peek() == "-" {
		return applyUnary(p.next(), p.power())
	}
	base := p.atom()
	if p.peek() == "^" {
		return applyBinary(p.next(), base, p.power())
	}
	return base
}

func (p *parser) atom() formula {
	word := p.next()
	switch {
	case p.names[word] != nil:
		return p.names[word]
	case word == "(":
		defer p.expect(")")
		return p.sum()
	case unary[word] != nil:
		return applyUnary(word, p.atom())
	case binary[word] != nil:
		p.expect("(")
		first := p.sum()
		p.expect(",")
		defer p.expect(")")
		return applyBinary(word, first, p.sum())
	}
	v, err := strconv.ParseFloat(word, 64)
	if err != nil {
		p.reject(word)
	}
	return constant(v)
}

func applyUnary(name string, argument formula) formula {
	rule := unary[name]
	return func(at *Point, by int) (float64, float64) {
		a, da := argument(at, by)
		v, slope := rule(a)
		return v, slope * da
	}
}

func applyBinary(name string, left, right formula) formula {
	rule := binary[name]
	return func(at *Point, by int) (float64, float64) {
		a, da := left(at, by)
		b, db := right(at, by)
		v, inA, inB := rule(a, b)
		return v, inA*da + inB*db
	}
}

// Formulas is a vector, or a row-major matrix, that depends on a point.
type Formulas []formula

// Values stores the entries in dst.
func (fs Formulas) Values(dst []float64, at Point) {
	for i, f := range fs {
		dst[i], _ = f(&at, valueOnly)
	}
}

// Slopes stores the Jacobian in dst, with a column for each state.
func (fs Formulas) Slopes(dst []float64, at Point) {
	for i, f := range fs {
		for j := range at.X {
			_, dst[i*len(at.X)+j] = f(&at, j)
		}
	}
}

func (fs Formulas) values(at Point) []float64 {
	values := make([]float64, len(fs))
	fs.Values(values, at)
	return values
}

func (fs Formulas) slopes(at Point) []float64 {
	slopes := make([]float64, len(fs)*len(at.X))
	fs.Slopes(slopes, at)
	return slopes
}
