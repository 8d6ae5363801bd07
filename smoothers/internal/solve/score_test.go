package solve

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

func spring(changes ...string) string {
	return strings.NewReplacer(changes...).Replace(stagetest.Spring)
}

// richardson differentiates the likelihood. At this step its error of fourth order, and
// rounding over the step, are both below 1e-9.
func richardson(t *testing.T, s Solver, c chain.Chain, slope Slope) float64 {
	const share = 2e-3
	centre := c.System
	at := func(by float64) (logLikelihood float64) {
		values := slices.Clone(centre.Values)
		values[slope.Parameter] += by
		var err error
		c.System, err = centre.With(values)
		stagetest.Check(t, err)
		p := linear(t, s, &c, Likelihood)
		stagetest.Check(t, errors.Join(p.Errors...))
		return p.Estimate.LogLikelihood
	}
	h := share * slope.Scale
	return (8*(at(h)-at(-h)) - (at(2*h) - at(-2*h))) / (12 * h)
}

func TestScoreIsTheSlopeOfTheLikelihood(t *testing.T) {
	// The search takes differences of the score for its Hessian, and needs three digits of those.
	const tolerance = 1e-6
	const prior = `{p = "p0", v = 0.9, "p,v" = "p1"}`
	for name, test := range map[string]struct {
		model   string
		gappy   bool
		lengths []int
	}{
		"every coefficient": {model: spring()},
		"missing cells":     {model: spring(), gappy: true},
		"a batch":           {model: spring(), gappy: true, lengths: []int{3, 1, 1, 15}},
		"diffuse":           {model: spring(prior, "{p = inf, v = inf}"), gappy: true},
		"partly diffuse":    {model: spring(prior, `{p = "p0", v = inf}`), lengths: []int{12, 8}},
		"a vague prior":     {model: spring(prior, `{p = 1e12, v = 0.9}`)},
		"no noise":          {model: spring(`z = 0.2, "y,z" = "s"`, "z = 0"), gappy: true},
		"noise from inputs": {model: spring(`y = "r"`, `y = "r*(2 + u)"`, `v = "q"`, `v = "q*(2 - u)"`, "-k*p", "-k*(2 + u)*p")},
		"forcing in t":      {model: spring("+ c +", "+ c*sin(g*t) +")},
		"F varies in t":     {model: spring("-k*p", "-k*(1 + 0.3*sin(c*t))*p")},
		"looped":            {model: cascade, gappy: true},
		"undetermined": {model: `states = ["a", "b", "unseen"]
parameters = {q = 0.5, r = 0.3, c = 0.2}
drift.a = "c"
diffusion = {a = "q", b = 0.1, unseen = "q"}
measurements.y = "a + b"
noise.y = "r"`},
		"correlations that start at 0": {model: `states = ["a", "b"]
parameters = {start = 0, steps = 0, noise = 0}
diffusion = {a = 1, b = 0.5, "a,b" = "steps"}
measurements = {y = "a", z = "b"}
noise = {y = 0.3, z = 0.4, "y,z" = "noise"}
prior.covariance = {a = 1, b = 2, "a,b" = "start"}`},
		"states that only the prior would couple": {model: `states = ["a", "b"]
parameters = {start = 0, q = 0.5}
diffusion = {a = 1, b = "q"}
measurements = {y = "a", z = "b"}
noise = {y = 0.3, z = 0.4}
prior.covariance = {a = 1, b = 2, "a,b" = "start"}`},
	} {
		t.Run(name, func(t *testing.T) {
			system, s := stagetest.System(t, test.model), inGo(Options{BlockSize: 6, Quiet: true})
			series := stagetest.Rows(t, system, 20)
			if name == "a vague prior" { // whose own draw would leave the differences no digits
				series = stagetest.Rows(t, stagetest.System(t, spring()), 20)
			}
			if test.gappy {
				series = stagetest.Gappy(series)
			}
			c, err := chain.New(system, core.Batch{Series: series, Lengths: test.lengths})
			stagetest.Check(t, err)
			if !s.Scores(c) {
				t.Fatal("no score is offered")
			}
			var slopes []Slope
			for i, value := range system.Values {
				slopes = append(slopes, Slope{i, cmp.Or(math.Abs(value), 0.1)})
			}
			p := s.NewPosterior(new(core.BatchEstimate), c)
			got, err := s.Score(t.Context(), c, slopes, p)
			stagetest.Check(t, errors.Join(err, errors.Join(p.Errors...)))
			stagetest.Near(t, "log-likelihoods", p.LogLikelihoods, linear(t, s, c, Likelihood).LogLikelihoods, stagetest.Rounding)
			for i, slope := range slopes {
				if want := richardson(t, s, *c, slope); !(math.Abs(got[i]-want) <= tolerance*max(math.Abs(want), 1/slope.Scale)) {
					t.Errorf("by %s: got %.9g, want %.9g", system.Parameters[i], got[i], want)
				}
			}
		})
	}
}

// That slope is what is left after cancelling by the vagueness, and here has four digits.
func TestNoScoreByAVaguePriorVariance(t *testing.T) {
	system := stagetest.System(t, spring(`p = "p0"`, `p = "1e12*p0"`))
	if inGo(Options{}).Scores(chain.Of(system, stagetest.Rows(t, system, 5))) {
		t.Error("a score is offered")
	}
}
