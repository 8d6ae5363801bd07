package models

import (
	"fmt"
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// Parameter is a number of a model written in Go that can be changed and fitted.
type Parameter struct {
	Name  string
	Value float64
	// Min and Max bound it, unless both are 0. A variance has 0 and +Inf.
	Min, Max float64
	// Prior is empty, or as in a model file: "normal(1, 0.5)" or "lognormal(0, 1)".
	Prior string
}

// Parametric gives parameters to a model from FromMatrices or FromFunctions. Build is called with their
// values, in order, whenever they change: by With, and at each step of a fit. Its models must differ only in
// their numbers. A *core.ModelError from it tells a fit that those values are not allowed.
func Parametric(parameters []Parameter, build func(values []float64) (*Model, error)) (*Model, error) {
	frame := &sde.System{}
	for _, p := range parameters {
		limits, err := p.limits()
		if err != nil {
			return nil, fieldError("parameters."+joinKey(p.Name), "%v", err)
		}
		frame.Parameters, frame.Values, frame.Limits = append(frame.Parameters, p.Name), append(frame.Values, p.Value), append(frame.Limits, limits)
	}
	if fault := (nameList{"parameters", frame.Parameters, 1, sde.MaxParameters, false}).check(map[string]string{}); fault != nil {
		return nil, fieldError("parameters", "%s", fault.reason)
	} else if build == nil {
		return nil, fieldError("build", "is nil")
	}
	var first *sde.System // which is set before anyone else has the model
	frame.Rebuild = func(values []float64) (*sde.System, error) {
		model, err := build(slices.Clone(values))
		if err != nil {
			return nil, err
		}
		built := *model.system()
		switch {
		case len(built.States) == 0 || built.Equations != nil && built.Equations.Source.Text != nil:
			return nil, fieldError("build", "must return a model from FromMatrices or FromFunctions")
		case first != nil && !sameLayout(first, &built):
			return nil, fieldError("build", "at the values %v it gave a model with other names, settings or diffuse states", values)
		}
		// Expressions made of constant matrices would need new kernels for each set of values.
		built.Symbolic, built.Equations = nil, nil
		built.Parameters, built.Values, built.Limits, built.Rebuild = frame.Parameters, values, frame.Limits, frame.Rebuild
		return &built, nil
	}
	first, err := frame.With(frame.Values)
	return wrap(first, err)
}

func (p Parameter) limits() (sde.Limits, error) {
	limits := sde.Unlimited()
	if !finite(p.Value) {
		return limits, fmt.Errorf("%v is not a finite number", p.Value)
	}
	if p.Min != 0 || p.Max != 0 {
		limits.Min, limits.Max = p.Min, p.Max
	}
	if p.Prior == "" {
		return limits, nil
	}
	err := limits.SetPrior(p.Prior, expr.Scope{})
	return limits, err
}

func sameLayout(a, b *sde.System) bool {
	same := slices.Equal(a.States, b.States) && slices.Equal(a.Inputs, b.Inputs) && slices.Equal(a.Measurements, b.Measurements) &&
		slices.Equal(a.Angles, b.Angles) && a.Continuous == b.Continuous
	for i := 0; same && i < len(a.States); i++ {
		same = a.Diffuse(i) == b.Diffuse(i)
	}
	return same
}
