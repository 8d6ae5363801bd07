package models

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

const chainOfTanks = `states = ["c[k]", "out"]
inputs = ["feed", "u[j]"]
interpolated = ["feed"]
[ranges]
k = [1, 3]
j = [1, 2]
[parameters]
v = [2, 4, 8]   # volumes
"w[j]" = "j/2"
w2 = { value = 3, min = 0, max = 9, prior = "normal(1, 2)" }
[definitions]
total = "sum(k, flow[k])"
"flow[k]" = "c[k]/v[k]"
[drift]
"c[k]" = "if(k > 1, flow[k-1], feed) - flow[k]"
c3 = "-total"
out = "sum(j, w[j]*u[j]) + held"
[diffusion]
"c[k]" = "k"
"c[j],c[j+1]" = 0.5
[jumps]
c1 = "u1"
[outputs]
held = "sum(k, c[k])"
[measurements]
"y[j]" = "c[j+1]"
n = "exp(out)"
[noise]
"y[j]" = { family = "student", variance = "w[j]", dof = 4 }
y1 = 2
n.family = "poisson"
`

func TestPatternsAndDefinitionsAreWrittenOut(t *testing.T) {
	model := mustParse(t, chainOfTanks)
	s, f, q := model.system(), make([]float64, 4), make([]float64, 16)
	at := sde.Point{X: []float64{2, 8, 24, 0}, U: make([]float64, len(s.Inputs))}
	s.Derive(at.U, core.Series{Times: []float64{0}, Inputs: []float64{10, 100, 1000}})
	if err := errors.Join(s.NewEvaluator().Drift(f, nil, at), s.NewEvaluator().Diffusion(q, at)); err != nil {
		t.Fatal(err)
	}
	names, values := model.Parameters()
	got := fmt.Sprint(model.States(), model.Inputs(), model.Measurements(), model.Outputs(), names, values, model.NoiseParameters(), f, q[:11], len(s.Densities()))
	want := "[c1 c2 c3 out] [feed u1 u2] [y1 y2 n] [held] [v1 v2 v3 w1 w2] [2 4 8 0.5 3] [w2] [9 -1 -6 3084] [1 0.5 0 0 0.5 2 0.5 0 0 0.5 3] 2"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestListsAndPatternsKeepTheirFittedValues(t *testing.T) {
	model, err := mustParse(t, chainOfTanks).With(map[string]float64{"v2": 5, "w1": 7, "w2": 1.5})
	if err != nil {
		t.Fatal(err)
	}
	text, _ := model.Text()
	want := strings.NewReplacer("[2, 4, 8]", "[2, 5.0, 8]", `"j/2"`, "[7.0, 1.0]", "value = 3", "value = 1.5").Replace(chainOfTanks)
	if _, values := mustParse(t, string(text)).Parameters(); string(text) != want || fmt.Sprint(values) != "[2 5 8 7 1.5]" {
		t.Errorf("got %v from\n%s", values, text)
	}
	if _, err := model.With(map[string]float64{"w2": 10}); err == nil || !strings.Contains(err.Error(), "w2: 10 is above its max of 9") {
		t.Errorf("got %v", err)
	}
}

func TestFaultsInTheLanguageTeach(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`"c[j+1]"`, `"c[j+2]"`, `:26: measurements.y2: unknown name "c4"; the nearest is "c1", where j = 2`},
		{`"c[k]/v[k]"`, `"c[k]/v[k+1]"`, `:13: definitions.flow3: unknown name "v4"; the nearest is "v1", where k = 3`},
		{`"c[k]/v[k]"`, `"total"`, "depends on itself: total uses flow1 uses total"},
		{`"-total"`, `"-c3(t - 2)"`, ":16: drift.c3: delays are not supported"},
		{`"-total"`, `"-v1(c3 + 2)"`, "to multiply, write v1*(...)"},
		{`"-total"`, `"c[k]"`, "k is a range, so it has a value only under a key"},
		{`"-total"`, `"0 < c1 < 1"`, "comparisons do not chain"},
		{"k = [1, 3]", "k = [1, 2000000000]", "stands for 2000000000 names, and the limit leaves room"},
		{"k = [1, 3]", "k = [3, 1]", ":5: ranges.k: the range ends at 1"},
		{"k = [1, 3]", "k = 3", "must be a first and a last whole number"},
		{"j = [1, 2]", "j = [1, 2]\nout = [1, 2]", `"out" is already the name of one of the states`},
		{"j = [1, 2]\n[parameters]", "j = [1, 2]\nbig = [1, 2000000000]\n[parameters]\nz = 'sum(big, big)'", "arithmetic on numbers"},
		{`"c[k]" = "k"`, "'c[k]' = 1\n'c[k+0]' = 2", ":20: diffusion.c1: line 19 already gives this entry, where k = 1"},
		{`["feed"]`, `["fed"]`, `:3: interpolated: unknown input "fed"`},
		{`"j/2"`, `[1, 2, 3]`, "the list has 3 values, and needs 2"},
		{"value = 3,", "value = -1,", ":10: parameters.w2: -1 is below its min of 0"},
		{"value = 3,", "", "the parameter has no value"},
		{"max = 9", "most = 9", `unknown key "most": this table takes value, min, max, prior`},
		{"normal(1, 2)", "gamma(1, 2)", "is not a prior"},
		{"normal(1, 2)", "normal(1, 0)", "must be positive"},
		{`"poisson"`, `"poison"`, `:31: noise.n.family: unknown family "poison"; the nearest is "poisson"`},
		{`"poisson"`, `"binomial"`, "this family needs trials"},
		{"dof = 4", "dof = 0", `noise.y2.dof: the value is 0: it must be positive`},
		{"dof = 4", "dof = 'c1'", "cannot depend on a state, where j = 2"},
		{"dof = 4", "dof = 4, floor = 0", `unknown key "floor"`},
		{"y1 = 2", "y1 = { variance = 1, floor = 2, ceiling = 1 }", "it must be above the floor"},
		{"y1 = 2", "y1 = 2\n'y1,n' = 1", "only normal noise"},
		{"states", "observation = 'continuous'\nstates", "continuous observation needs normal noise"},
		{"states", "angles = ['n']\nstates", "an angle's noise must be normal or Student's"},
	} {
		_, err := Parse("m.toml", []byte(strings.Replace(chainOfTanks, c.old, c.new, 1)))
		if _, ok := errors.AsType[*core.ModelError](err); !ok || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: got %.200v, want %s", c.new, err, c.want)
		}
	}
}

func TestExpansionIsRefusedBeforeItIsDone(t *testing.T) {
	const frame = "states = ['x']\nmeasurements.y = 'x'\nnoise.y = 1\nranges = { i = [1, 2000000000], j = [1, 90], k = [1, 90], l = [1, 100000] }\n"
	for _, line := range []string{"drift.x = 'sum(i, x)'", "drift.x = 'sum(j, sum(k, sum(l, x)))'", "definitions.'d[j,k]' = 'sum(l, x)'", "diffusion.'c[i],c[l]' = 1"} {
		if _, err := Parse("m.toml", []byte(frame+line)); err == nil || !strings.Contains(err.Error(), "limit") {
			t.Errorf("%s: got %v", line, err)
		}
	}
}

// The first release had none of these functions, and no patterns.
const firstRelease = "states = ['floor', 'if']\ninputs = ['a[k]', 'interpolated']\n" +
	"parameters = { min = 2, sum = 3, max = 4, mod = 5, sign = 6, erf = 7, value = 8, family = 9 }\n" +
	"drift = { floor = 'min*floor + sum*`a[k]` - max', if = 'mod*if + sign*erf*interpolated + value' }\n" +
	"measurements = { 'b[k]' = 'floor', variance = 'if' }\nnoise = { 'b[k]' = 'family', variance = 1 }\n"

func TestNewWordsKeepTheirOldMeanings(t *testing.T) {
	model, f := mustParse(t, firstRelease), make([]float64, 2)
	err := model.system().NewEvaluator().Drift(f, nil, sde.Point{X: []float64{1, 2}, U: []float64{10, 100}})
	if got := fmt.Sprint(model.Inputs(), model.Measurements(), f, model.Linear(), err); got != "[a[k] interpolated] [b[k] variance] [28 4218] true <nil>" {
		t.Errorf("got %s", got)
	}
}

func TestNewFunctions(t *testing.T) {
	for text, want := range map[string]float64{
		"min(x, 2, -1)": -1.5, "max(x, -2)": -1.5, "sign(x)": -1, "floor(x)": -2, "mod(x, 4)": 2.5, "log10(100*x^2)": math.Log10(225), "erf(x)": math.Erf(-1.5),
		"logistic(x)": 1 / (1 + math.Exp(1.5)), "softplus(x)": math.Log1p(math.Exp(-1.5)), "if(x < 0, 3, log(x))": 3, "(x >= -1.5) + 2*(x != 1) + 4*(x == 1)": 3,
	} {
		model, h := mustParse(t, fmt.Sprintf("states = ['x']\nnoise.y = 1\nmeasurements.y = %q", text)), make([]float64, 1)
		if err := model.system().NewEvaluator().Measure(h, make([]float64, 1), sde.Point{X: []float64{-1.5}}); err != nil || math.Abs(h[0]-want) > 1e-14 || model.Linear() {
			t.Errorf("%s is %v with %v, want %v", text, h[0], err, want)
		}
	}
}
