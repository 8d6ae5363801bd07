package nodes

import (
	"cmp"
	"errors"
	"math"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// Reader evaluates the model on a timeline, for one goroutine.
type Reader struct {
	*plan.Numbers
	// Path, if set, has the state at each node, or one state for all. Otherwise the state is 0.
	Path []float64
	// Observed says that continuous observations enter through the steps.
	Observed bool
	// Diverges asks for the divergence and its gradient.
	Diverges bool
	// Affine evaluates steps at state 0 even where there is a Path.
	Affine bool
	// Stateless says that only what needs no state is wanted, so that f and h may fail.
	Stateless bool

	timeline      *Timeline
	evaluator     sde.Evaluator
	densities     *sde.DensityEvaluator
	jump          *jump
	other         *plan.Numbers
	state         []float64
	work          []linalg.Pair
	n, m, inputs  int
	series, until int // the series last visited, and the node that ends it
}

// NewReader returns a reader at state 0.
func (l *Timeline) NewReader() *Reader {
	n, m := len(l.System.States), len(l.System.Measurements)
	return &Reader{
		Numbers: plan.NewNumbers(n, m), other: plan.NewNumbers(n, m), Observed: l.System.Continuous,
		timeline: l, evaluator: l.System.NewEvaluator(), densities: l.System.NewDensityEvaluator(), jump: newJump(l.System), n: n, m: m, inputs: len(l.System.Inputs),
		state: make([]float64, n), work: make([]linalg.Pair, m*(m+n)),
	}
}

// point returns the model's arguments some time after a node.
func (r *Reader) point(node int, after float64) sde.Point {
	l := r.timeline
	if node >= r.until || node < l.Starts[r.series] {
		r.series = l.SeriesOf(node)
		r.until = l.Starts[r.series+1]
	}
	return sde.Point{X: r.state, U: l.Rows.Inputs[l.Row(node)*r.inputs:][:r.inputs], T: l.Origins[r.series] + (l.Times[node] + after)}
}

// Starts reports whether a node is the first of its series, so that no step leads to it.
func (r *Reader) Starts(node int) bool {
	r.point(node, 0)
	return node == r.timeline.Starts[r.series]
}

// NodePoint returns the model's arguments at a node.
func (r *Reader) NodePoint(node int) sde.Point {
	if r.Path != nil {
		copy(r.state, r.stateAt(node))
	}
	return r.point(node, 0)
}

func (r *Reader) stateAt(node int) []float64 {
	if len(r.Path) == r.n {
		return r.Path
	}
	return r.Path[node*r.n:]
}

// StepPoint returns the model's arguments for the step to a node.
func (r *Reader) StepPoint(node int) sde.Point {
	share := 0.0
	if r.timeline.Rule == AtMiddle {
		share = 0.5
	}
	if r.Affine {
		clear(r.state)
	} else if r.Path != nil {
		before, after := r.AfterJump(node-1), r.stateAt(node)
		for i := range r.state {
			r.state[i] = (1-share)*before[i] + share*after[i]
		}
	}
	return r.point(node-1, share*r.timeline.Length(node))
}

// Step evaluates the quantities of the step to a node.
func (r *Reader) Step(node int) error {
	l := r.timeline
	if l.Rule != Magnus || l.Length(node) == 0 {
		return r.stepAt(r.Numbers, node-1, r.StepPoint(node))
	}
	middle, offset := (1+l.Side(node))/2, l.Side(node)*plan.GaussOffset // in steps from the start of this one
	near, far := middle-offset, middle+offset
	if err := r.stepAt(r.Numbers, node-1, r.point(node-1, near*l.Length(node))); err != nil {
		return err
	}
	if err := r.stepAt(r.other, node-1, r.point(node-1, far*l.Length(node))); err != nil {
		return err
	}
	r.Mix(r.other, plan.FarShare)
	return nil
}

// After evaluates the quantities of a step at one instant, some time after a node.
func (r *Reader) After(node int, time float64) error {
	return r.stepAt(r.Numbers, node, r.point(node, time))
}

func (r *Reader) stepAt(v *plan.Numbers, from int, at sde.Point) error {
	err := r.evaluator.Drift(v[plan.Drift], v[plan.F], at)
	if stateless := r.Stateless && r.timeline.System.MissingInput(at.U) < 0; err == nil || stateless {
		if err = r.evaluator.Diffusion(v[plan.Q], at); stateless && r.timeline.System.Diffusion.Nonlinear {
			err = nil
		}
	}
	if err == nil && r.Diverges && !r.Stateless {
		v[plan.Divergence][0], err = r.evaluator.Divergence(v[plan.Gradient], at)
	}
	if err != nil {
		return r.blame(err, from, at)
	}
	if !r.Observed {
		return nil
	}
	if err := r.measure(v, from, at); err != nil {
		return err
	}
	var weights []float64
	if len(r.timeline.Weights) > 0 {
		weights = r.timeline.Weights[from*r.m:][:r.m]
	}
	if !v.Observe(r.timeline.Values[from*r.m:][:r.m], weights, r.work) {
		return r.blame(&core.ModelError{Key: "noise", Reason: "continuous observation needs a positive definite noise"}, from, at)
	}
	return nil
}

// Node evaluates the quantities of a node's measurements.
func (r *Reader) Node(node int) error { return r.measure(r.Numbers, node, r.NodePoint(node)) }

// NodeAt is Node at the given state.
func (r *Reader) NodeAt(node int, state []float64) error {
	if !r.timeline.Measured(node) {
		return nil
	}
	copy(r.state, state)
	return r.measure(r.Numbers, node, r.point(node, 0))
}

// DriftAt evaluates f and F at a state, some time into the step to a node.
func (r *Reader) DriftAt(node int, state []float64, time float64) error {
	copy(r.state, state)
	return r.evaluator.Drift(r.Numbers[plan.Drift], r.Numbers[plan.F], r.point(max(0, node-1), time))
}

// DiffusionAt evaluates Q some time into the step to a node.
func (r *Reader) DiffusionAt(node int, time float64) error {
	return r.evaluator.Diffusion(r.Numbers[plan.Q], r.point(max(0, node-1), time))
}

// Residual returns a measurement less its prediction, after Node.
func (r *Reader) Residual(node, column int) float64 {
	residual := r.timeline.Values[node*r.m+column] - r.Numbers[plan.Measure][column]
	if angles := r.timeline.System.Angles; len(angles) > 0 && angles[column] {
		return sde.Wrap(residual)
	}
	return residual
}

// Fault returns the first failure to evaluate the model along the Path, from one node up to another.
func (r *Reader) Fault(first, end int) error {
	for node := first; node < end; node++ {
		if !r.Starts(node) && !r.Stateless {
			if _, _, err := r.Jump(node - 1); err != nil {
				return err
			}
		}
		if !r.Starts(node) && r.timeline.Length(node) > 0 {
			if err := r.Step(node); err != nil {
				return err
			}
		}
		if r.timeline.Measured(node) {
			if err := cmp.Or(r.Node(node), r.Outside(node)); err != nil {
				return err
			}
		}
	}
	return nil
}

// measure forgives whatever concerns only cells that are missing.
func (r *Reader) measure(v *plan.Numbers, node int, at sde.Point) error {
	errMeasure := r.evaluator.Measure(v[plan.Measure], v[plan.H], at)
	errNoise := r.evaluator.Noise(v[plan.R], at)
	if errMeasure == nil && errNoise == nil {
		return nil
	}
	noiseWasFinite := linalg.Finite(v[plan.R])
	for j, y := range r.timeline.Values[node*r.m:][:r.m] {
		if math.IsNaN(y) {
			v[plan.Measure][j] = 0
			clear(v[plan.H][j*r.n:][:r.n])
			for i := range r.m {
				v[plan.R][i*r.m+j], v[plan.R][j*r.m+i] = 0, 0
			}
		}
	}
	if !r.Stateless && (!linalg.Finite(v[plan.Measure]) || !linalg.Finite(v[plan.H])) {
		return r.blame(errMeasure, node, at)
	}
	if errNoise != nil && r.timeline.Measured(node) {
		if _, reason := sde.CheckPrior(v[plan.R], r.m); noiseWasFinite || !linalg.Finite(v[plan.R]) || reason != "" {
			return r.blame(errNoise, node, at)
		}
	}
	return nil
}

// blame puts a failure down to a missing input if there is one, and otherwise adds the row.
func (r *Reader) blame(err error, node int, at sde.Point) error {
	row := r.timeline.Row(node) - r.timeline.RowStarts[r.series]
	if i := r.timeline.System.MissingInput(at.U); i >= 0 {
		return &core.DataError{Row: row, Column: r.timeline.System.Inputs[i], Reason: "the input is missing, and the model needs it here"}
	}
	var inModel *core.ModelError
	if len(r.timeline.System.GivenInputs()) > 0 && errors.As(err, &inModel) {
		return &core.DataError{Row: row, Reason: "with this row's inputs, " + err.Error()}
	}
	return err
}

// Constants evaluates the quantities that do not vary, and leaves the others arbitrary.
func (r *Reader) Constants() {
	at := r.point(0, 0)
	// The model was checked when it was made, so a failure is in a part that varies.
	_ = r.evaluator.Drift(r.Numbers[plan.Drift], r.Numbers[plan.F], at)
	_ = r.evaluator.Diffusion(r.Numbers[plan.Q], at)
	_ = r.evaluator.Measure(r.Numbers[plan.Measure], r.Numbers[plan.H], at)
	_ = r.evaluator.Noise(r.Numbers[plan.R], at)
	for q := range plan.R + 1 {
		for k, value := range r.Numbers[q] {
			if value-value != 0 {
				r.Numbers[q][k] = 0
			}
		}
	}
	if r.Observed {
		r.Observe(make([]float64, r.m), nil, r.work)
	}
}
