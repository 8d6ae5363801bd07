package extended

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/models"
)

// load takes the name of a built-in model or the text of a model file.
func load(t testing.TB, text string) (*models.Model, *sde.System) {
	t.Helper()
	model, err := models.Builtin(text)
	if err != nil {
		model, err = models.Parse("model.toml", []byte(text))
	}
	if err != nil {
		t.Fatal(err)
	}
	return model, (*sde.Handle)(model).System()
}

func simulate(t testing.TB, model *models.Model, rows int, dt float64) (core.Series, []float64) {
	t.Helper()
	var at core.Series
	for k := range rows {
		at.Times = append(at.Times, dt*(float64(k)+0.3*math.Sin(float64(k))))
		for range model.Inputs() {
			at.Inputs = append(at.Inputs, 1+float64(k%3))
		}
	}
	series, truth, err := model.Simulate(context.Background(), at, 1)
	if err != nil {
		t.Fatal(err)
	}
	return series, truth
}

func filter(t testing.TB, system *sde.System, series core.Series, settings Settings) *core.Estimate {
	t.Helper()
	var estimate core.Estimate
	if _, err := Filter(context.Background(), system, series, settings, nil, &estimate); err != nil {
		t.Fatal(err)
	}
	return &estimate
}

// textbook is the extended filter in covariance form, with short fixed steps.
// Its state has the mean in column 0 and the covariance after it.
type textbook struct {
	system *sde.System
	model  sde.Evaluator
	n, m   int
}

// innovate returns the residual, H and R of the cells present, or nils.
func (b textbook) innovate(state *mat.Dense, y reading, at sde.Point) (residual, slope, noise *mat.Dense) {
	h, jacobian, r := make([]float64, b.m), make([]float64, b.m*b.n), make([]float64, b.m*b.m)
	at.X = mat.Col(nil, 0, state)
	if err := errors.Join(b.model.Measure(h, jacobian, at), b.model.Noise(r, at)); err != nil {
		panic(err)
	}
	var e, hs, rs []float64
	for i, v := range y.values {
		if math.IsNaN(v) {
			continue
		}
		if v -= h[i]; b.system.Angles[i] {
			v = math.Atan2(math.Sin(v), math.Cos(v))
		}
		e, hs = append(e, v), append(hs, jacobian[i*b.n:(i+1)*b.n]...)
		for j, other := range y.values {
			if !math.IsNaN(other) {
				rs = append(rs, r[i*b.m+j]/math.Sqrt(y.weights[i]*y.weights[j]))
			}
		}
	}
	if len(e) == 0 {
		return nil, nil, nil
	}
	return mat.NewDense(len(e), 1, e), mat.NewDense(len(e), b.n, hs), mat.NewDense(len(e), len(e), rs)
}

// correct adds P H' S^-1 [e, -H P] to dst, where S is R, plus H P H' if sampled.
func (b textbook) correct(dst, state *mat.Dense, y reading, at sde.Point) (logDensity float64) {
	e, h, s := b.innovate(state, y, at)
	if e == nil {
		return 0
	}
	var hp, hph, negative, right, solved, change mat.Dense
	hp.Mul(h, state.Slice(0, b.n, 1, b.n+1))
	if !b.system.Continuous {
		hph.Mul(&hp, h.T())
		s.Add(s, &hph)
	}
	negative.Scale(-1, &hp)
	right.Augment(e, &negative)
	if err := solved.Solve(s, &right); err != nil {
		panic(err)
	}
	change.Mul(hp.T(), &solved)
	dst.Add(dst, &change)
	return -(math.Log(mat.Det(s)) + mat.Dot(e.ColView(0), solved.ColView(0)) + float64(e.RawMatrix().Rows)*math.Log(2*math.Pi)) / 2
}

func (b textbook) rate(state *mat.Dense, y reading, at sde.Point) *mat.Dense {
	f, jacobian, q := make([]float64, b.n), make([]float64, b.n*b.n), make([]float64, b.n*b.n)
	at.X = mat.Col(nil, 0, state)
	if err := errors.Join(b.model.Drift(f, jacobian, at), b.model.Diffusion(q, at)); err != nil {
		panic(err)
	}
	var fp, rate mat.Dense
	fp.Mul(mat.NewDense(b.n, b.n, jacobian), state.Slice(0, b.n, 1, b.n+1))
	spread := mat.NewDense(b.n, b.n, q)
	spread.Add(spread, &fp)
	spread.Add(spread, fp.T())
	rate.Augment(mat.NewDense(b.n, 1, f), spread)
	if b.system.Continuous {
		b.correct(&rate, state, y, at)
	}
	return &rate
}

func (b textbook) cross(state *mat.Dense, v interval) {
	const steps = 40
	h := v.length / steps
	for k := range steps {
		start, stage := mat.DenseCopyOf(state), mat.DenseCopyOf(state)
		nodes := [5]float64{0, 0.5, 0.5, 1}
		for s, weight := range []float64{1, 2, 2, 1} {
			rate := b.rate(stage, v.held, v.after((float64(k)+nodes[s])*h))
			stage.Scale(nodes[s+1]*h, rate)
			stage.Add(stage, start)
			rate.Scale(weight*h/6, rate)
			state.Add(state, rate)
		}
	}
}

func textbookFilter(system *sde.System, series core.Series) *core.Estimate {
	b := textbook{system, system.NewEvaluator(), len(system.States), len(system.Measurements)}
	rows, estimate := newTable(system, series), &core.Estimate{States: b.n}
	var state mat.Dense
	state.Augment(mat.NewDense(b.n, 1, system.PriorMean), mat.NewDense(b.n, b.n, system.PriorCovariance))
	for k := range series.Rows() {
		if k > 0 {
			b.cross(&state, rows.interval(k-1))
		}
		if !system.Continuous {
			estimate.LogLikelihood += b.correct(&state, &state, rows.reading(k), rows.point(k))
		}
		for i := range b.n {
			estimate.Means, estimate.SDs = append(estimate.Means, state.At(i, 0)), append(estimate.SDs, math.Sqrt(state.At(i, i+1)))
			estimate.Covariances = append(estimate.Covariances, state.RawRowView(i)[1:]...)
		}
	}
	return estimate
}

// distance is the worst difference, in standard deviations.
func distance(got, want *core.Estimate) float64 {
	worst, n := 0.0, want.States
	for k, sd := range want.SDs {
		worst = max(worst, math.Abs(got.Means[k]-want.Means[k])/sd, math.Abs(got.SDs[k]/sd-1))
	}
	for k, v := range got.Covariances {
		worst = max(worst, math.Abs(v-want.Covariances[k])/want.SDs[k/n]/want.SDs[k/(n*n)*n+k%n]/2)
	}
	return worst
}

const forced = `states = ["p", "v"]
inputs = ["u"]
drift = {p = "v", v = "-(4 + 2*sin(3*t))*sin(p) - 0.3*v + u"}
diffusion = {v = "0.2*(1.5 + cos(5*t))", p = 0.01, "p,v" = 0.02}
measurements = {a = "p*cos(t) + v^2/10", b = "v"}
noise = {a = "0.1*u", b = 0.2, "a,b" = 0.1}
prior.covariance = {p = 0.5, v = 0.3, "p,v" = -0.2}
`

// spoil removes a fifth of the cells and gives all of them weights.
func spoil(series *core.Series) {
	random := rand.New(rand.NewPCG(2, 3))
	for k := range series.Values {
		if random.IntN(5) == 0 {
			series.Values[k] = math.NaN()
		}
		series.Weights = append(series.Weights, 0.3+random.Float64())
	}
}

func TestFilterAgreesWithTheTextbook(t *testing.T) {
	for _, c := range []struct {
		model         string
		dt, tolerance float64
	}{
		{"coordinated-turn", 0.4, 1e-4}, {"pendulum", 0.2, 1e-4}, {"lorenz63", 0.05, 1e-4}, {"double-well", 0.1, 1e-4},
		{"oscillator", 0.2, 1e-7}, {forced, 0.4, 1e-4},
		{"wiener-velocity-continuous", 0.1, 1e-3}, {"coordinated-turn-continuous", 0.05, 1e-3},
		{"observation = 'continuous'\n" + forced, 0.1, 1e-2},
	} {
		model, system := load(t, c.model)
		series, _ := simulate(t, model, 40, c.dt)
		spoil(&series)
		got, want := filter(t, system, series, Settings{Covariances: true}), textbookFilter(system, series)
		if d := distance(got, want); !(d <= c.tolerance) {
			t.Errorf("%.30q: off by %.2g standard deviations", c.model, d)
		}
		if got.HasLikelihood == system.Continuous || math.Abs(got.LogLikelihood-want.LogLikelihood) > 10*c.tolerance {
			t.Errorf("%.30q: the log-likelihood is %v, want %v", c.model, got.LogLikelihood, want.LogLikelihood)
		}
	}
}

func TestEulerIsOfFirstOrder(t *testing.T) {
	model, system := load(t, "observation = 'continuous'\n"+forced)
	series, _ := simulate(t, model, 20, 0.1)
	spoil(&series)
	want := textbookFilter(system, series)
	coarse := distance(filter(t, system, series, Settings{Euler: true, MaxStep: 0.004}), want)
	fine := distance(filter(t, system, series, Settings{Euler: true, MaxStep: 0.001}), want)
	if ratio := coarse / fine; !(ratio > 3.5 && ratio < 4.5) {
		t.Errorf("a quarter of the step takes the error from %.3g to %.3g", coarse, fine)
	}
}

func line(prior, noise string) string {
	return "states = ['p', 'v']\ndrift.p = 'v + 1e-300*p^2'\nmeasurements.z = 'p'\nnoise.z = " + noise +
		"\nprior.covariance = {p = " + prior + ", v = " + prior + "}\n"
}

// With no process noise and no prior knowledge, the filter fits a straight line.
func TestVaguePriorsGiveLeastSquares(t *testing.T) {
	series := core.Series{Times: []float64{0, 0, 1, 2}, Values: []float64{1, 3, 2, 6}}
	want := &core.Estimate{States: 2, Means: []float64{58.0 / 11, 20.0 / 11}, SDs: []float64{math.Sqrt(9.0 / 11), math.Sqrt(4.0 / 11)}}
	for _, prior := range []string{"inf", "1e14", "1e30", "1e200"} {
		_, system := load(t, line(prior, "1"))
		got := filter(t, system, series, Settings{})
		if d := distance(&core.Estimate{Means: got.Mean(3), SDs: got.SD(3)}, want); !(d < 1e-12) {
			t.Errorf("prior %s: got %v ± %v", prior, got.Mean(3), got.SD(3))
		}
		// The residual sum of squares is 54/11, and det X'X is 11.
		likelihood := -(2*math.Log(2*math.Pi) + math.Log(11) + 54.0/11) / 2
		if prior == "inf" && (!math.IsInf(got.SD(1)[1], 1) || math.Abs(got.LogLikelihood-likelihood) > 1e-12) {
			t.Errorf("got a speed within %v and a log-likelihood of %v, want +Inf and %v", got.SD(1)[1], got.LogLikelihood, likelihood)
		}
	}
}

// Watching a line for time T gives its slope the variance 12 R/T^3.
func TestDiffuseStartWithContinuousObservation(t *testing.T) {
	_, system := load(t, "observation = 'continuous'\n"+line("inf", "0.5"))
	got := filter(t, system, core.Series{Times: []float64{0, 2}, Values: []float64{3, 0}}, Settings{})
	want := &core.Estimate{States: 2, Means: []float64{3, 0}, SDs: []float64{1, math.Sqrt(0.75)}}
	if d := distance(&core.Estimate{Means: got.Mean(1), SDs: got.SD(1)}, want); !(d < 1e-4) {
		t.Errorf("got %v ± %v", got.Mean(1), got.SD(1))
	}
}

func TestNoiseFreeSamples(t *testing.T) {
	_, system := load(t, line("1", "0"))
	series := core.Series{Times: []float64{0, 0.1, 0.1, 0.7}, Values: []float64{1, 1.3, 1.3, 3.1}}
	if got := filter(t, system, series, Settings{}); math.Abs(got.Mean(3)[1]-3) > 1e-12 || slices.Max(got.SD(3)) != 0 {
		t.Errorf("got %v ± %v", got.Mean(3), got.SD(3))
	}
	series.Values[3] = 3.2
	_, err := Filter(context.Background(), system, series, Settings{}, nil, new(core.Estimate))
	if data, ok := errors.AsType[*core.DataError](err); !ok || data.Row != 3 || data.Column != "z" {
		t.Errorf("got %v for a contradiction", err)
	}
}

func TestResumingChangesNothing(t *testing.T) {
	for _, text := range []string{forced, "observation = 'continuous'\n" + forced, line("inf", "1")} {
		model, system := load(t, text)
		series, _ := simulate(t, model, 12, 0.25)
		spoil(&series)
		whole := filter(t, system, series, Settings{})
		var state *State
		var part core.Estimate
		likelihood := 0.0
		for k := range series.Rows() {
			row, err := series.Slice(k, k+1), error(nil)
			row.Origin, row.Times = row.Times[0], []float64{0}
			if state, err = Filter(context.Background(), system, row, Settings{}, state, &part); err != nil {
				t.Fatal(err)
			}
			likelihood += part.LogLikelihood
		}
		if d := distance(&part, &core.Estimate{States: 2, Means: whole.Mean(11), SDs: whole.SD(11)}); !(d < 1e-10) || math.Abs(likelihood-whole.LogLikelihood) > 1e-10 {
			t.Errorf("%.30q: off by %.2g, with a log-likelihood of %v for %v", text, d, likelihood, whole.LogLikelihood)
		}
		if _, err := Filter(context.Background(), system, series, Settings{}, state, &part); err == nil {
			t.Error("rows before the saved state were accepted")
		}
	}
}

func TestFailuresAreNamed(t *testing.T) {
	const rest = "\nstates = ['x']\nnoise.z = 1\nprior.mean.x = 1\nprior.covariance.x = 0"
	series := core.Series{Times: []float64{0, 3}, Values: []float64{1, 1}}
	for _, c := range []struct {
		text     string
		settings Settings
		want     string
	}{
		{"drift.x = -1\nmeasurements.z = 'sqrt(x)'", Settings{}, `model.toml:2: measurements.z: "sqrt(x)" is NaN at t = 3`},
		{"drift.x = '-1 + 1e-30*log(x)'\nmeasurements.z = 'x'", Settings{}, `drift.x: "-1 + 1e-30*log(x)" is NaN at t = 1`},
		{"drift.x = '1000*x'\nmeasurements.z = 'x^2'", Settings{}, "row 1: the extended filter overflows"},
		{"drift.x = '-9*x^3'\nmeasurements.z = 'x'", Settings{Euler: true}, "try a longest step of"},
		{"measurements.z = 'x^2'", Settings{MaxStep: 1e-12}, "MaxStep: "},
	} {
		_, system := load(t, c.text+rest)
		if _, err := Filter(context.Background(), system, series, c.settings, nil, new(core.Estimate)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func BenchmarkFilter(b *testing.B) {
	model, system := load(b, "coordinated-turn")
	series, _ := simulate(b, model, 1000, 0.05)
	for b.Loop() {
		filter(b, system, series, Settings{})
	}
}
