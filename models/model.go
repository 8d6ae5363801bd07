package models

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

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
func (m *Model) Inputs() []string { return slices.Clone(m.system().GivenInputs()) }

// Measurements returns the names of the columns of a series' Values.
func (m *Model) Measurements() []string { return slices.Clone(m.system().Measurements) }

// Outputs returns the names of the columns of an estimate's Outputs.
func (m *Model) Outputs() []string { return slices.Clone(m.system().Outputs()) }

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

// Linear reports whether f, h and any jump are affine in the state, the noise is normal
// and free of it, and no residual wraps.
func (m *Model) Linear() bool { return m.system().Linear() }

// Continuous reports whether a row's values hold until the next row, with R a
// spectral density. Otherwise a row is a sample at its instant.
func (m *Model) Continuous() bool { return m.system().Continuous }

// TimeUnit returns the length of one unit of t when times are dates.
func (m *Model) TimeUnit() time.Duration { return m.system().TimeUnit }

// With returns the model with other values for some parameters, which must be within their bounds. Kernels that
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
			return nil, s.Fault("parameters", expr.Unknown("parameter", name, s.Parameters))
		}
		if !finite(value) {
			return nil, s.Fault("parameters."+name, fmt.Sprintf("%v is not a finite number", value))
		}
		all[i] = value
	}
	return wrap(s.With(all))
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
