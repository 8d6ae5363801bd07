package gen

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/interp"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/kernels"
	"github.com/bucy-go/bucy/models"
)

func builtin(t *testing.T, name string) *sde.System {
	t.Helper()
	model, err := models.Builtin(name)
	if err != nil {
		t.Fatal(err)
	}
	return (*sde.Handle)(model).System()
}

func parse(t *testing.T, text string) *sde.System {
	t.Helper()
	model, err := models.Parse("test.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return (*sde.Handle)(model).System()
}

// dense returns a model in which each of n states drives every other.
func dense(t *testing.T, n int) *sde.System {
	var names, drift []string
	for i := range n {
		names = append(names, fmt.Sprintf("x%d", i))
	}
	for i, name := range names {
		drift = append(drift, fmt.Sprintf("%s = \"-0.%d1*(%s)\"", name, i, strings.Join(names, "+")))
	}
	return parse(t, fmt.Sprintf("states = [\"%s\"]\n[drift]\n%s\n[diffusion]\nx0 = 1\n[measurements]\ny = \"x0\"\n[noise]\ny = 1\n",
		strings.Join(names, `","`), strings.Join(drift, "\n")))
}

// randomElement has a C and a J of any rank, and states in units far apart.
func randomElement(random *rand.Rand, units []float64) core.Element {
	n := len(units)
	fill := func(cols int, size func(i, j int) float64) *mat.Dense {
		m := mat.NewDense(n, cols, nil)
		m.Apply(func(i, j int, _ float64) float64 { return random.NormFloat64() * size(i, j) }, m)
		return m
	}
	unit, perUnit := func(i, _ int) float64 { return units[i] }, func(i, _ int) float64 { return 1 / units[i] }
	e := core.Identity(n)
	e.A = fill(n, func(i, j int) float64 { return units[i] / units[j] })
	e.B.CopyVec(fill(1, unit).ColView(0))
	e.Eta.CopyVec(fill(1, perUnit).ColView(0))
	c, j := fill(1+random.IntN(n), unit), fill(1+random.IntN(n), perUnit)
	e.C.Mul(c, c.T())
	e.J.Mul(j, j.T())
	return e
}

// words lists an element in the order of a slot, each number in its own unit.
func words(e core.Element, units []float64) (values, sizes []float64) {
	for k, m := range []mat.Matrix{e.A, e.B, e.C, e.Eta, e.J} {
		rows, cols := m.Dims()
		for i := range rows {
			for j := range cols {
				values = append(values, m.At(i, j))
				sizes = append(sizes, []float64{units[i] / units[j], units[i], units[i] * units[j], 1 / units[i], 1 / units[i] / units[j]}[k])
			}
		}
	}
	return values, sizes
}

func operator(p *ir.Program) func(a, b []float64) []float64 {
	machine := interp.NewMachine[float64](interp.Compile(p), 1)
	return func(a, b []float64) []float64 {
		out := make([]float64, len(a))
		machine.Run(&kernels.Args[float64]{Scratch: make([]float64, p.ScratchWords), Streams: [][]float64{a, b, out}}, 0, 1)
		return out
	}
}

func TestCombineIsTheReferenceRuleAndAssociative(t *testing.T) {
	for _, n := range []int{1, 2, 3, 6, 7, 13} { // Cramer, pivoted, and looped with ragged tiles
		combine := operator(Program(Plan(dense(t, n), plan.Settings{Bits: 64}), Combine))
		random := rand.New(rand.NewPCG(uint64(n), 1))
		for trial := range 20 {
			ones, units := make([]float64, n), make([]float64, n)
			for i := range units {
				ones[i], units[i] = 1, math.Pow(10, 24*random.Float64()-12)
			}
			if trial%2 == 0 {
				units = ones // the reference is only asked in plain units
			}
			first, second := randomElement(random, units), randomElement(random, units)
			a, sizes := words(first, units)
			b, _ := words(second, units)
			c, _ := words(randomElement(random, units), units)
			identity, _ := words(core.Identity(n), units)
			same := func(law string, got, want []float64) {
				for k := range want {
					if !(math.Abs(got[k]-want[k]) <= 1e-8*(sizes[k]+math.Abs(want[k]))) {
						t.Fatalf("%d states, trial %d, %s: word %d is %g, not %g", n, trial, law, k, got[k], want[k])
					}
				}
			}
			same("associativity", combine(combine(a, b), c), combine(a, combine(b, c)))
			same("left identity", combine(identity, a), a)
			same("right identity", combine(a, identity), a)
			if trial%2 == 0 {
				want, _ := words(first.Combine(second), units)
				same("reference", combine(a, b), want)
			}
		}
	}
}

// With C = [1 1; 1 1] and this J, the first entry of I + C J is 0.
func TestCombinePivots(t *testing.T) {
	first, second := core.Identity(3), core.Identity(3)
	first.C = mat.NewDense(3, 3, []float64{1, 1, 0, 1, 1, 0, 0, 0, 0})
	second.J = mat.NewDense(3, 3, []float64{1, -2, 0, -2, 4, 0, 0, 0, 1})
	units := []float64{1, 1, 1}
	a, _ := words(first, units)
	b, _ := words(second, units)
	want, _ := words(first.Combine(second), units)
	for k, got := range operator(Program(Plan(dense(t, 3), plan.Settings{Bits: 64}), Combine))(a, b) {
		if !(math.Abs(got-want[k]) < 1e-14) {
			t.Errorf("word %d is %g, not %g", k, got, want[k])
		}
	}
}

func operationsPerRow(p *ir.Program) (total, divisions int) {
	for _, s := range p.Body {
		if s.Kind == ir.Rows {
			for op, count := range ir.Operations([]ir.Statement{s}) {
				if total += count; op == expr.Div {
					divisions += count
				}
			}
		}
	}
	return total, divisions
}

// These hold the generator to what it achieves, checks included, so that a change which loses a zero shows.
func TestOperationCounts(t *testing.T) {
	for _, c := range []struct {
		model           string
		job             Job
		iterated        bool
		most, divisions int
	}{
		{"wiener-velocity", Reduce, false, 116, 2},
		{"wiener-velocity", Smooth, false, 310, 2},
		{"wiener-velocity-continuous", Reduce, false, 950, 4},
		{"coordinated-turn", Reduce, true, 1018, 10},
		{"coordinated-turn", Smooth, true, 1558, 15},
	} {
		p := Plan(builtin(t, c.model), plan.Settings{Bits: 64, Iterated: c.iterated, Lengths: c.iterated})
		if total, divisions := operationsPerRow(Program(p, c.job)); total > c.most || divisions > c.divisions {
			t.Errorf("%s %s takes %d operations a row with %d divisions; it took %d with %d", c.model, c.job, total, divisions, c.most, c.divisions)
		}
	}
}

func TestUncoupledAxesAreSeparateParts(t *testing.T) {
	if parts := Plan(builtin(t, "wiener-velocity"), plan.Settings{Bits: 64}).Parts; len(parts) != 2 || len(parts[0].States) != 2 {
		t.Errorf("the Wiener velocity model has %d parts", len(parts))
	}
}

func TestLargeModelsAreLoops(t *testing.T) {
	size := func(n int) int {
		return len(OpenCL(Program(Plan(dense(t, n), plan.Settings{Bits: 64}), Reduce), 1, true))
	}
	if small, large := size(8), size(32); large > 2*small {
		t.Errorf("the source grows from %d bytes at 8 states to %d at 32", small, large)
	}
}

func TestFloat32SourceHasNoDouble(t *testing.T) {
	double := regexp.MustCompile(`double|\d(\.\d+)?e[-+]\d+[^f\d]`)
	for _, name := range models.BuiltinNames() {
		for _, p := range Defaults(builtin(t, name)) {
			if found := double.FindString(OpenCL(p, 1, true)); p.Bits == 32 && found != "" {
				t.Errorf("%s %s has %q", name, p.Name, found)
			}
			_, committed32 := kernels.Find[float32](p.Key())
			if _, committed64 := kernels.Find[float64](p.Key()); !committed32 && !committed64 {
				t.Errorf("%s %s is not committed: run go generate", name, p.Name)
			}
		}
	}
}

func TestNamesNeverReachTheSource(t *testing.T) {
	const hostile = "*/ `+\"evil"
	system := parse(t, fmt.Sprintf("states = [\"evil\"]\n[measurements]\n%q = \"evil^2\"\n[noise]\n%[1]q = 1\n", hostile))
	source, err := GoFile("", "p", "a `name`\n// with */ \"quotes\"", Defaults(system), true)
	if err != nil {
		t.Fatal(err)
	}
	if strings.Contains(string(source), "evil") || strings.Contains(string(source), "\n// with") {
		t.Error("a user's text is in the code")
	}
}
