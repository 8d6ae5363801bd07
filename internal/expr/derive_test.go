package expr

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
)

func randomText(random *rand.Rand, depth int) string {
	if depth == 0 {
		return []string{"a", "a", "omega", "θ", "t", "2", "3", "0.7"}[random.IntN(8)]
	}
	first, second := randomText(random, depth-1), randomText(random, random.IntN(depth))
	if random.IntN(2) == 0 {
		return fmt.Sprintf("(%s%s%s)", first, []string{"+", "-", "*", "*-", "/", "^"}[random.IntN(6)], second)
	}
	name := slices.Sorted(maps.Keys(functions))[random.IntN(len(functions))]
	if name == "if" || name == "sum" {
		return fmt.Sprintf("if(%s < 1.1, %s, %[1]s)", first, second)
	} else if functions[name].arguments == 2 {
		return fmt.Sprintf("%s(%s, %s)", name, first, second)
	}
	return fmt.Sprintf("%s(%s)", name, first)
}

func TestDerivativesAgreeWithDifferences(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	compared := 0
	for range 4000 {
		g := NewGraph()
		names, text := testNames(g), randomText(random, 1+random.IntN(4))
		n, err := g.Parse(text, Scope{Names: names})
		if err != nil {
			continue
		}
		slope := n.Derivative(names["a"])
		machine := Compile([]*Node{n, slope, slope.Derivative(names["a"])}).NewMachine()
		a, omega := 2*random.Float64()-0.8, random.Float64()
		output := func(order int, a float64) float64 {
			var values [3]float64
			machine.Eval(values[:], []float64{a, omega}, nil, []float64{0.3}, 0.9)
			return values[order]
		}
		for order := range 2 {
			difference := func(step float64) float64 {
				return fd.Derivative(func(a float64) float64 { return output(order, a) }, a, &fd.Settings{Formula: fd.Central, Step: step})
			}
			want := difference(1e-5)
			// Outside the domain or near a pole, the differences disagree among themselves.
			if !(math.Abs(difference(3e-5)-want) < 1e-7*math.Abs(want) && math.Abs(output(order, a)) < 1e3 && math.Abs(want) > 1e-4) {
				continue
			}
			compared++
			if got := output(order+1, a); !(math.Abs(got-want) < 1e-5*math.Abs(want)) {
				t.Errorf("derivative %d of %s at a = %v, omega = %v is %v, want %v", order+1, text, a, omega, got, want)
			}
		}
	}
	if compared < 2500 {
		t.Errorf("only %d derivatives were compared", compared)
	}
}

func TestSlopesOfLinearExpressionsUseNoState(t *testing.T) {
	for text, linear := range map[string]bool{
		"sin(t)*a/θ - omega*`wind speed`^2": true, "(a + 1)/(t + θ)": true, "a^1": true, "a*omega": false, "abs(a)": false, "θ/a": false,
	} {
		g := NewGraph()
		names := testNames(g)
		n, err := g.Parse(text, Scope{Names: names})
		if err != nil {
			t.Fatal(err)
		}
		if n.Derivative(names["a"]).Uses.Has(State) == linear {
			t.Errorf("%s: linear should be %v", text, linear)
		}
	}
}

func TestEvalDoesNotAllocate(t *testing.T) {
	g := NewGraph()
	n, err := g.Parse("atan2(a, omega)*exp(t)", Scope{Names: testNames(g)})
	if err != nil {
		t.Fatal(err)
	}
	machine, dst, states := Compile([]*Node{n}).NewMachine(), make([]float64, 1), []float64{1, 1}
	if count := testing.AllocsPerRun(10, func() { machine.Eval(dst, states, nil, nil, 0) }); count != 0 || dst[0] != math.Pi/4 {
		t.Errorf("got %v with %v allocations", dst[0], count)
	}
}
