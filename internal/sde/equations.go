package sde

import (
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/linalg"
)

// The limits on a model.
const (
	MaxStates       = 256
	MaxMeasurements = 256
	MaxInputs       = 256
	MaxParameters   = 8192
	// MaxNodes bounds the distinct operations in a model and its derivatives. A dense
	// linear model of the most states and measurements has 400,000, and a nonlinear one a few times that.
	MaxNodes = 2_000_000
)

// Term is one entry of a vector or matrix, with where it was written.
type Term struct {
	Node *expr.Node
	// Key is as in "drift.vx". Text is the expression as typed, if it was.
	Key, Text string
	Line      int
}

// Span is a range of bytes.
type Span struct{ Start, End int }

// Source is the model file from which equations were read.
type Source struct {
	Name string
	Text []byte
	// Values has each parameter's value as written, and Spans its place in Text.
	Values []float64
	Spans  []Span
}

// Equations is a model as it was written, whatever its parameters' values.
// All terms are in one graph, and matrices are whole.
type Equations struct {
	Source                     Source
	Drift, Diffusion           []Term
	Measure, Noise             []Term
	PriorMean, PriorCovariance []Term

	programs programs
}

type programs struct {
	drift, driftAndJacobian     *expr.Program
	measure, measureAndJacobian *expr.Program
	divergence, diffusion       *expr.Program
	noise, prior                *expr.Program
}

// Build differentiates and compiles e, and returns the validated system that
// has the names, values and settings of frame. It finishes the graph.
func (e *Equations) Build(frame System) (*System, error) {
	symbolic, err := e.differentiate()
	if err != nil {
		return nil, err
	}
	e.programs = programs{
		drift:              expr.Compile(symbolic.Drift),
		driftAndJacobian:   expr.Compile(slices.Concat(symbolic.Drift, symbolic.DriftJacobian)),
		measure:            expr.Compile(symbolic.Measure),
		measureAndJacobian: expr.Compile(slices.Concat(symbolic.Measure, symbolic.MeasureJacobian)),
		divergence:         expr.Compile(append([]*expr.Node{symbolic.Divergence}, symbolic.DivergenceGradient...)),
		diffusion:          expr.Compile(symbolic.Diffusion),
		noise:              expr.Compile(symbolic.Noise),
		prior:              expr.Compile(nodes(slices.Concat(e.PriorMean, e.PriorCovariance))),
	}
	frame.Symbolic, frame.Equations = symbolic, e
	frame.Drift = dependence(symbolic.Drift, symbolic.DriftJacobian)
	frame.Measure = dependence(symbolic.Measure, symbolic.MeasureJacobian)
	frame.Diffusion = dependence(symbolic.Diffusion, nil)
	frame.Noise = dependence(symbolic.Noise, nil)
	return frame.With(frame.Values)
}

func (e *Equations) differentiate() (*Symbolic, error) {
	s := &Symbolic{
		Drift: nodes(e.Drift), Measure: nodes(e.Measure),
		Diffusion: nodes(e.Diffusion), Noise: nodes(e.Noise),
	}
	g, n := s.Drift[0].Graph(), len(s.Drift)
	var err error
	jacobian := func(outputs []*expr.Node) []*expr.Node {
		whole := make([]*expr.Node, len(outputs)*n)
		for j := 0; j < n && err == nil; j++ {
			for i, slope := range expr.Jacobian(outputs, []*expr.Node{g.Symbol(expr.State, j)}) {
				whole[i*n+j] = slope
			}
			err = e.CheckSize(g, Term{})
		}
		return whole
	}
	s.DriftJacobian, s.MeasureJacobian = jacobian(s.Drift), jacobian(s.Measure)
	if err != nil {
		return nil, err
	}
	s.Divergence = g.Const(0)
	for i := range n {
		noisy := g.Const(0).Less(s.Diffusion[i*n+i]).Select(g.Const(1), g.Const(0))
		s.Divergence = s.Divergence.Add(noisy.Mul(s.DriftJacobian[i*n+i]))
	}
	s.DivergenceGradient = jacobian([]*expr.Node{s.Divergence})
	return s, err
}

// CheckSize refuses, at the given term, a graph that has grown past MaxNodes.
func (e *Equations) CheckSize(g *expr.Graph, at Term) error {
	if g.Len() <= MaxNodes {
		return nil
	}
	return e.fault(at, fmt.Sprintf("the model and its derivatives have more operations than the limit of %d", MaxNodes))
}

func (e *Equations) fault(at Term, reason string) error {
	return &core.ModelError{File: e.Source.Name, Line: at.Line, Key: at.Key, Reason: reason}
}

func nodes(terms []Term) []*expr.Node {
	list := make([]*expr.Node, len(terms))
	for i, term := range terms {
		list[i] = term.Node
	}
	return list
}

func dependence(values, jacobian []*expr.Node) Dependence {
	var uses, slopeUses expr.Kinds
	for _, n := range values {
		uses |= n.Uses
	}
	for _, n := range jacobian {
		slopeUses |= n.Uses
	}
	return Dependence{Time: uses.Has(expr.Time), Inputs: uses.Has(expr.Input), Nonlinear: slopeUses.Has(expr.State)}
}

// Varies reports whether the part depends on time or on the inputs.
func (d Dependence) Varies() bool { return d.Time || d.Inputs }

// With returns the validated system with other values for the parameters. It
// shares the Symbolic of s, which must have one.
func (s *System) With(values []float64) (*System, error) {
	fresh := *s
	fresh.Values = slices.Clone(values)
	if err := fresh.setPrior(); err != nil {
		return nil, err
	}
	if err := fresh.checkConstants(); err != nil {
		return nil, err
	}
	fresh.NewEvaluator = func() Evaluator { return newEvaluator(&fresh) }
	return &fresh, nil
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
