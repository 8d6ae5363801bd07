package sde

import (
	"fmt"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
)

// The limits on a model.
const (
	MaxStates       = 256
	MaxMeasurements = 256
	MaxInputs       = 256
	MaxParameters   = 8192
	MaxOutputs      = 256
	MaxDefinitions  = 8192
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
	// Places are where parameters' values are written, in order.
	Places []Place
}

// Place is a number in a model file. Under a pattern it is the value of several parameters.
type Place struct {
	Span
	// Parameters has -1 for one that another key overrides.
	Parameters []int
	Values     []float64
}

// Equations is a model as it was written, whatever its parameters' values.
// All terms are in one graph, and matrices are whole.
type Equations struct {
	Source                     Source
	Drift, Diffusion           []Term
	Measure, Noise             []Term
	PriorMean, PriorCovariance []Term
	// Jump is nil if there is none.
	Jump        []Term
	Outputs     []Term
	OutputNames []string
	Densities   []Density
	// Interpolated lists the inputs that change linearly from row to row.
	Interpolated []int

	inputs   inputLayout
	symbolic *Symbolic
	programs programs
	// centred is nil unless Q depends on the state.
	centred *Equations
}

type programs struct {
	drift, measure, jump, outputs vectorProgram
	divergence, diffusion         *expr.Program
	noise, prior, switches        *expr.Program
	arguments, given              *expr.Program
}

type vectorProgram struct{ alone, withJacobian *expr.Program }

func compileVector(values, jacobian []*expr.Node) vectorProgram {
	return vectorProgram{expr.Compile(values), expr.Compile(slices.Concat(values, jacobian))}
}

// Build differentiates and compiles e, and returns the validated system that
// has the names, values and settings of frame. It finishes the graph.
func (e *Equations) Build(frame System) (*System, error) {
	frame.Inputs = e.deriveInputs(&frame)
	if err := e.compile(frame.Continuous); err != nil {
		return nil, err
	}
	if uses(nodes(e.Diffusion)).Has(expr.State) {
		if e.centred = e.centre(); e.centred.compile(frame.Continuous) != nil {
			return nil, e.CheckSize(e.graph(), Term{})
		}
	}
	frame.adopt(e)
	return frame.With(frame.Values)
}

func (e *Equations) graph() *expr.Graph { return e.Drift[0].Node.Graph() }

func (s *System) adopt(e *Equations) {
	symbolic := e.symbolic
	s.Symbolic, s.Equations = symbolic, e
	s.Drift, s.Measure = dependence(symbolic.Drift, symbolic.DriftJacobian), dependence(symbolic.Measure, symbolic.MeasureJacobian)
	s.Diffusion, s.Noise = dependence(symbolic.Diffusion, symbolic.Diffusion), dependence(symbolic.Noise, nil)
}

// compile fails only for a model that is too large.
func (e *Equations) compile(continuous bool) (err error) {
	s := &Symbolic{Drift: nodes(e.Drift), Measure: nodes(e.Measure), Diffusion: e.clampedDiffusion(), Noise: nodes(e.Noise)}
	g, n := e.graph(), len(s.Drift)
	jacobian := func(outputs []*expr.Node) []*expr.Node {
		whole := make([]*expr.Node, len(outputs)*n)
		for j := 0; j < n && err == nil && len(outputs) > 0; j++ {
			for i, slope := range expr.Jacobian(outputs, []*expr.Node{g.Symbol(expr.State, j)}) {
				whole[i*n+j] = slope
			}
			err = e.CheckSize(g, Term{})
		}
		return whole
	}
	if s.DriftJacobian, s.MeasureJacobian = jacobian(s.Drift), jacobian(s.Measure); e.Jump != nil {
		s.Jump = nodes(e.Jump)
		s.JumpJacobian = jacobian(s.Jump)
	}
	outputSlopes := jacobian(nodes(e.Outputs))
	if e.deriveStandIns(jacobian); err != nil {
		return err
	}
	s.Divergence = g.Const(0)
	for i := range n {
		noisy := g.Const(0).Less(s.Diffusion[i*n+i]).Select(g.Const(1), g.Const(0))
		s.Divergence = s.Divergence.Add(noisy.Mul(s.DriftJacobian[i*n+i]))
	}
	if s.DivergenceGradient = jacobian([]*expr.Node{s.Divergence}); err != nil {
		return err
	}
	s.Switches, s.Ties, e.symbolic = s.findSwitches(continuous), e.findTies(s), s
	e.programs = programs{
		drift: compileVector(s.Drift, s.DriftJacobian), measure: compileVector(s.Measure, s.MeasureJacobian),
		jump: compileVector(s.Jump, s.JumpJacobian), outputs: compileVector(nodes(e.Outputs), outputSlopes),
		divergence: expr.Compile(append([]*expr.Node{s.Divergence}, s.DivergenceGradient...)),
		diffusion:  expr.Compile(s.Diffusion), noise: expr.Compile(s.Noise), switches: expr.Compile(s.Switches),
		prior: expr.Compile(nodes(slices.Concat(e.PriorMean, e.PriorCovariance))),
	}
	e.programs.arguments, e.programs.given = e.compileArguments()
	return nil
}

// findTies joins each state or measurement to all the states in its formulas, unless they are linear and have only their slopes to go by.
func (e *Equations) findTies(s *Symbolic) (ties [][2]int) {
	n := len(s.Drift)
	tie := func(owner int, formulas ...*expr.Node) {
		for _, state := range expr.Symbols(expr.State, formulas...) {
			ties = append(ties, [2]int{owner, state})
		}
	}
	curvedDrift, curvedMeasure := dependence(s.Drift, s.DriftJacobian).Nonlinear, dependence(s.Measure, s.MeasureJacobian).Nonlinear
	for i := range n {
		if tie(i, s.Diffusion[i*n:][:n]...); curvedDrift {
			tie(i, s.Drift[i])
		}
		if s.Jump != nil {
			tie(i, s.Jump[i])
		}
	}
	for j := 0; j < len(s.Measure) && curvedMeasure; j++ {
		tie(n+j, s.Measure[j])
	}
	for _, d := range e.Densities {
		tie(n+d.Measurement, nodes(d.Terms[:])...)
	}
	return ties
}

// CheckSize refuses, at the given term, a graph that has grown past the limit.
func (e *Equations) CheckSize(g *expr.Graph, at Term) error {
	if g.Len() <= expr.MaxNodes {
		return nil
	}
	return e.fault(at, fmt.Sprintf("the model and its derivatives have more operations than the limit of %d", expr.MaxNodes))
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

func uses(list []*expr.Node) (kinds expr.Kinds) {
	for _, n := range list {
		kinds |= n.Uses
	}
	return kinds
}

func dependence(values, jacobian []*expr.Node) Dependence {
	kinds := uses(values)
	curved := uses(jacobian).Has(expr.State) || len(expr.Find(values, expr.State, (*expr.Node).Steps)) > 0
	return Dependence{Time: kinds.Has(expr.Time), Inputs: kinds.Has(expr.Input), Nonlinear: curved}
}

// Varies reports whether the part depends on time or on the inputs.
func (d Dependence) Varies() bool { return d.Time || d.Inputs }
