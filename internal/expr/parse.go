package expr

import (
	"cmp"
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

// The limits on expressions.
const (
	// MaxLength is in bytes.
	MaxLength = 16384
	// MaxDepth counts nested brackets, calls, signs and powers.
	MaxDepth = 100
	// MaxExpanded is the bytes of all of a model's. It is twice the largest file, and takes about a second to read.
	MaxExpanded = 16 << 20
	// MaxNodes bounds the distinct operations in a model and its derivatives. A dense
	// linear model of the most states and measurements has 400,000, and a nonlinear one a few times that.
	MaxNodes = 2_000_000
)

// Parse reads an expression into a graph.
//
//	expression = sum [ ("<" | "<=" | ">" | ">=" | "==" | "!=") sum ]
//	sum        = product { ("+" | "-") product }
//	product    = signed { ("*" | "/") signed }
//	signed     = ("+" | "-") signed | atom [ ("^" | "**") signed ]
//	atom       = number | name { "[" list "]" } | name "(" list ")" | "(" expression ")"
//	list       = expression { "," expression }
//
// A name that is not an identifier is written between backticks.
func (g *Graph) Parse(text string, scope Scope) (*Node, error) {
	if len(text) > MaxLength {
		return nil, fmt.Errorf("the expression has %d bytes; the limit is %d", len(text), MaxLength)
	}
	if strings.TrimSpace(text) == "" {
		return nil, errors.New("the expression is empty")
	}
	p := parser{graph: g, Scope: scope, text: text}
	p.keep(scope.Spend(len(text)))
	n := p.expression()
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
	Scope
	graph *Graph
	text  string
	at    int
	depth int
	err   error
	// unused says that the value being read will be thrown away.
	unused bool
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
	p.keep(fmt.Errorf(format, args...))
	return p.graph.Const(1)
}

// keep ends the reading, unless err is nil.
func (p *parser) keep(err error) {
	if p.err = cmp.Or(p.err, err); err != nil {
		p.at = len(p.text)
	}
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
	if p.unused {
		return args[0]
	} else if op == Div && args[1].Is(0) {
		return p.fail("division by zero")
	}
	n := p.graph.Apply(op, args...)
	if n.Op == Const && (math.IsNaN(n.Value) || math.IsInf(n.Value, 0)) {
		return p.fail("a constant %s in the expression gives %v", op, n.Value)
	}
	return n
}

func (p *parser) expression() *Node {
	n, _ := p.comparing()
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
		return p.closed(p.expression())
	}
	if p.accept("`") {
		name, _, closed := strings.Cut(p.rest(), "`")
		if !closed {
			return p.fail("a backtick is not closed")
		}
		p.at += len(name) + 1
		name, err := p.Expand(name)
		p.keep(err)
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
	return p.name(p.indexed(name))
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

func (p *parser) call(name string) *Node {
	f, known := functions[name]
	switch symbol := p.Names[name]; {
	case name == "if":
		return p.choice()
	case name == "sum":
		return p.total()
	case known:
	case symbol == nil && !slices.Contains(p.Defined, name):
		return p.fail("%s", Unknown("function", name, slices.Sorted(maps.Keys(functions))))
	default:
		return p.notAFunction(name, symbol)
	}
	args := []*Node{p.expression()}
	for p.accept(",") {
		args = append(args, p.expression())
	}
	if p.closed(nil); len(args) < f.arguments || len(args) > f.arguments && !f.more {
		wanted := [...]string{1: "1 argument", 2: "2 arguments"}[f.arguments] + map[bool]string{true: " or more"}[f.more]
		return p.fail("%s takes %s, not %d", name, wanted, len(args))
	}
	return f.apply(p, args)
}

// notAFunction explains a bracket after a name, whose symbol is nil if it is a definition.
func (p *parser) notAFunction(name string, symbol *Node) *Node {
	inside, now := p.expression(), p.Names["t"]
	switch changes := symbol == nil || symbol.Kind == State || symbol.Kind == Input; {
	case changes && inside == now:
		return p.fail("%s already means its value at t: write it with no bracket", name)
	case changes && inside.Uses.Has(Time):
		return p.fail("delays are not supported: %s can be used only at the present time. A chain of states can stand in for a delay, "+
			"and an input can be shifted in the data", name)
	}
	return p.fail("%s is not a function: to multiply, write %[1]s*(...)", name)
}
