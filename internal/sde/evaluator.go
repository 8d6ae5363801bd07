package sde

import (
	"fmt"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/linalg"
)

// evaluator runs the compiled equations of a system.
type evaluator struct {
	system           *System
	drift, measure   vectorPart
	diffusion, noise matrixPart
	divergence       *expr.Machine
	scratch          []float64
}

type vectorPart struct {
	terms               []Term
	alone, withJacobian *expr.Machine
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
		drift:      vectorPart{e.Drift, p.drift.NewMachine(), p.driftAndJacobian.NewMachine()},
		measure:    vectorPart{e.Measure, p.measure.NewMachine(), p.measureAndJacobian.NewMachine()},
		diffusion:  matrixPart{terms: e.Diffusion, machine: p.diffusion.NewMachine()},
		noise:      matrixPart{terms: e.Noise, machine: p.noise.NewMachine(), definite: s.Continuous},
		divergence: p.divergence.NewMachine(),
		scratch:    make([]float64, max(n, m)*(n+1)),
	}
	if s.Diffusion.Varies() {
		v.diffusion.rooter = linalg.NewRooter(n)
	}
	if s.Noise.Varies() {
		v.noise.rooter = linalg.NewRooter(m)
	}
	return v
}

func (v *evaluator) Drift(f, jacobian []float64, at Point) error {
	return v.vector(&v.drift, f, jacobian, &at)
}

func (v *evaluator) Measure(h, jacobian []float64, at Point) error {
	return v.vector(&v.measure, h, jacobian, &at)
}

func (v *evaluator) Diffusion(q []float64, at Point) error { return v.matrix(&v.diffusion, q, &at) }

func (v *evaluator) Noise(r []float64, at Point) error { return v.matrix(&v.noise, r, &at) }

func (v *evaluator) vector(part *vectorPart, dst, jacobian []float64, at *Point) error {
	rows, n := len(part.terms), len(v.system.States)
	all := dst[:rows]
	if jacobian == nil {
		part.alone.Eval(all, at.X, at.U, v.system.Values, at.T)
	} else {
		all = v.scratch[:rows*(n+1)]
		part.withJacobian.Eval(all, at.X, at.U, v.system.Values, at.T)
		copy(dst, all[:rows])
		copy(jacobian, all[rows:])
	}
	k := firstNotFinite(all)
	if k < 0 {
		return nil
	}
	if k < rows {
		return v.fault(part.terms[k], describe(part.terms[k], all[k]), at)
	}
	term, state := part.terms[(k-rows)/n], v.system.States[(k-rows)%n]
	return v.fault(term, fmt.Sprintf("the derivative by %s of %s", state, describe(term, all[k])), at)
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
	if err := v.vector(&v.drift, make([]float64, n), make([]float64, n*n), at); err != nil {
		return err
	}
	if k == 0 {
		return v.fault(Term{Key: "drift"}, "the divergence is not finite", at)
	}
	term := Term{Key: "drift"}
	if n == 1 {
		term = v.drift.terms[0]
	}
	return v.fault(term, fmt.Sprintf("the divergence has no finite derivative by %s", v.system.States[k-1]), at)
}

func (v *evaluator) matrix(part *matrixPart, dst []float64, at *Point) error {
	dst = dst[:len(part.terms)]
	part.machine.Eval(dst, nil, at.U, v.system.Values, at.T)
	if part.rooter == nil {
		return nil
	}
	if k := firstNotFinite(dst); k >= 0 {
		return v.fault(part.terms[k], describe(part.terms[k], dst[k]), at)
	}
	if k, reason := part.rooter.Check(dst, part.definite); reason != "" {
		term := part.terms[k]
		return v.system.Equations.fault(term, fmt.Sprintf("%s at t = %v: %s", describe(term, dst[k]), at.T, reason))
	}
	return nil
}

func (v *evaluator) fault(term Term, what string, at *Point) error {
	return v.system.Equations.fault(term, fmt.Sprintf("%s at t = %v", what, at.T))
}
