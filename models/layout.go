package models

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

// Layout is what every model written in Go has besides its equations.
type Layout struct {
	// States, Inputs and Measurements are names, and give the sizes.
	States, Inputs, Measurements []string
	// Angles names the measurements whose residuals wrap at ±pi.
	Angles []string
	// Continuous makes a row's values hold until the next row, with R a spectral density.
	Continuous bool
	// TimeUnit is the length of one unit of t when times are dates. Zero is a second.
	TimeUnit time.Duration
	// PriorMean is zero if nil.
	PriorMean []float64
	// PriorCovariance has +Inf on its diagonal for a state of which nothing is
	// known. If it and PriorMean are nil, that goes for every state.
	PriorCovariance mat.Matrix
}

// Coefficient is a matrix in a model. The zero value is a matrix of zeros.
type Coefficient struct {
	constant mat.Matrix
	fill     func(dst *mat.Dense, u []float64, t float64)
}

// Constant returns the coefficient m, which is copied when the model is made.
func Constant(m mat.Matrix) Coefficient { return Coefficient{constant: m} }

// Varying returns a coefficient that depends on the inputs and the time. The
// function is given a matrix of zeros of the right size to fill. It must be
// safe for concurrent use and keep none of its arguments.
func Varying(fill func(dst *mat.Dense, u []float64, t float64)) Coefficient {
	return Coefficient{fill: fill}
}

func (c Coefficient) isSet() bool { return c.constant != nil || c.fill != nil }

func fieldError(field, format string, args ...any) error {
	return &core.ModelError{Key: field, Reason: fmt.Sprintf(format, args...)}
}

// frame returns a system with the names, settings and prior filled in.
func (l Layout) frame() (sde.System, error) {
	s := sde.System{
		States: slices.Clone(l.States), Inputs: slices.Clone(l.Inputs), Measurements: slices.Clone(l.Measurements),
		Continuous: l.Continuous, TimeUnit: l.TimeUnit,
	}
	if fault := checkNames(&s); fault != nil {
		fields := map[string]string{"states": "States", "inputs": "Inputs", "measurements": "Measurements"}
		return s, fieldError(fields[fault.list], "%s", fault.reason)
	}
	if reason := setAngles(&s, l.Angles); reason != "" {
		return s, fieldError("Angles", "%s", reason)
	}
	if s.TimeUnit < 0 {
		return s, fieldError("TimeUnit", "%v is negative", s.TimeUnit)
	}
	if s.TimeUnit == 0 {
		s.TimeUnit = defaultTimeUnit
	}
	err := l.setPrior(&s)
	return s, err
}

func (l Layout) setPrior(s *sde.System) error {
	n := len(l.States)
	s.PriorMean, s.PriorCovariance = make([]float64, n), make([]float64, n*n)
	switch {
	case l.PriorMean != nil && len(l.PriorMean) != n:
		return fieldError("PriorMean", "has %d entries for %d states", len(l.PriorMean), n)
	case slices.ContainsFunc(l.PriorMean, notFinite):
		return fieldError("PriorMean", "%v is not finite", l.PriorMean)
	case l.PriorCovariance == nil && l.PriorMean != nil:
		return fieldError("PriorCovariance", "is needed with a PriorMean: use 0 for a known state and +Inf for an unknown one")
	case l.PriorCovariance == nil:
		for i := range n {
			s.PriorCovariance[i*n+i] = math.Inf(1)
		}
		return nil
	}
	copy(s.PriorMean, l.PriorMean)
	shape := matrixShape{field: "PriorCovariance", rows: n, columns: n}
	if reason := shape.flatten(s.PriorCovariance, l.PriorCovariance); reason != "" {
		return fieldError(shape.field, "%s", reason)
	}
	k, reason := symmetrise(s.PriorCovariance, n)
	if reason == "" {
		k, reason = sde.CheckPrior(s.PriorCovariance, n)
	}
	if reason != "" {
		return fieldError(shape.field, "%s", shape.about(s.PriorCovariance, k, reason))
	}
	return nil
}
