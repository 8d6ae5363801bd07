package tests

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

func clone(s core.Series) core.Series {
	s.Times, s.Values, s.Inputs = slices.Clone(s.Times), slices.Clone(s.Values), slices.Clone(s.Inputs)
	return s
}

type badSeries struct {
	name   string
	spoil  func(*core.Series)
	row    int
	column string
}

func refuse(t *testing.T, s *smoothers.Smoother, good core.Series, faults []badSeries) {
	for _, fault := range faults {
		series := clone(good)
		fault.spoil(&series)
		_, smoothErr := s.Smooth(t.Context(), series)
		_, filterErr := s.Filter(t.Context(), series)
		for _, err := range []error{smoothErr, filterErr} {
			if bad := new(core.DataError); !errors.As(err, &bad) || bad.Row != fault.row || fault.column != "" && bad.Column != fault.column {
				t.Errorf("%s: got %#v, want a DataError at row %d, column %q", fault.name, err, fault.row, fault.column)
			}
		}
	}
	smooth(t, s, good)
}

func TestBadSeries(t *testing.T) {
	t.Parallel()
	c := load(t, "partly-missing")
	on(t, allEngines(t), func(t *testing.T, device string) {
		refuse(t, open(t, c.Model, smoothers.Options{Device: device}), c.Series, []badSeries{
			{"no rows", func(s *core.Series) { *s = core.Series{} }, -1, ""},
			{"too few values", func(s *core.Series) { s.Values = s.Values[1:] }, -1, ""},
			{"too many values", func(s *core.Series) { s.Values = append(s.Values, 1, 2) }, -1, ""},
			{"inputs that the model lacks", func(s *core.Series) { s.Inputs = s.Times }, -1, ""},
			{"too few weights", func(s *core.Series) { s.Weights = []float64{1} }, -1, ""},
			{"time goes back", func(s *core.Series) { s.Times[200] = s.Times[199] - 1e-9 }, 200, "t"},
			{"time is NaN", func(s *core.Series) { s.Times[7] = math.NaN() }, 7, "t"},
			{"first time is NaN", func(s *core.Series) { s.Times[0] = math.NaN() }, 0, "t"},
			{"last time is infinite", func(s *core.Series) { s.Times[299] = math.Inf(1) }, 299, "t"},
			{"infinite value", func(s *core.Series) { s.Values[2*123+1] = math.Inf(-1) }, 123, "y"},
			{"infinite last value", func(s *core.Series) { s.Values[2*299] = math.Inf(1) }, 299, "x"},
			{"negative weight", func(s *core.Series) {
				s.Weights = slices.Repeat([]float64{1}, len(s.Values))
				s.Values[10], s.Weights[10] = 0, -1
			}, 5, "x"},
		})
	})
}

func TestBadInputs(t *testing.T) {
	t.Parallel()
	model := parse(t, `
states = ["a"]
inputs = ["q", "r"]
diffusion.a = "q"
measurements.z = "a"
noise.z = "r"
prior.covariance.a = 1
`)
	good := core.Series{Times: grid(30, 1), Values: grid(30, 0.1), Inputs: slices.Repeat([]float64{1}, 60)}
	on(t, hostEngines(t), func(t *testing.T, device string) {
		refuse(t, open(t, model, smoothers.Options{Device: device}), good, []badSeries{
			{"no inputs", func(s *core.Series) { s.Inputs = nil }, -1, ""},
			{"missing input", func(s *core.Series) { s.Inputs[2*12] = math.NaN() }, 12, "q"},
			{"infinite input", func(s *core.Series) { s.Inputs[2*12+1] = math.Inf(1) }, 12, "r"},
			// Both are too slight to make any variance of the filter negative.
			{"negative R", func(s *core.Series) { s.Inputs[2*12+1] = -1e-3 }, 12, ""},
			{"negative Q", func(s *core.Series) { s.Inputs[2*12] = -1e-3 }, 12, ""},
		})
	})
}

func TestBadModels(t *testing.T) {
	t.Parallel()
	good := velocity(1, 1, 1).TOML()
	for key, text := range map[string]string{
		"diffusion":        strings.Replace(good, "[diffusion]\n", "[diffusion]\n\"x0,x1\" = 1\n", 1),
		"noise":            velocity(1, -1, 1).TOML(),
		"prior.covariance": good + "\"x0,x1\" = 2\n",
		"drift.x0":         strings.Replace(good, ")*x1", ")*x9", 1),
		"prior.mean":       strings.Replace(good, "[prior.mean]\nx0 = 0e+00", "[prior.mean]\nx0 = inf", 1),
	} {
		_, err := models.Parse("bad.toml", []byte(text))
		if bad := new(core.ModelError); !errors.As(err, &bad) || !strings.HasPrefix(bad.Key, key) || bad.Line == 0 {
			t.Errorf("got %#v, want a ModelError with a line and the key %s", err, key)
		}
	}
}

func TestBadOptions(t *testing.T) {
	t.Parallel()
	c := load(t, "nile")
	for option, options := range map[string]smoothers.Options{
		"Device":    {Device: "no such device"},
		"Precision": {Precision: 16},
		"Method":    {Method: "guess"},
		"BlockSize": {BlockSize: -1},
		"Robust":    {Robust: math.NaN()},
		"MaxStep":   {Integration: smoothers.Integration{MaxStep: -1}},
	} {
		_, err := smoothers.New(c.Model, &options)
		if bad := new(core.OptionError); !errors.As(err, &bad) || !strings.HasSuffix(bad.Option, option) {
			t.Errorf("got %#v, want an OptionError about %s", err, option)
		}
	}
}
