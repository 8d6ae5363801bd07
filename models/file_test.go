package models

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

const spring = `states = ["p", "v"]
inputs = ["force"]
[parameters]
k = 2      # stiffness
sd = "1/2"
[drift]
p = "v"
v = "-k*p + force"
[diffusion]
v = "sd^2"
[measurements]
z = "p"
a = "v"
[noise]
z = 1
a = 4
"a, z" = 1
[prior.mean]
p = "k"
[prior.covariance]
p = 1
v = inf
`

func TestFileFillsTheSystem(t *testing.T) {
	for _, text := range []string{spring, "\uFEFF" + strings.ReplaceAll(spring, "\n", "\r\n"), "format = 1\n" + spring} {
		model := mustParse(t, text)
		s := model.system()
		f, jacobian, q, r := make([]float64, 2), make([]float64, 4), make([]float64, 4), make([]float64, 4)
		at, e := sde.Point{X: []float64{3, 4}, U: []float64{10}}, s.NewEvaluator()
		if err := errors.Join(e.Drift(f, jacobian, at), e.Diffusion(q, at), e.Noise(r, at)); err != nil {
			t.Fatal(err)
		}
		got := fmt.Sprint(model.Measurements(), model.NoiseParameters(), f, jacobian, q, r, s.PriorMean, s.PriorCovariance, s.Drift, model.Linear(), model.TimeUnit())
		if want := "[z a] [sd] [4 4] [0 1 -2 0] [0 0 0 0.25] [1 1 1 4] [2 0] [1 0 0 +Inf] {false true false} true 1s"; got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestFaultsNameTheirLineAndKey(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"[drift]", "[drfit]", `:6: drfit: unknown key "drfit"; the nearest is "drift"`},
		{"[drift]", "[[drift]]", ":6: drift: write a table with single"},
		{"[prior.mean]", "[prior.means]", `:18: prior.means: unknown key "prior.means"; the nearest is "prior.mean"`},
		{"inputs =", "input =", `:2: input: unknown key "input"; the nearest is "inputs"`},
		{`p = "v"`, `pp = "v"`, `:7: drift.pp: unknown state "pp"; the nearest is "p"`},
		{`p = "v"`, `p = v`, `go in quotes`},
		{`p = "v"`, `p = true`, ":7: drift.p: must be a number or an expression"},
		{`p = "v"`, `p.x = 1`, ":7: drift.p.x: [drift] holds no tables"},
		{`p = "v"`, `p = "v/(k - 2)"`, `:7: drift.p: "v/(k - 2)" is +Inf`},
		{`p = "v"`, "p = 1\np = 2", ":8: "},
		{`p = "v"`, `observation = "continuous"`, ":7: drift.observation: move observation to the top"},
		{"+ force", "+ forse", `:8: drift.v: unknown name "forse"; the nearest is "force"`},
		{`"sd^2"`, `"-sd"`, `:10: diffusion.v: "-sd" is -0.5: a variance cannot be negative`},
		{`"sd^2"`, `inf`, ":10: diffusion.v: inf is not a finite number"},
		{`v = "sd^2"`, "v = 1\n'p,v' = 1e-30", `:11: diffusion."p,v": the value is 1e-30: the matrix is not positive semi-definite`},
		{`"a, z" = 1`, `"a, z" = 2.001`, `:17: noise."a, z": the value is 2.001: the matrix is not positive semi-definite`},
		{`"a, z" = 1`, `"a,y" = 1`, `:17: noise."a,y": unknown measurement "y"`},
		{`"a, z" = 1`, `a,z = 1`, `a key with a comma`},
		{`"a, z" = 1`, "'a,z' = 1\n'z,a' = 1", `:18: noise."z,a": line 17 already gives`},
		{"a = 4\n", "", ":13: noise.a: the measurement has no entry in [noise]"},
		{`p = "k"`, `p = "t"`, ":19: prior.mean.p: [prior.mean] cannot depend on t"},
		{"p = 1\n", "", ":19: prior.covariance.p: the state has a prior mean but no entry"},
		{"v = inf", "v = inf\n'p,v' = 1", `:23: prior.covariance."p,v": a state of infinite variance`},
		{"v = inf", `v = "exp(1000*k)"`, `:22: prior.covariance.v: "exp(1000*k)" is +Inf`},
		{"v = inf", "v = nan", ":22: prior.covariance.v: nan is not"},
		{"k = 2", "p = 2", `:4: parameters.p: "p" is already the name of one of the states`},
		{"k = 2", `k = "sd"`, ":4: parameters.k: must be a number"},
		{`"p", "v"`, `"p", "t"`, `:1: states: "t" is already the name of the time`},
		{`"p", "v"`, `"p", "p_sd"`, `:1: states: "p_sd" is the name of the standard deviation`},
		{`"p", "v"`, `"p", "2v"`, `:1: states: "2v" is not a valid name`},
		{`"p", "v"`, `"p", 2`, ":1: states: must be a list of names"},
		{`"p", "v"`, ``, ":1: states: the model has no states"},
		{`"p", "v"`, strings.Repeat(`"p",`, 257), ":1: states: the model has 257 states; the limit is 256"},
		{"states", strings.Repeat("a = 1\n", maxKeys) + "states", "keys; the limit is 110000"},
		{"states", "angles = ['zz']\nstates", `:1: angles: unknown measurement "zz"; the nearest is "z"`},
		{"states", "observation = 'held'\nstates", `:1: observation: must be "sampled" or "continuous"`},
		{"states", "time_unit = 'month'\nstates", `:1: time_unit: "month" is not a unit`},
		{"states", "novelty = 1\nformat = 2\nstates", ":2: format: the file has format 2"},
		{"states", "\xff\xfestates", "UTF-16"},
		{"states", strings.Repeat("#", maxFileBytes) + "\nstates", "larger than the limit"},
		{`["force"]`, strings.Repeat("[", 500_000), ":2: "},
	} {
		_, err := Parse("m.toml", []byte(strings.Replace(spring, c.old, c.new, 1)))
		if fault, ok := errors.AsType[*core.ModelError](err); !ok || fault.File != "m.toml" || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: got %.200v, want %s", c.new, err, c.want)
		}
	}
}

func TestContinuousNoiseMustBeDefinite(t *testing.T) {
	singular := strings.Replace(spring, `"a, z" = 1`, `"a, z" = 2`, 1)
	mustParse(t, singular)
	if _, err := Parse("m", []byte("observation = 'continuous'\n"+singular)); err == nil || !strings.Contains(err.Error(), `m:18: noise."a, z"`) {
		t.Errorf("got %v", err)
	}
}

func TestEvaluatorNamesTheExpressionAndTime(t *testing.T) {
	e := mustParse(t, "states = ['x']\ndrift.x = 'sqrt(x)'\nmeasurements.z = 'log(x)'\nnoise.z = '1 - t'\ndiffusion.x = 1").system().NewEvaluator()
	at, value, slope := sde.Point{X: []float64{0}, T: 2.5}, []float64{1}, []float64{1}
	if err := e.Drift(value, nil, at); err != nil {
		t.Error(err)
	}
	for want, err := range map[string]error{
		`model.toml:2: drift.x: the derivative by x of "sqrt(x)" is +Inf at t = 2.5`:       e.Drift(value, slope, at),
		`model.toml:3: measurements.z: "log(x)" is -Inf at t = 2.5`:                        e.Measure(value, nil, at),
		`model.toml:4: noise.z: "1 - t" is -1.5 at t = 2.5: a variance cannot be negative`: e.Noise(value, at),
	} {
		if err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	at.X[0], at.T = 4, 0
	divergence := 0.0
	allocations := testing.AllocsPerRun(5, func() {
		_, _ = e.Measure(value, slope, at), e.Noise(value, at)
		divergence, _ = e.Divergence(slope, at)
	})
	if allocations != 0 || divergence != 0.25 || slope[0] != -1.0/32 {
		t.Errorf("got a divergence of %v with slope %v, and %v allocations", divergence, slope, allocations)
	}
}

func TestOddNamesStayText(t *testing.T) {
	model := mustParse(t, `states = ["θ"]
inputs = ["wind (m/s)"]
drift."θ" = "`+"`wind (m/s)`"+`"
measurements = {"x, */ \"m\"" = "θ", y = "θ"}
noise = {"x, */ \"m\"" = 1, y = 1, "x, */ \"m\",y" = 0.5}`)
	if got := model.Measurements(); !slices.Equal(got, []string{`x, */ "m"`, "y"}) || !model.system().Symbolic.Noise[1].Is(0.5) {
		t.Errorf("got %q", got)
	}
	if !math.IsInf(model.system().PriorCovariance[0], 1) {
		t.Error("a state with no prior is not diffuse")
	}
}

func TestTimeUnits(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"ms": time.Millisecond, "s": time.Second, "Days": day, "15 min": 15 * time.Minute, "0.5h": 30 * time.Minute, "year": 8766 * time.Hour,
		"": 0, "3": 0, "0 s": 0, "1000 years": 0, "M": 0,
	} {
		if got, ok := parseTimeUnit(text); got != want || ok != (want != 0) {
			t.Errorf("%q is %v, want %v", text, got, want)
		}
	}
}

func TestWithAndText(t *testing.T) {
	text := "\uFEFF" + strings.ReplaceAll(spring, "\n", "\r\n")
	model := mustParse(t, text)
	changed, err := model.With(map[string]float64{"k": 1e21, "sd": 3})
	if err != nil {
		t.Fatal(err)
	}
	if changed.system().Symbolic != model.system().Symbolic || changed.system().PriorMean[0] != 1e21 || model.system().PriorMean[0] != 2 {
		t.Error("With must share the expressions, and change only its result")
	}
	for m, want := range map[*Model]string{model: text, changed: strings.NewReplacer("k = 2", "k = 1e+21", `"1/2"`, "3.0").Replace(text)} {
		if got, err := m.Text(); err != nil || string(got) != want {
			t.Errorf("got %q, %v", got, err)
		}
	}
	for want, values := range map[string]map[string]float64{`the nearest is "sd"`: {"sdd": 1}, "NaN is not": {"k": math.NaN()}, "is +Inf": {"sd": 1e200}} {
		if _, err := model.With(values); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := WienerVelocity(1, -1); err == nil {
		t.Error("a negative variance passed")
	}
}

func TestNoiseParameters(t *testing.T) {
	model := mustParse(t, `states = ["x", "y"]
parameters = {q = 1, rho = 0.1, logq = 1, floor = 1, gain = 1, tilt = 1, k = 1}
drift.x = "-k*x"
diffusion = {x = "q*(1 + tilt*sin(t)^2)", y = "exp(logq)", "x,y" = "rho"}
measurements.z = "x"
noise.z = "floor + (gain*t)^2"`)
	if got := model.NoiseParameters(); !slices.Equal(got, []string{"q", "floor", "gain"}) {
		t.Errorf("got %q", got)
	}
}

func TestLargestDenseModel(t *testing.T) {
	var names, terms []string
	for i := range sde.MaxStates {
		names, terms = append(names, fmt.Sprintf("'x%d'", i)), append(terms, fmt.Sprintf("%d*#*x%d", i, i))
	}
	text := "states = [" + strings.Join(names, ",") + "]\nmeasurements.z = 'x0'\nnoise.z = 1\n[drift]\n"
	for i := range names {
		text += fmt.Sprintf("x%d = 'tanh(%s)'\n", i, strings.ReplaceAll(strings.Join(terms, "+"), "#", fmt.Sprint(i)))
	}
	text += "[diffusion]\n"
	for i := range names[:len(names)-1] { // the last has no noise, and so no share in the divergence
		text += fmt.Sprintf("x%d = 1\n", i)
	}
	divergence, err := mustParse(t, text).system().NewEvaluator().Divergence(nil, sde.Point{X: make([]float64, len(names))})
	if want := 254.0 * 255 * 509 / 6; err != nil || divergence != want {
		t.Errorf("the divergence is %v (%v), want %v", divergence, err, want)
	}
}

func TestLoad(t *testing.T) {
	path := filepath.Join(t.TempDir(), "spring.toml")
	_, err := Load(path)
	if _, ok := errors.AsType[*core.ModelError](err); !ok || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v for a missing file", err)
	}
	if err := os.WriteFile(path, []byte(spring), 0o600); err != nil {
		t.Fatal(err)
	}
	if model, err := Load(path); err != nil || len(model.States()) != 2 {
		t.Errorf("got %v", err)
	}
}

func TestBuiltinNamesMatchTheFiles(t *testing.T) {
	if files, err := builtinFiles.ReadDir("builtin"); err != nil || len(files) != len(BuiltinNames()) {
		t.Errorf("%d files for %d names (%v)", len(files), len(BuiltinNames()), err)
	}
	if _, err := Builtin("weiner-velocity"); err == nil || !strings.Contains(err.Error(), `the nearest is "wiener-velocity"`) {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(spring)
	f.Add(chainOfTanks)
	f.Add(firstRelease)
	f.Add("states=['x']\nparameters={a=0x1_f,b=+1e-3}\nmeasurements={z='x^a'}\nnoise.z='b*t'\nprior={mean={x=1},covariance.x='inf'}")
	f.Fuzz(func(t *testing.T, text string) {
		model, err := Parse("fuzz", []byte(text))
		if err != nil {
			if fault, ok := errors.AsType[*core.ModelError](err); !ok || fault.Reason == "" {
				t.Fatalf("%#v is no model error", err)
			}
			return
		}
		names, values := model.Parameters()
		halved := map[string]float64{}
		for i, name := range names {
			values[i] /= 2
			halved[name] = values[i]
		}
		if model, err = model.With(halved); err != nil {
			return
		}
		written, err := model.Text()
		if err != nil {
			t.Fatal(err)
		}
		if _, back := mustParse(t, string(written)).Parameters(); !slices.Equal(back, values) {
			t.Errorf("%v came back as %v", values, back)
		}
	})
}
