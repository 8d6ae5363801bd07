package grid

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/models"
)

// load takes the name of a built-in model or the text of a model file.
func load(t *testing.T, text string) *sde.System {
	t.Helper()
	model, err := models.Builtin(text)
	if err != nil {
		model, err = models.Parse("model.toml", []byte(text))
	}
	if err != nil {
		t.Fatal(err)
	}
	return (*sde.Handle)(model).System()
}

func solve(t *testing.T, text string, series core.Series, settings Settings) *Result {
	t.Helper()
	system := load(t, text)
	result, err := Solve(context.Background(), system, series, guideFor(t, system, series), settings)
	if err != nil {
		t.Fatal(err)
	}
	if len(result.Warnings) > 0 {
		t.Errorf("warnings: %q", result.Warnings)
	}
	return result
}

func furthest(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }

func randomChain(random *rand.Rand, points, links int) chain {
	costs := func() []float64 {
		values := make([]float64, points)
		for i := range values {
			if values[i] = 5 * random.NormFloat64(); i > 0 && random.IntN(6) == 0 {
				values[i] = math.Inf(1)
			}
		}
		return values
	}
	c := chain{start: costs()}
	for range links {
		c.links = append(c.links, link{costs(), costs(), math.Exp(2 * random.NormFloat64())})
	}
	return c
}

// bestOfAll tries every path that goes on from the given one.
func (c chain) bestOfAll(path []int, cost float64) (best []int, least float64) {
	if len(path) == len(c.links)+1 {
		return slices.Clone(path), cost
	}
	least = math.Inf(1)
	for j, step := range c.start {
		if k := len(path) - 1; k >= 0 {
			step = c.links[k].leave[path[k]] + c.links[k].stiffness*math.Pow(float64(j-path[k]), 2) + c.links[k].arrive[j]
		}
		if found, total := c.bestOfAll(append(path, j), cost+step); total < least {
			best, least = found, total
		}
	}
	return best, least
}

func TestScanFindsTheBestOfAllPaths(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 80 {
		c := randomChain(random, 2+trial%4, trial%7)
		want, least := c.bestOfAll(nil, 0)
		for blocks := 1; blocks <= 6; blocks++ {
			got, cost, err := c.solve(context.Background(), blocks)
			if err != nil || !slices.Equal(got, want) || math.Abs(cost-least) > 1e-9 {
				t.Fatalf("%d blocks: got %v at %v (%v), want %v at %v", blocks, got, cost, err, want, least)
			}
		}
	}
	c := randomChain(random, 40, 1000)
	want, _, _ := c.solve(context.Background(), 1)
	if got, _, err := c.solve(context.Background(), 333); err != nil || !slices.Equal(got, want) {
		t.Errorf("a long scan differs from the sequential search (%v)", err)
	}
}

func TestSecondRecoveryCatchesAWrongPath(t *testing.T) {
	s := &search{chain: randomChain(rand.New(rand.NewPCG(3, 4)), 8, 10), ctx: context.Background(), points: 8, blocks: 2}
	if err := s.scanValues(); err != nil {
		t.Fatal(err)
	}
	cost, err := s.recoverByMaps()
	if err != nil {
		t.Fatal(err)
	}
	s.path[3] = (s.path[3] + 1) % 8
	if s.checkByTwoValues(0, cost) == nil {
		t.Error("a wrong path passed")
	}
}

// doubleWell returns data, and their paths by Newton's method on the
// Euler-Lagrange equations.
func doubleWell(t *testing.T) (series core.Series, mostProbable, leastEnergy []float64) {
	t.Helper()
	text, err := os.ReadFile("testdata/double-well.csv")
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		for i, column := range []*[]float64{&series.Times, &series.Values, &mostProbable, &leastEnergy} {
			v, err := strconv.ParseFloat(row[i], 64)
			if err != nil {
				t.Fatal(err)
			}
			*column = append(*column, v)
		}
	}
	return series, mostProbable, leastEnergy
}

func TestDoubleWell(t *testing.T) {
	series, mostProbable, leastEnergy := doubleWell(t)
	for settings, want := range map[Settings][]float64{{}: mostProbable, {Energy: true, Sequential: true}: leastEnergy} {
		got := solve(t, "double-well", series, settings)
		if d := furthest(got.Means, want); !(d < 1e-3 && d < got.Spacing) {
			t.Errorf("%+v: off by %.2g with a spacing of %.2g", settings, d, got.Spacing)
		}
	}
}

func TestTheGridAloneIsRightToItsSpacing(t *testing.T) {
	series, want, _ := doubleWell(t)
	p := &problem{ctx: context.Background(), system: load(t, "double-well"), series: series, horizon: series.Rows()}
	m, a := newMesh(series.Times, 0.025), axis{low: -2, spacing: 4.0 / 127, points: 128}
	times, values, _, err := p.searchGrid(a, m, m.stops(0))
	if err != nil {
		t.Fatal(err)
	}
	got := m.atRows(m.interpolate(times, values))
	if rms := floats.Distance(got, want, 2) / math.Sqrt(float64(len(want))); !(rms < a.spacing) {
		t.Errorf("off by %.2g with a spacing of %.2g", rms, a.spacing)
	}
}

// The square hides the sign, and the prior leans the wrong way. Only the drift
// tells that the state is negative.
func TestTheFarWellIsFoundInAnyUnits(t *testing.T) {
	var series core.Series
	for k := range 30 {
		series.Times, series.Values = append(series.Times, float64(k)/3), append(series.Values, 25)
	}
	for _, unit := range []float64{1, 1e-9, 1e9} {
		got := solve(t, fmt.Sprintf(`states = ["x"]
parameters.u = %e
drift.x = "-0.3*(x + 5*u)"
diffusion.x = "0.2*u^2"
measurements.z = "(x/u)^2"
noise.z = 0.01
prior = {mean.x = "u", covariance.x = "4*u^2"}`, unit), series, Settings{Sequential: unit != 1})
		if math.Abs(slices.Max(got.Means)/unit+5) > 0.01 || math.Abs(got.Cost-4.5) > 0.01 {
			t.Errorf("unit %v: the path reaches %v at a cost of %v", unit, slices.Max(got.Means)/unit, got.Cost)
		}
	}
}

// A sine has a well every half turn, and the filter starts many turns from the truth.
func TestPeriodicMeasurementEndsNoHigherThanTheTruePath(t *testing.T) {
	system := load(t, "states = ['x']\ndrift.x = '1 - 0.1*x'\ndiffusion.x = 0.1\nmeasurements.z = 'sin(x)'\nnoise.z = 0.01\nprior.covariance.x = 100")
	for seed := range uint64(6) {
		times := floats.Span(make([]float64, 100), 0, 19.8)
		series, truth, err := (*models.Model)(sde.NewHandle(system)).Simulate(context.Background(), core.Series{Times: times}, seed)
		if err != nil {
			t.Fatal(err)
		}
		p := &problem{ctx: context.Background(), system: system, series: series, horizon: series.Rows()}
		want, err := p.newScalar().refine(newMesh(times, 1), truth)
		got, other := Solve(p.ctx, system, series, guideFor(t, system, series), Settings{Sequential: true})
		if err := errors.Join(err, other); err != nil {
			t.Fatal(err)
		}
		if got.Cost > want.cost+0.01 {
			t.Errorf("seed %d: the cost is %v, and %v in the true path's well", seed, got.Cost, want.cost)
		}
	}
}

// From a known start, x” = (Q/R)(x - y) with x'(T) = 0.
func TestContinuousObservationHasTheClosedForm(t *testing.T) {
	const text = "states = ['x']\nobservation = 'continuous'\ndiffusion.x = 2\nmeasurements.z = 'x'\nnoise.z = 0.5\nprior.covariance.x = 0"
	for _, rows := range []int{3, 3001} {
		series := core.Series{Times: floats.Span(make([]float64, rows), 10, 12), Values: slices.Repeat([]float64{3}, rows)}
		got := solve(t, text, series, Settings{Sequential: true})
		for k, at := range got.Times {
			if want := 3 - 3*math.Cosh(2*(12-at))/math.Cosh(4); math.Abs(got.Path[k]-want) > 1e-3 {
				t.Fatalf("%d rows: got %v at %v, want %v", rows, got.Path[k], at, want)
			}
		}
		if want := 4.5 * math.Tanh(4); math.Abs(got.Cost-want) > 1e-3 {
			t.Errorf("%d rows: the cost is %v, want %v", rows, got.Cost, want)
		}
	}
}

func TestInputsRepeatedTimesAndAPartialDomain(t *testing.T) {
	const text = "states = ['x']\ninputs = ['u']\ndrift.x = 'u*t'\ndiffusion.x = 1\nmeasurements.z = 'log(x)'\nnoise.z = 0.01"
	series := core.Series{
		Times: []float64{0, 0, 1, 2}, Origin: 1, Inputs: []float64{9, 2, -1, 9},
		Values: []float64{-0.1, 0.1, math.NaN(), math.Log(1.5)},
	}
	if got := solve(t, text, series, Settings{}); furthest(got.Means, []float64{1, 1, 4, 1.5}) > 1e-3 {
		t.Errorf("got %v", got.Means)
	}
	if got := solve(t, text, series.Slice(0, 1), Settings{}); math.Abs(got.Means[0]-math.Exp(-0.1)) > 1e-3 {
		t.Errorf("got %v from one row", got.Means)
	}
}

func TestRefusals(t *testing.T) {
	const start = "states = ['x']\nmeasurements.z = 'x'\n"
	series := core.Series{Times: []float64{0, 1}, Values: []float64{1, 2}}
	for text, want := range map[string]string{
		"pendulum":                             "one state, and this one has 2",
		start + "noise.z = 1":                  "diffusion above zero",
		start + "noise.z = 0\ndiffusion.x = 1": "measurement noise above zero",
		start + "noise.z = 1\ndiffusion.x = 1\ndrift.x = '-1e9*x'": "steps",
	} {
		_, err := Solve(context.Background(), load(t, text), series, Guide{Spread: math.Inf(1)}, Settings{})
		if _, ok := errors.AsType[*core.OptionError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if _, err := Solve(ctx, load(t, "double-well"), series, Guide{Spread: math.Inf(1)}, Settings{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v from a cancelled context", err)
	}
}
