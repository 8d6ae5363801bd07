// Package sde is the inside of a model: what the models package builds and
// the generator and the smoothers read.
//
//	dx/dt = f(x, u, t) + w     w has spectral density Q(x, u, t)
//	y     = h(x, u, t) + v     v has covariance or spectral density R(u, t)
//
// A measurement may have another Density about h, and the state may jump after each row.
// Matrices are flat and row-major, and symmetric ones are stored whole.
package sde

import (
	"math"
	"slices"
	"time"

	"github.com/bucy-go/bucy/internal/expr"
)

// System is a validated model. It is immutable.
type System struct {
	// Inputs ends with those that Derive adds to the user's.
	States, Inputs, Measurements, Parameters []string
	// Values and Limits have an entry for each parameter.
	Values []float64
	Limits []Limits
	// Angles says of each measurement whether its residual wraps.
	Angles     []bool
	Continuous bool
	// TimeUnit is the length of one unit of t when times are dates.
	TimeUnit time.Duration
	// PriorMean and PriorCovariance are for Values. A diffuse state has +Inf on
	// the diagonal and zeros in the rest of its row and column.
	PriorMean, PriorCovariance []float64
	// Links are pairs of states that a saved state correlates, whatever the model says.
	Links [][2]int
	// Drift, Diffusion, Measure and Noise say what f, Q, h and R depend on.
	Drift, Diffusion, Measure, Noise Dependence
	// Symbolic is nil for a model made of Go functions.
	Symbolic *Symbolic
	// NewEvaluator returns an evaluator for use by one goroutine.
	NewEvaluator func() Evaluator
	// Equations is what Symbolic was derived from, and nil along with it.
	Equations *Equations
	// Rebuild gives a model of Go functions other values for its parameters, if it has any.
	Rebuild func(values []float64) (*System, error)
}

// Dependence says how a part of a model varies.
type Dependence struct {
	Time, Inputs bool
	// Nonlinear is true unless f or h is affine in the state, or Q is free of it.
	Nonlinear bool
}

// Linear reports whether the posterior is normal, so that one pass finds it.
func (s *System) Linear() bool {
	return !slices.Contains(s.Angles, true) && !s.Drift.Nonlinear && !s.Measure.Nonlinear && !s.Diffusion.Nonlinear &&
		len(s.Densities()) == 0 && (!s.Jumps() || !dependence(s.Symbolic.Jump, s.Symbolic.JumpJacobian).Nonlinear)
}

// Jumps reports whether the state jumps after a row.
func (s *System) Jumps() bool { return s.Symbolic != nil && s.Symbolic.Jump != nil }

// Outputs returns their names.
func (s *System) Outputs() []string {
	if s.Equations == nil {
		return nil
	}
	return s.Equations.OutputNames
}

// VariesInTime reports whether what acts between two rows changes on the way.
func (s *System) VariesInTime() bool {
	return s.Drift.Time || s.Diffusion.Time || s.Continuous && (s.Measure.Time || s.Noise.Time)
}

// UsesTime reports whether any part of the model depends on t.
func (s *System) UsesTime() bool { return s.VariesInTime() || s.Measure.Time || s.Noise.Time }

// OnlyForced reports whether all that changes between the rows of a linear,
// sampled model is a term of the drift that does not depend on the state.
func (s *System) OnlyForced() bool {
	return s.Symbolic != nil && s.Drift.Time && !s.Diffusion.Time && !s.Continuous &&
		!dependence(s.Symbolic.DriftJacobian, nil).Time
}

// DivergenceVaries reports whether the trace of F can depend on the state.
func (s *System) DivergenceVaries() bool {
	for i := 0; s.Symbolic != nil && i < len(s.States); i++ {
		if s.Symbolic.DriftJacobian[i*len(s.States)+i].Uses.Has(expr.State) {
			return true
		}
	}
	return s.Symbolic == nil && s.Drift.Nonlinear
}

// Diffuse reports whether a state's prior variance is infinite.
func (s *System) Diffuse(state int) bool {
	return math.IsInf(s.PriorCovariance[state*len(s.States)+state], 1)
}

// Symbolic holds a model's expressions, all in one finished graph that must
// not be added to.
type Symbolic struct {
	Drift, DriftJacobian     []*expr.Node // f and F
	Measure, MeasureJacobian []*expr.Node // h and H
	Diffusion, Noise         []*expr.Node // Q, and R with 1 for a measurement that has a Density
	Divergence               *expr.Node   // the trace of F over the states that have process noise
	DivergenceGradient       []*expr.Node
	Jump, JumpJacobian       []*expr.Node // nil if there is none
	// Switches are the parts of a step's formulas that change at an instant, whatever the state.
	Switches []*expr.Node
	// Ties are pairs that are coupled though no slope shows it. Measurements are numbered after the states.
	Ties [][2]int
}

// Point is where a model is evaluated. T includes the series' origin.
type Point struct {
	X, U []float64
	T    float64
}

// Evaluator computes a model's parts on the host, into slices of the right
// size, without allocating. A nil Jacobian or gradient is not computed. A
// result that is not finite is a *core.ModelError that names the expression
// and the time; the other results are still filled in.
type Evaluator interface {
	Drift(f, jacobian []float64, at Point) error
	Divergence(gradient []float64, at Point) (float64, error)
	Measure(h, jacobian []float64, at Point) error
	// Diffusion and Noise also fail if the matrix is not positive semi-definite.
	// For a measurement with a Density, Noise gives the square of a usual error in h.
	Diffusion(q []float64, at Point) error
	Noise(r []float64, at Point) error
}

// Handle is the underlying type of models.Model. Converting to it lets the
// module's other packages reach the System without users being able to.
type Handle struct{ system *System }

// NewHandle wraps s.
func NewHandle(s *System) *Handle { return &Handle{s} }

// System returns what h wraps, which is nil for the zero Handle.
func (h *Handle) System() *System { return h.system }

// ExactSteps reports whether a Transition describes the time between two rows.
func (s *System) ExactSteps() bool {
	return !s.Drift.Nonlinear && !s.Drift.Time && !s.Diffusion.Time && !s.Diffusion.Nonlinear
}

// Wrap returns the angle in [-pi, pi] that points the same way.
func Wrap(angle float64) float64 {
	if math.Abs(angle) <= math.Pi {
		return angle
	}
	return math.Remainder(angle, 2*math.Pi)
}
