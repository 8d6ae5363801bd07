package models

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// Model is a stochastic differential equation with its measurements and prior.
// It is immutable and safe for concurrent use.
type Model sde.Handle

func wrap(system *sde.System, err error) (*Model, error) {
	if err != nil {
		return nil, err
	}
	return (*Model)(sde.NewHandle(system)), nil
}

// system gives a nil or zero Model no states.
func (m *Model) system() *sde.System {
	if m == nil || (*sde.Handle)(m).System() == nil {
		return &sde.System{}
	}
	return (*sde.Handle)(m).System()
}

// States returns the names of the states, in the order of an estimate's columns.
func (m *Model) States() []string { return slices.Clone(m.system().States) }

// Inputs returns the names of the columns of a series' Inputs.
func (m *Model) Inputs() []string { return slices.Clone(m.system().Inputs) }

// Measurements returns the names of the columns of a series' Values.
func (m *Model) Measurements() []string { return slices.Clone(m.system().Measurements) }

// Parameters returns the parameters in the order of the model file.
func (m *Model) Parameters() (names []string, values []float64) {
	return slices.Clone(m.system().Parameters), slices.Clone(m.system().Values)
}

// NoiseParameters returns the names of the parameters that act as variances or
// standard deviations in the diffusion, the noise or the prior.
func (m *Model) NoiseParameters() []string {
	var names []string
	for i, scale := range m.system().Scales() {
		if scale {
			names = append(names, m.system().Parameters[i])
		}
	}
	return names
}

// Linear reports whether f and h are affine in the state and no residual wraps.
func (m *Model) Linear() bool { return m.system().Linear() }

// Continuous reports whether a row's values hold until the next row, with R a
// spectral density. Otherwise a row is a sample at its instant.
func (m *Model) Continuous() bool { return m.system().Continuous }

// TimeUnit returns the length of one unit of t when times are dates.
func (m *Model) TimeUnit() time.Duration { return m.system().TimeUnit }

// With returns the model with other values for some parameters. Kernels that
// were compiled for m serve the result too.
func (m *Model) With(values map[string]float64) (*Model, error) {
	if len(values) == 0 {
		return m, nil
	}
	s := m.system()
	all := slices.Clone(s.Values)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i, value := slices.Index(s.Parameters, name), values[name]
		if i < 0 {
			return nil, m.fault("parameters", expr.Unknown("parameter", name, s.Parameters))
		}
		if !finite(value) {
			return nil, m.fault("parameters."+name, fmt.Sprintf("%v is not a finite number", value))
		}
		all[i] = value
	}
	return wrap(s.With(all))
}

// Text returns the model file, comments included, with the parameters' present
// values written in. A model that was not read from a file has none.
func (m *Model) Text() ([]byte, error) {
	s := m.system()
	if s.Equations == nil || s.Equations.Source.Text == nil {
		return nil, m.fault("", "the model was not read from a model file")
	}
	source := s.Equations.Source
	var text []byte
	done := 0
	for i, span := range source.Spans {
		if s.Values[i] != source.Values[i] {
			text = append(append(text, source.Text[done:span.Start]...), formatFloat(s.Values[i])...)
			done = span.End
		}
	}
	return append(text, source.Text[done:]...), nil
}

// formatFloat writes a TOML float that reads back exactly.
func formatFloat(v float64) string {
	text := strconv.FormatFloat(v, 'g', -1, 64)
	if !strings.ContainsAny(text, ".e") {
		text += ".0"
	}
	return text
}

func (m *Model) fault(key, reason string) error {
	err := &core.ModelError{Key: key, Reason: reason}
	if e := m.system().Equations; e != nil {
		err.File = e.Source.Name
	}
	return err
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
