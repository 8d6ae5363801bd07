package stream

import (
	"errors"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

// requireOwn requires a saved digest of ours to open in the same model, and in no other.
func requireOwn(t *testing.T, ours, same *sde.System, others map[string]*sde.System, series core.Series) {
	t.Helper()
	made, err := inGo(ours).Summarise(t.Context(), series)
	stagetest.Check(t, err)
	var digest Digest
	stagetest.Check(t, digest.Decode(made.Encode()))
	_, err = inGo(same).Combine(t.Context(), &digest, nil)
	stagetest.Check(t, err)
	for name, other := range others {
		_, errCombine := inGo(other).Combine(t.Context(), nil, &digest)
		errFinish := inGo(other).Finish(t.Context(), new(core.Estimate), &digest, series.Slice(series.Rows()-1, series.Rows()), nil)
		if !errors.As(errCombine, new(*core.ModelError)) || !errors.As(errFinish, new(*core.ModelError)) {
			t.Errorf("with %s: Combine gave %v and Finish %v", name, errCombine, errFinish)
		}
	}
}

func TestDigestOfAnotherFileIsRefused(t *testing.T) {
	ours, others := stagetest.System(t, stagetest.Spring), map[string]*sde.System{}
	for _, change := range [][2]string{
		{"k = 1.3", "k = 1.3000001"}, {"0.3*v", "0.31*v"}, {"+ c +", "- c +"}, {`v = "q"`, `v = "2*q"`}, {"h*p + o", "h*p"}, {"p + v", "p - v"},
		{"z = 0.2", "z = 0.3"}, {`"s"`, `"-s"`}, {"v = -0.5", "v = 0.5"}, {"v = 0.9", "v = 1"}, {`"p1"`, "0"}, {"+ c +", "+ c + t +"},
		// The input is zero at both ends.
		{"g*u", "2*g*u"}, {"g*u", "g*u^2"}, {"o*u", "-o*u"}, {"-k*p", "-k*(1 + u)*p"}, {`y = "r"`, `y = "r + u^2"`},
	} {
		others[change[1]] = stagetest.System(t, strings.Replace(stagetest.Spring, change[0], change[1], 1))
	}
	series := stagetest.Rows(t, ours, 5)
	series.Inputs[0], series.Inputs[4] = 0, 0
	requireOwn(t, ours, stagetest.System(t, strings.Replace(stagetest.Spring, "p + v", "v + p", 1)), others, series)
}

func TestDigestOfOtherMatricesIsRefused(t *testing.T) {
	names := []string{"Drift", "DriftInput", "DriftOffset", "Measure", "MeasureInput", "MeasureOffset", "Diffusion", "Noise"}
	for _, varying := range []bool{false, true} {
		build := func(doubled string) *sde.System {
			m := models.Matrices{Layout: models.Layout{States: []string{"x"}, Inputs: []string{"u"}, Measurements: []string{"y"}}}
			for i, field := range []*models.Coefficient{&m.Drift, &m.DriftInput, &m.DriftOffset, &m.Measure, &m.MeasureInput, &m.MeasureOffset, &m.Diffusion, &m.Noise} {
				value := 0.25
				if names[i] == doubled {
					value *= 2
				}
				if *field = models.Constant(mat.NewDense(1, 1, []float64{value})); varying {
					*field = models.Varying(func(dst *mat.Dense, _ []float64, _ float64) { dst.Set(0, 0, value) })
				}
			}
			model, err := models.FromMatrices(m)
			stagetest.Check(t, err)
			return (*sde.Handle)(model).System()
		}
		others := map[string]*sde.System{}
		for _, name := range names {
			others[name] = build(name)
		}
		requireOwn(t, build(""), build(""), others, core.Series{Times: []float64{0, 1, 2}, Values: []float64{1, 2, 3}, Inputs: []float64{0, 1, 0}})
	}
}

// The prior is long past, so its parameters must not matter to the rows that follow.
func TestASavedCorrelationOutlivesThePriors(t *testing.T) {
	const model = "states = ['a', 'b']\ndiffusion = {a = 0.1, b = 0.1}\nmeasurements = {y = 'a', z = 'b'}\nnoise = {y = 1, z = 1}\nprior.covariance = {a = 1, b = 1, 'a,b' = 'c'}\nparameters.c = "
	correlated := stagetest.System(t, model+"0.9")
	series := stagetest.Rows(t, correlated, 6)
	var got, second core.Estimate
	made, err := inGo(correlated).Resume(t.Context(), &got, nil, series.Slice(0, 2))
	stagetest.Check(t, err)
	state := new(State)
	stagetest.Check(t, state.Decode(made.Encode()))
	for _, first := range []int{2, 4} {
		state, err = inGo(stagetest.System(t, model+"0")).Resume(t.Context(), &second, state, series.Slice(first, first+2))
		stagetest.Check(t, errors.Join(err, into(&got)(&second)))
	}
	stagetest.Same(t, &got, stagetest.Filter(t, correlated, series), stagetest.Rounding)
}
