package sde

import (
	"fmt"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/linalg"
)

// evaluator runs the compiled equations of a system.
type evaluator struct {
	system           *System
	drift, measure   *Vector
	diffusion, noise matrixPart
	divergence       *expr.Machine
	densities        *DensityEvaluator
	scratch          []float64
}

// Vector evaluates some expressions and their Jacobian, on the terms of an Evaluator.
type Vector struct {
	system              *System
	terms               []Term
	alone, withJacobian *expr.Machine
	scratch             []float64
}

func (s *System) newVector(terms []Term, p vectorProgram) *Vector {
	return &Vector{s, terms, p.alone.NewMachine(), p.withJacobian.NewMachine(), make([]float64, len(terms)*(len(s.States)+1))}
}

// NewJump returns the change to the state, of a model that Jumps.
func (s *System) NewJump() *Vector { return s.newVector(s.Equations.Jump, s.Equations.programs.jump) }

// NewOutputs returns those of a model that has some.
func (s *System) NewOutputs() *Vector {
	return s.newVector(s.Equations.Outputs, s.Equations.programs.outputs)
}

type matrixPart struct {
	terms   []Term
	machine *expr.Machine
	// rooter is nil for a constant matrix, which was checked with the model.
	rooter   *linalg.Rooter
	definite bool
}

func newEvaluator(s *System) *evaluator {
	e, p := s.Equations, &s.Equations.programs
	n, m := len(s.States), len(s.Measurements)
	v := &evaluator{
		system:     s,
		drift:      s.newVector(e.Drift, p.drift),
		measure:    s.newVector(e.Measure, p.measure),
		diffusion:  matrixPart{terms: e.Diffusion, machine: p.diffusion.NewMachine()},
		noise:      matrixPart{terms: e.Noise, machine: p.noise.NewMachine(), definite: s.Continuous},
		divergence: p.divergence.NewMachine(),
		densities:  s.NewDensityEvaluator(),
		scratch:    make([]float64, n+1),
	}
	if s.Diffusion.Varies() || s.Diffusion.Nonlinear {
		v.diffusion.rooter = linalg.NewRooter(n)
	}
	if s.Noise.Varies() {
		v.noise.rooter = linalg.NewRooter(m)
	}
	return v
}

func (v *evaluator) Drift(f, jacobian []float64, at Point) error {
	return v.drift.Eval(f, jacobian, at)
}

func (v *evaluator) Measure(h, jacobian []float64, at Point) error {
	return v.measure.Eval(h, jacobian, at)
}

func (v *evaluator) Diffusion(q []float64, at Point) error { return v.matrix(&v.diffusion, q, &at) }

func (v *evaluator) Noise(r []float64, at Point) error {
	err := v.matrix(&v.noise, r, &at)
	for k, arguments := range v.densities.At(at) {
		d := &v.system.Densities()[k]
		reading := d.Family.Reading(arguments)
		if variance := reading.Typical / (reading.Unit * reading.Unit); variance > 0 && finite(variance) {
			r[d.Measurement*(len(v.system.Measurements)+1)] = variance
		}
	}
	return err
}

// Eval computes no Jacobian if that is nil.
func (v *Vector) Eval(dst, jacobian []float64, at Point) error {
	rows, n := len(v.terms), len(v.system.States)
	all := dst[:rows]
	if jacobian == nil {
		v.alone.Eval(all, at.X, at.U, v.system.Values, at.T)
	} else {
		all = v.scratch
		v.withJacobian.Eval(all, at.X, at.U, v.system.Values, at.T)
		copy(dst, all[:rows])
		copy(jacobian, all[rows:])
	}
	k := firstNotFinite(all)
	if k < 0 {
		return nil
	}
	if k < rows {
		return v.system.faultAt(v.terms[k], describe(v.terms[k], all[k]), at.T)
	}
	term, state := v.terms[(k-rows)/n], v.system.States[(k-rows)%n]
	return v.system.faultAt(term, fmt.Sprintf("the derivative by %s of %s", state, describe(term, all[k])), at.T)
}

func (v *evaluator) Divergence(gradient []float64, at Point) (float64, error) {
	all := v.scratch[:1+len(v.system.States)]
	v.divergence.Eval(all, at.X, at.U, v.system.Values, at.T)
	copy(gradient, all[1:])
	if gradient == nil {
		all = all[:1]
	}
	if k := firstNotFinite(all); k >= 0 {
		divergence := all[0]
		return divergence, v.divergenceFault(k, &at)
	}
	return all[0], nil
}

// divergenceFault blames a term of the drift if it can. Output k was not finite.
func (v *evaluator) divergenceFault(k int, at *Point) error {
	n := len(v.system.States)
	if err := v.drift.Eval(make([]float64, n), make([]float64, n*n), *at); err != nil {
		return err
	}
	if k == 0 {
		return v.system.faultAt(Term{Key: "drift"}, "the divergence is not finite", at.T)
	}
	term := Term{Key: "drift"}
	if n == 1 {
		term = v.drift.terms[0]
	}
	return v.system.faultAt(term, fmt.Sprintf("the divergence has no finite derivative by %s", v.system.States[k-1]), at.T)
}

func (v *evaluator) matrix(part *matrixPart, dst []float64, at *Point) error {
	dst = dst[:len(part.terms)]
	part.machine.Eval(dst, at.X, at.U, v.system.Values, at.T)
	if part.rooter == nil {
		return nil
	}
	if k := firstNotFinite(dst); k >= 0 {
		return v.system.faultAt(part.terms[k], describe(part.terms[k], dst[k]), at.T)
	}
	if k, reason := part.rooter.Check(dst, part.definite); reason != "" {
		term := part.terms[k]
		return v.system.Equations.fault(term, fmt.Sprintf("%s at t = %v: %s", describe(term, dst[k]), at.T, reason))
	}
	return nil
}

func (s *System) faultAt(term Term, what string, t float64) error {
	return s.Equations.fault(term, fmt.Sprintf("%s at t = %v", what, t))
}
