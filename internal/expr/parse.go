package expr

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The limits on one expression.
const (
	// MaxLength is in bytes.
	MaxLength = 16384
	// MaxDepth counts nested brackets, calls, signs and powers.
	MaxDepth = 100
)

var functions = map[string]Op{
	"sin": Sin, "cos": Cos, "tan": Tan, "asin": Asin, "acos": Acos, "atan": Atan, "atan2": Atan2,
	"sinh": Sinh, "cosh": Cosh, "tanh": Tanh, "exp": Exp, "log": Log, "sqrt": Sqrt, "hypot": Hypot,
	"abs": Abs,
}

// Parse reads an expression in which names stand for the given nodes.
//
//	sum     = product { ("+" | "-") product }
//	product = signed { ("*" | "/") signed }
//	signed  = ("+" | "-") signed | atom [ ("^" | "**") signed ]
//	atom    = number | name | name "(" sum { "," sum } ")" | "(" sum ")"
//
// A name that is not an identifier is written between backticks.
func (g *Graph) Parse(text string, names map[string]*Node) (*Node, error) {
	if len(text) > MaxLength {
		return nil, fmt.Errorf("the expression has %d bytes; the limit is %d", len(text), MaxLength)
	}
	if strings.TrimSpace(text) == "" {
		return nil, errors.New("the expression is empty")
	}
	p := parser{graph: g, names: names, text: text}
	n := p.sum()
	if p.skipSpace(); p.rest() != "" {
		p.unexpected("an operator")
	}
	if p.err != nil {
		return nil, p.err
	}
	return n, nil
}

// IsIdentifier reports whether name can be written without backticks.
func IsIdentifier(name string) bool { return name != "" && identifierLength(name) == len(name) }

func identifierLength(text string) int {
	for i, r := range text {
		follows := i > 0 && (unicode.IsDigit(r) || unicode.IsMark(r))
		if !follows && r != '_' && !unicode.IsLetter(r) {
			return i
		}
	}
	return len(text)
}

// parser keeps its first error and then acts as if the text had ended, so that
// the rules need not check after each step.
type parser struct {
	graph *Graph
	names map[string]*Node
	text  string
	at    int
	depth int
	err   error
}

func (p *parser) rest() string { return p.text[p.at:] }

func (p *parser) skipSpace() {
	p.at = len(p.text) - len(strings.TrimLeftFunc(p.rest(), unicode.IsSpace))
}

func (p *parser) accept(token string) bool {
	p.skipSpace()
	if !strings.HasPrefix(p.rest(), token) {
		return false
	}
	p.at += len(token)
	return true
}

func (p *parser) fail(format string, args ...any) *Node {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
	p.at = len(p.text)
	return p.graph.Const(1)
}

func (p *parser) unexpected(wanted string) *Node {
	if p.rest() == "" {
		return p.fail("expected %s at the end of the expression", wanted)
	}
	found, _ := utf8.DecodeRuneInString(p.rest())
	return p.fail("expected %s at character %d, found %q", wanted, utf8.RuneCountInString(p.text[:p.at])+1, found)
}

// apply refuses a bad constant before folding can hide it, as in 0*log(0).
func (p *parser) apply(op Op, args ...*Node) *Node {
	if op == Div && args[1].Is(0) {
		return p.fail("division by zero")
	}
	n := p.graph.Apply(op, args...)
	if n.Op == Const && (math.IsNaN(n.Value) || math.IsInf(n.Value, 0)) {
		return p.fail("a constant %s in the expression gives %v", op, n.Value)
	}
	return n
}

func (p *parser) sum() *Node {
	for n := p.product(); ; {
		switch {
		case p.accept("+"):
			n = p.apply(Add, n, p.product())
		case p.accept("-"):
			n = p.apply(Sub, n, p.product())
		default:
			return n
		}
	}
}

func (p *parser) product() *Node {
	for n := p.signed(); ; {
		switch {
		case p.accept("*"):
			n = p.apply(Mul, n, p.signed())
		case p.accept("/"):
			n = p.apply(Div, n, p.signed())
		default:
			return n
		}
	}
}

func (p *parser) signed() *Node {
	if p.depth > MaxDepth {
		return p.fail("the expression is nested deeper than the limit of %d", MaxDepth)
	}
	p.depth++
	defer func() { p.depth-- }()
	switch {
	case p.accept("-"):
		return p.signed().Neg()
	case p.accept("+"):
		return p.signed()
	}
	base := p.atom()
	if p.accept("^") || p.accept("**") {
		return p.apply(Pow, base, p.signed())
	}
	return base
}

func (p *parser) atom() *Node {
	if p.accept("(") {
		return p.closed(p.sum())
	}
	if p.accept("`") {
		name, _, closed := strings.Cut(p.rest(), "`")
		if !closed {
			return p.fail("a backtick is not closed")
		}
		p.at += len(name) + 1
		return p.name(name)
	}
	if length := numberLength(p.rest()); length > 0 {
		return p.number(p.take(length))
	}
	name := p.take(identifierLength(p.rest()))
	switch {
	case name == "":
		return p.unexpected("a number, a name or a bracket")
	case p.accept("("):
		return p.call(name)
	}
	return p.name(name)
}

func (p *parser) take(length int) string {
	p.at += length
	return p.text[p.at-length : p.at]
}

func (p *parser) closed(n *Node) *Node {
	if !p.accept(")") {
		return p.unexpected(`an operator or ")"`)
	}
	return n
}

func numberLength(text string) int {
	const digits = "0123456789"
	rest := strings.TrimLeft(text, digits+".")
	if len(rest) == len(text) {
		return 0
	}
	if len(rest) > 1 && (rest[0] == 'e' || rest[0] == 'E') {
		exponent := rest[1:]
		if exponent[0] == '+' || exponent[0] == '-' {
			exponent = exponent[1:]
		}
		if after := strings.TrimLeft(exponent, digits); len(after) < len(exponent) {
			rest = after
		}
	}
	return len(text) - len(rest)
}

func (p *parser) number(text string) *Node {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return p.fail("%.40q is not a finite number", text)
	}
	return p.graph.Const(value)
}

func (p *parser) name(name string) *Node {
	if n, ok := p.names[name]; ok {
		return n
	}
	if name == "pi" {
		return p.graph.Const(math.Pi)
	}
	if _, ok := functions[name]; ok {
		return p.fail("%s is a function: write %s(...)", name, name)
	}
	return p.fail("%s", Unknown("name", name, append(slices.Sorted(maps.Keys(p.names)), "pi")))
}

func (p *parser) call(name string) *Node {
	op, ok := functions[name]
	if !ok {
		if _, ok := p.names[name]; ok {
			return p.fail("%s is not a function: to multiply, write %s*(...)", name, name)
		}
		return p.fail("%s", Unknown("function", name, slices.Sorted(maps.Keys(functions))))
	}
	args := []*Node{p.sum()}
	for p.accept(",") {
		args = append(args, p.sum())
	}
	if p.closed(nil); len(args) != op.Arity() {
		return p.fail("%s takes %s, not %d", name, [...]string{1: "1 argument", 2: "2 arguments"}[op.Arity()], len(args))
	}
	return p.apply(op, args...)
}
