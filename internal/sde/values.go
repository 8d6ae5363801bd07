package sde

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/linalg"
)

// With returns the validated system with other values for the parameters. It shares the kernels of s.
func (s *System) With(values []float64) (*System, error) {
	for i, limits := range s.Limits {
		if reason := limits.Excludes(values[i]); reason != "" {
			return nil, s.Fault("parameters."+s.Parameters[i], reason)
		}
	}
	if s.Rebuild != nil {
		return s.Rebuild(slices.Clone(values))
	}
	fresh := *s
	fresh.Values = slices.Clone(values)
	if err := fresh.setPrior(); err != nil {
		return nil, err
	}
	if err := cmp.Or(fresh.checkConstants(), fresh.checkDensities()); err != nil {
		return nil, err
	}
	fresh.NewEvaluator = func() Evaluator { return newEvaluator(&fresh) }
	return &fresh, nil
}

// Fault returns an error about the model, with its file's name if it has one.
func (s *System) Fault(key, reason string) error {
	err := &core.ModelError{Key: key, Reason: reason}
	if s.Equations != nil {
		err.File = s.Equations.Source.Name
	}
	return err
}

func (s *System) setPrior() error {
	e, n := s.Equations, len(s.States)
	values := make([]float64, n+n*n)
	e.programs.prior.NewMachine().Eval(values, nil, nil, s.Values, 0)
	s.PriorMean, s.PriorCovariance = values[:n:n], values[n:]
	if i := firstNotFinite(s.PriorMean); i >= 0 {
		return e.fault(e.PriorMean[i], describe(e.PriorMean[i], s.PriorMean[i]))
	}
	for k, term := range e.PriorCovariance {
		// Only inf itself means diffuse: an expression that overflows is a mistake.
		if v := s.PriorCovariance[k]; !finite(v) && !term.Node.Is(math.Inf(1)) {
			return e.fault(term, describe(term, v))
		}
	}
	if k, reason := CheckPrior(s.PriorCovariance, n); reason != "" {
		return e.fault(e.PriorCovariance[k], reason)
	}
	return nil
}

// CheckPrior is Rooter.Check for a prior covariance, whose diagonal may hold +Inf.
func CheckPrior(covariance []float64, n int) (index int, reason string) {
	proper := slices.Clone(covariance)
	for k, v := range covariance {
		i, j := k/n, k%n
		switch diffuse := math.IsInf(covariance[i*n+i], 1); {
		case diffuse && i == j:
			proper[k] = 0
		case !finite(v):
			return k, fmt.Sprintf("%v is not allowed: only a variance may be inf", v)
		case diffuse && v != 0:
			return k, "a state of infinite variance cannot be correlated with another"
		}
	}
	return linalg.NewRooter(n).Check(proper, false)
}

// checkConstants refuses what is wrong whatever the state, inputs and time.
func (s *System) checkConstants() error {
	e := s.Equations
	for _, part := range []struct {
		terms  []Term
		slopes []*expr.Node
	}{{e.Drift, s.Symbolic.DriftJacobian}, {e.Measure, s.Symbolic.MeasureJacobian}} {
		if _, err := s.constants(part.terms, nodes(part.terms)); err != nil {
			return err
		}
		if _, err := s.constants(part.terms, part.slopes); err != nil {
			return err
		}
	}
	if err := s.checkCovariance(e.Diffusion, len(s.States), false); err != nil {
		return err
	}
	return s.checkCovariance(e.Noise, len(s.Measurements), s.Continuous)
}

func isConstant(n *expr.Node) bool { return n.Uses&^(1<<expr.Parameter) == 0 }

// constants returns the values of those nodes that use only parameters, and
// NaN for the others. Each term has an equal share of the nodes.
func (s *System) constants(terms []Term, list []*expr.Node) ([]float64, error) {
	fixed := slices.DeleteFunc(slices.Clone(list), func(n *expr.Node) bool { return !isConstant(n) })
	found := make([]float64, len(fixed))
	expr.Compile(fixed).NewMachine().Eval(found, nil, nil, s.Values, 0)
	values := make([]float64, len(list))
	for k, n := range list {
		if values[k] = math.NaN(); !isConstant(n) {
			continue
		}
		if values[k], found = found[0], found[1:]; !finite(values[k]) {
			term := terms[k*len(terms)/len(list)]
			return nil, s.Equations.fault(term, describe(term, values[k]))
		}
	}
	return values, nil
}

// checkCovariance checks the rows and columns that are constant; an Evaluator
// checks the whole matrix at each time.
func (s *System) checkCovariance(terms []Term, n int, definite bool) error {
	values, err := s.constants(terms, nodes(terms))
	if err != nil {
		return err
	}
	known := slices.Clone(values)
	varies := make([]bool, n)
	for i := range varies {
		varies[i] = slices.ContainsFunc(values[i*n:(i+1)*n], math.IsNaN)
	}
	for k := range known {
		switch i, j := k/n, k%n; {
		case i != j && (varies[i] || varies[j]):
			known[k] = 0
		case math.IsNaN(known[k]):
			known[k] = 1
		}
	}
	if k, reason := linalg.NewRooter(n).Check(known, definite); reason != "" {
		return s.Equations.fault(terms[k], fmt.Sprintf("%s: %s", describe(terms[k], known[k]), reason))
	}
	return nil
}

func describe(term Term, value float64) string {
	if term.Text == "" {
		return fmt.Sprintf("the value is %v", value)
	}
	return fmt.Sprintf("%.80q is %v", term.Text, value)
}

func finite(v float64) bool { return v-v == 0 }

func firstNotFinite(values []float64) int {
	for i, v := range values {
		if !finite(v) {
			return i
		}
	}
	return -1
}
