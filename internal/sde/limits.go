package sde

import (
	"errors"
	"fmt"
	"math"
	"regexp"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/bucy-go/bucy/internal/expr"
)

// Limits is what is known of a parameter before a fit.
type Limits struct {
	Min, Max float64
	// Prior is nil, or gives the logarithm of its density.
	Prior func(value float64) float64
}

// Unlimited returns those of a parameter that may be anything.
func Unlimited() Limits { return Limits{Min: math.Inf(-1), Max: math.Inf(1)} }

// Excludes says why a value is not allowed, or is empty.
func (l Limits) Excludes(value float64) string {
	switch {
	case !(l.Min < l.Max):
		return fmt.Sprintf("its min of %v is not below its max of %v", l.Min, l.Max)
	case value < l.Min:
		return fmt.Sprintf("%v is below its min of %v", value, l.Min)
	case value > l.Max:
		return fmt.Sprintf("%v is above its max of %v", value, l.Max)
	case l.Prior != nil && !finite(l.Prior(value)):
		return fmt.Sprintf("%v is impossible under its prior", value)
	}
	return ""
}

var priorForm = regexp.MustCompile(`^\s*(normal|lognormal)\s*\((.*),(.*)\)\s*$`)

// SetPrior reads normal(mean, sd) or lognormal(mean, sd), whose arguments are arithmetic in the scope.
func (l *Limits) SetPrior(text string, scope expr.Scope) error {
	parts := priorForm.FindStringSubmatch(text)
	if parts == nil {
		return fmt.Errorf(`%.80q is not a prior: write "normal(mean, sd)", or "lognormal(mean, sd)" with those of the logarithm`, text)
	}
	var arguments [2]float64
	for k := range arguments {
		n, err := expr.NewGraph().Parse(parts[2+k], scope)
		if err != nil {
			return fmt.Errorf("a prior takes two numbers: %w", err)
		}
		arguments[k] = n.Value
	}
	if !(arguments[1] > 0) {
		return errors.New("a prior's standard deviation must be positive")
	}
	if l.Prior = (distuv.Normal{Mu: arguments[0], Sigma: arguments[1]}).LogProb; parts[1] == "lognormal" {
		l.Min, l.Prior = max(l.Min, 0), distuv.LogNormal{Mu: arguments[0], Sigma: arguments[1]}.LogProb
	}
	return nil
}
