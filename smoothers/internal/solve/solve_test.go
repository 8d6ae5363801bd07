package solve

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

func inGo(options Options) Solver {
	options.Bits = cmp.Or(options.Bits, 64)
	return Solver{Options: options, Devices: engine.NewDevices()}
}

func linear(t *testing.T, s Solver, c *chain.Chain, goal Goal) *Posterior {
	t.Helper()
	p := s.NewPosterior(new(core.BatchEstimate), c)
	stagetest.Check(t, s.Linear(t.Context(), c, goal, p))
	p.Conclude()
	return p
}

// cascade is a chain of seven states, one more than the generator unrolls.
const cascade = `states = ["a", "b", "c", "d", "e", "f", "g"]
inputs = ["u"]
parameters = {k = 0.8, gain = 0.5, q = 0.3, h = 1.2, r = 0.1}
drift = {a = "gain*u + 0.2 - k*a", b = "k*a - b", c = "b - 0.7*c", d = "c - 0.6*d", e = "d - 0.9*e", f = "e - f", g = "f - 0.5*g"}
diffusion = {a = "q", d = 0.1, g = 0.2}
measurements = {y = "h*g", z = "c"}
noise = {y = "r", z = 0.2}
prior.covariance = {a = 1, b = 1, c = 1, d = 1, e = 1, f = 1, g = 1}`

func TestLinearEqualsTheDenseSolve(t *testing.T) {
	system := stagetest.System(t, stagetest.Spring)
	series := stagetest.Gappy(stagetest.Rows(t, system, 25))
	for name, options := range map[string]Options{
		"rts": {BlockSize: 4}, "two-filter": {BlockSize: 4, TwoFilter: true}, "sequential": {Sequential: true}, "reference": {Reference: true},
	} {
		t.Run(name, func(t *testing.T) {
			s := inGo(options)
			for _, rows := range []core.Series{series, series.Slice(0, 1), series.Slice(3, 4)} { // the last has no cell
				c := chain.Of(system, rows)
				stagetest.Same(t, &linear(t, s, c, Smooth).Estimate, stagetest.Smooth(t, system, rows), stagetest.Rounding)
				stagetest.Same(t, &linear(t, s, c, Filter).Estimate, stagetest.Filter(t, system, rows), stagetest.Rounding)
			}
		})
	}
}

// The dense solve computes every step afresh, where a looped model keeps the last four.
func TestRepeatedStepsOfALoopedModel(t *testing.T) {
	system, s := stagetest.System(t, cascade), inGo(Options{})
	for name, lengths := range map[string][]float64{
		"one": {0.5}, "as many as are kept": {0.5, 0.25, 0.5, 1, 0, 0.25}, "more": {0.5, 0.25, 1, 0.75, 0.125, 0.5, 1.5}, "irregular": nil,
	} {
		t.Run(name, func(t *testing.T) {
			series := stagetest.Rows(t, system, 30)
			for k := 1; k < series.Rows() && lengths != nil; k++ {
				series.Times[k] = series.Times[k-1] + lengths[k%len(lengths)]
			}
			stagetest.Same(t, &linear(t, s, chain.Of(system, series), Smooth).Estimate, stagetest.Smooth(t, system, series), stagetest.Rounding)
		})
	}
}

func TestABadSeriesLeavesTheOthersAndTheSummaryAlone(t *testing.T) {
	system := stagetest.System(t, stagetest.Spring)
	series := stagetest.Rows(t, system, 12)
	series.Values[2*2] = math.Inf(1)
	c, err := chain.New(system, core.Batch{Series: series, Lengths: []int{1, 4, 7}})
	stagetest.Check(t, err)
	p := linear(t, inGo(Options{}), c, Filter)
	if fault, ok := errors.AsType[*core.DataError](p.Errors[1]); !ok || fault.Row != 1 || fault.Column != "y" {
		t.Errorf("the bad series has the error %v", p.Errors[1])
	}
	last := core.Estimate{States: 2, Means: p.Series(2)[0], SDs: p.Series(2)[1], LogLikelihood: p.LogLikelihoods[2]}
	stagetest.Same(t, &last, stagetest.Filter(t, system, c.Series(2)), stagetest.Rounding)
	if method := p.Summary().Method; method != "filter" {
		t.Errorf("the method is %q", method)
	}
}

func TestLadders(t *testing.T) {
	const (
		plain, pairs, apart, ordered = "float64", "float64 pairs", " with the prior apart", " in sequence"
		narrow, narrowPairs          = "float32", "float32 pairs"
	)
	last := []string{pairs, pairs + ordered, pairs + apart + ordered}
	usual := append([]string{plain, plain + ordered}, last...)
	vague := []string{plain + apart, plain + apart + ordered, pairs + apart, pairs + apart + ordered, pairs + ordered}
	for name, c := range map[string]struct {
		Options
		drift    string
		variance float64
		exact    bool
		chunk    bool
		want     []string
	}{
		"usual":               {want: usual},
		"float32":             {Options: Options{Bits: 32}, want: append([]string{narrow, narrowPairs}, usual...)},
		"float32, no noise":   {Options: Options{Bits: 32}, exact: true, want: usual},
		"sequential":          {Options: Options{Sequential: true}, want: []string{plain + ordered, pairs + ordered, pairs + apart + ordered}},
		"Euler":               {Options: Options{Euler: true}, want: []string{plain}},
		"reference":           {Options: Options{Reference: true}, want: []string{"reference"}},
		"a loose prior":       {variance: 1e5, want: append([]string{plain, plain + apart, plain + apart + ordered}, last...)},
		"a vague prior":       {variance: 1e10, want: append([]string{plain + apart, plain + apart + ordered}, last...)},
		"too vague for pairs": {variance: 1e15, want: vague},
		"too vague for all":   {variance: 1e20, want: append(slices.Clone(vague), "reference")},
		"a chunk":             {Options: Options{Bits: 32, Reference: true}, chunk: true, want: []string{plain, pairs}},
		"nonlinear":           {drift: "sin(x)", want: append([]string{plain, plain + apart, plain + apart + ordered}, last...)},
	} {
		system := stagetest.System(t, fmt.Sprintf("states = ['x']\ndrift.x = '%s'\ndiffusion.x = 1\nmeasurements.y = 'x'\nnoise.y = 1\nprior.covariance.x = %e",
			cmp.Or(c.drift, "0"), max(1, c.variance)))
		rows := chain.Of(system, core.Series{Times: []float64{0, 1}, Values: []float64{0, 0}})
		sizes := chain.Measure(rows.Timeline(), nil)
		if sizes.Exact = c.exact; c.chunk {
			rows = rows.Between(chain.Prior(system, sizes, false, true), new(chain.Identity(1)))
		}
		var got []string
		for _, r := range inGo(c.Options).Ladder(t.Context(), rows, sizes) {
			if got = append(got, r.String()); r.Reference {
				got[len(got)-1] = "reference"
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestClimbSkipsWhatCannotCure(t *testing.T) {
	system, s := stagetest.System(t, stagetest.Spring), inGo(Options{})
	c := chain.Of(system, stagetest.Rows(t, system, 2))
	ladder := s.Ladder(t.Context(), c, chain.Measure(c.Timeline(), nil))
	digits, element := &Doubt{lostDigits, 0, "digits"}, &Doubt{badElement, 0, "element"}
	for _, test := range []struct {
		results []error
		want    string
	}{
		{[]error{nil}, "float64"},
		{[]error{&core.DataError{}}, "float64"},
		{[]error{element, nil}, "float64, float64 in sequence"},
		{[]error{digits, nil}, "float64, float64 pairs"},
		{[]error{digits, digits, digits, element}, "float64, float64 pairs, float64 pairs in sequence, float64 pairs with the prior apart in sequence"},
	} {
		var tried []string
		p := s.NewPosterior(new(core.BatchEstimate), c)
		err := s.Climb(t.Context(), ladder, system, engine.Load{Rows: 2, Passes: 1}, p, func(a Attempt) error {
			tried = append(tried, a.String())
			return test.results[len(tried)-1]
		})
		if got := strings.Join(tried, ", "); got != test.want || !errors.Is(err, test.results[len(test.results)-1]) || len(p.Summary().Retries) != len(tried)-1 {
			t.Errorf("after %v it tried %s, noted %q and gave %v", test.results, got, p.Summary().Retries, err)
		}
	}
}
