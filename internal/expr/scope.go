package expr

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Scope gives the names in an expression their meanings.
type Scope struct {
	Names map[string]*Node
	// Defined lists further names, whose expressions Define gives when they are first needed.
	Defined []string
	Define  func(name string) (*Node, error)
	// Ranges has the first and last value of each index, and Indices the present value of those in use.
	Ranges  map[string][2]int
	Indices map[string]int
	// Budget, if set, is the bytes of expressions that may still be read. Sums and patterns count each time round.
	Budget *int
}

// With returns the scope with a value for one more index.
func (s Scope) With(index string, value int) Scope {
	s.Indices = maps.Collect(maps.All(s.Indices))
	s.Indices[index] = value
	return s
}

// Spend refuses work that is past the budget.
func (s Scope) Spend(bytes int) error {
	if s.Budget == nil {
		return nil
	} else if *s.Budget -= bytes; *s.Budget < 0 {
		return fmt.Errorf("with its sums and patterns written out, the model is longer than the limit of %d bytes", MaxExpanded)
	}
	return nil
}

var (
	brackets    = regexp.MustCompile(`(\[[^\[\]]*\])+`)
	identifiers = regexp.MustCompile(`[\pL_][\pL\pM\pN_]*`)
)

// isIndex reports whether text in brackets names a range and nothing else. Other brackets, as in "speed [m/s]", are plain text.
func (s Scope) isIndex(text string) bool {
	names := identifiers.FindAllString(text, -1)
	return len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { _, known := s.Ranges[name]; return !known })
}

// RangesIn returns those over which a name is a pattern, in the order in which it has them.
func (s Scope) RangesIn(name string) (ranges []string) {
	for _, index := range brackets.FindAllString(name, -1) {
		for _, word := range identifiers.FindAllString(index, -1) {
			if s.isIndex(index) && !slices.Contains(ranges, word) {
				ranges = append(ranges, word)
			}
		}
	}
	return ranges
}

// Expand returns what a pattern stands for at the present indices.
func (s Scope) Expand(pattern string) (name string, err error) {
	name = brackets.ReplaceAllStringFunc(pattern, func(index string) string {
		if !s.isIndex(index) || err != nil {
			return index
		}
		p := parser{graph: NewGraph(), Scope: Scope{Ranges: s.Ranges, Indices: s.Indices}, text: index}
		digits := p.indices()
		err = p.err
		return digits
	})
	return name, err
}

// indices reads [i], [i,j] or [i][j], and returns 1, or 1_2.
func (p *parser) indices() string {
	var digits []string
	for p.accept("[") {
		for more := true; more; more = p.accept(",") {
			n := p.expression()
			if (n.Op != Const || n.Value != math.Round(n.Value) || math.Abs(n.Value) > math.MaxInt32) && !p.unused {
				p.fail("an index must be a whole number, made of ranges and numbers alone")
			}
			digits = append(digits, strconv.Itoa(int(n.Value)))
		}
		if !p.accept("]") {
			p.unexpected(`"]"`)
		}
	}
	return strings.Join(digits, "_")
}

// indexed reads the rest of a name that has begun, with its indices as digits.
func (p *parser) indexed(name string) string {
	for strings.HasPrefix(p.rest(), "[") {
		name += p.indices()
		p.at = len(strings.TrimRightFunc(p.text[:p.at], unicode.IsSpace))
		name += p.take(identifierLength("_"+p.rest()) - 1)
	}
	return name
}

// total reads the arguments of sum.
func (p *parser) total() *Node {
	p.skipSpace()
	index := p.take(identifierLength(p.rest()))
	bounds, known := p.Ranges[index]
	if !known || !p.accept(",") {
		return p.fail("sum takes a name from [ranges] and an expression, as in sum(k, c[k])")
	}
	outer, start, total := p.Scope, p.at, p.graph.Const(0)
	defer func() { p.Scope = outer }()
	p.Scope = outer.With(index, 0)
	const turnBytes = 16 // what going round takes, beside reading
	for value := bounds[0]; value <= bounds[1] && p.err == nil; value++ {
		p.Indices[index], p.at = value, start
		if total = p.apply(Add, total, p.expression()); p.err != nil {
			p.err = fmt.Errorf("%w, where %s = %d", p.err, index, value)
		} else if value == bounds[0] { // which shows what the rest will take
			p.keep(p.Spend((p.at - start + turnBytes) * (bounds[1] - value)))
		} else if p.graph.Len() > MaxNodes {
			p.fail("the model has more operations than the limit of %d", MaxNodes)
		}
	}
	return p.closed(total)
}

func (p *parser) name(name string) *Node {
	if value, bound := p.Indices[name]; bound {
		return p.graph.Const(float64(value))
	} else if n, known := p.Names[name]; known {
		return n
	}
	_, isFunction := functions[name]
	_, isRange := p.Ranges[name]
	switch {
	case name == "pi":
		return p.graph.Const(math.Pi)
	case p.unused:
		return p.graph.Const(1)
	case slices.Contains(p.Defined, name):
		n, err := p.Define(name)
		if p.keep(err); err != nil {
			return p.graph.Const(1)
		}
		return n
	case isRange:
		return p.fail("%s is a range, so it has a value only under a key such as \"c[%[1]s]\", or in sum(%[1]s, ...)", name)
	case isFunction:
		return p.fail("%s is a function: write %[1]s(...)", name)
	}
	return p.fail("%s", Unknown("name", name, slices.Concat(slices.Sorted(maps.Keys(p.Names)), p.Defined, []string{"pi"})))
}
