package expr

import (
	"math"
	"strings"
	"testing"
)

func testNames(g *Graph) map[string]*Node {
	return map[string]*Node{
		"a": g.Symbol(State, 0), "omega": g.Symbol(State, 1), "wind speed": g.Symbol(Input, 0),
		"θ": g.Symbol(Parameter, 0), "t": g.Symbol(Time, 0),
	}
}

func valueAtTestPoint(n *Node) float64 {
	var value [1]float64
	Compile([]*Node{n}).NewMachine().Eval(value[:], []float64{3, 4}, []float64{5}, []float64{0.5}, 7)
	return value[0]
}

func TestParseFollowsMathematics(t *testing.T) {
	for text, want := range map[string]float64{
		"8/3": 8.0 / 3, "-a^2": -9, "-a**2": -9, "2^a^2": 512, "2^-1": 0.5, "(-a)^2": 9, "a - omega - 1": -2,
		"12/a/omega": 1, "1 + a*omega": 13, "a*-omega": -12, "- -+a": 3, "1e1+.5+2.+1E-1": 12.6, "a^θ": math.Sqrt(3),
		"`wind speed`*t": 35, " hypot ( a ,\n omega ) ": 5, "atan2(a, -a)": 0.75 * math.Pi, "cos(pi)": -1, "a^-2": 1.0 / 9,
		"abs(-a) + sqrt(omega)": 5, "log(exp(a))": 3, "asin(sin(θ)) + acos(cos(θ)) + atan(tan(θ))": 1.5,
		"sinh(a)/cosh(a) - tanh(a)": 0,
	} {
		g := NewGraph()
		n, err := g.Parse(text, Scope{Names: testNames(g)})
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := valueAtTestPoint(n); !(math.Abs(got-want) < 1e-14) {
			t.Errorf("%s is %v, want %v", text, got, want)
		}
	}
}

func TestParseExplainsItsRefusals(t *testing.T) {
	for text, want := range map[string]string{
		" ": "empty", "a +": "at the end", "2a": "operator at character 2", "θ θ": "character 3", "(a": `")"`, "a)": "found ')'",
		"omgea": `the nearest is "omega"`, "A": `the nearest is "a"`, "sqr(a)": `the nearest is "sqrt"`, "sin": "is a function",
		"a(2)": "write a*(...)", "sin(a, a)": "1 argument, not 2", "atan2(a)": "2 arguments, not 1", "sin()": "found ')'",
		"1.2.3": "not a finite number", "1e999": "not a finite number", "a/0": "division by zero", "0*log(0)": "-Inf",
		"sqrt(-1)": "NaN", "`a": "backtick", "a;\x00": "found ';'", "a***2": "found '*'",
		strings.Repeat("(", MaxDepth+1) + "a": "deeper", strings.Repeat("-", 5000) + "a": "deeper",
		strings.Repeat("a^", 5000) + "a": "deeper", strings.Repeat("a+", MaxLength) + "a": "the limit is",
	} {
		g := NewGraph()
		if _, err := g.Parse(text, Scope{Names: testNames(g)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", text, err, want)
		}
	}
}

func TestParseAcceptsItsLimits(t *testing.T) {
	for text, want := range map[string]float64{
		strings.Repeat("(", MaxDepth) + "a" + strings.Repeat(")", MaxDepth): 3,
		strings.Repeat("a+", MaxLength/2-1) + "a ":                          3 * MaxLength / 2,
	} {
		g := NewGraph()
		if n, err := g.Parse(text, Scope{Names: testNames(g)}); err != nil || valueAtTestPoint(n) != want {
			t.Errorf("%.20q: %v", text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"-a^2 + 8/3", "atan2(`wind speed`, θ**-t)", "sqrt(a*a + omega^2.5e0)", "(((", "sum(k, if(k > 1, c[k-1], a <= t)*max(a, k, 2))", "mod(erf(a), c[1,2]) != `c[k]`"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		g := NewGraph()
		names := testNames(g)
		names["c1"], names["c2"] = names["a"], names["t"]
		scope := Scope{Names: names, Ranges: map[string][2]int{"k": {1, 3}}, Budget: new(1 << 16)}
		n, err := g.Parse(text, scope)
		if err != nil {
			return
		}
		if n.Op == Const && (math.IsNaN(n.Value) || math.IsInf(n.Value, 0)) {
			t.Errorf("%q gave the constant %v", text, n.Value)
		}
		if again, err := g.Parse("("+text+")", scope); err == nil && again != n {
			t.Errorf("brackets changed %q", text)
		}
		valueAtTestPoint(n.Derivative(names["a"]))
	})
}
