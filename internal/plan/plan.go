// Package plan works out the structure of a model's kernels: which states are
// coupled, which coefficients are zero, and where each of the others comes from.
// The generator reads a plan to write code, and the host to fill its memory.
package plan

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// Table is a matrix of expressions in which a Parameter is a constant, an Input
// is a column of the Coefficients stream, a Local is one of the plan's Data and a
// State is the path. Time occurs only in a plan that Follows.
type Table struct {
	Rows, Cols int
	// Entries may hold only the first, in a looped part, if the rest are the constants that follow it.
	Entries []*expr.Node
}

// Term is one order of the Taylor series of a step's element, with A less the
// identity. B and Eta have a column per driver.
type Term struct{ A, B, C, Eta, J Table }

// Part is a set of states and measurements that nothing couples to the others.
type Part struct {
	// States lists the Diffuse ones first. Columns of them are carried as unknowns. Measurements has the normal ones.
	States, Measurements []int
	// StandIns has those of the others.
	StandIns         []StandIn
	Diffuse, Columns int
	Looped           bool
	// Slot and Matrix are where the part starts in an element, and in a row of Matrices.
	Slot, Matrix int

	Drift, F, Q, Gradient               Table
	Measure, H, R                       Table
	PriorMean, PriorCovariance, Penalty Table
	Floor, Memory, Recall               Table
	// Jump is the change after the row before, at x = 0 unless Iterated, and JumpSlopes its Jacobian.
	Jump, JumpSlopes Table
	// Shot is a step about the path.
	Shot Term
	// Reach says of each entry of a step's A whether it can differ from the identity's.
	Reach []bool
	// Curved lists the entries of F whose weights the tilt needs: those that can depend on the state.
	Curved []int
	// Timed says that the drift or the diffusion changes within a step.
	Timed bool

	// Varying says that Terms holds only the first order, which changes by the step.
	Varying bool
	// Forced lists the states whose Drift varies. The drivers of a series are 1,
	// these drifts, and in continuous observation y - r.
	Forced []int
	Terms  []Term
	// Rates is empty if the series ends, so that no step is too long for it.
	Rates Table
	// Lead, if set, is an earlier part with the same F, Q, H and R, as one axis of a track is to another.
	Lead *Part
	// Groups, if there are any, have the Terms in its place.
	Groups []*Part
}

// StandIn is a family's. Its formulas use State symbols past the last state for the family's extras.
type StandIn struct {
	Measurement int
	// Second marks the one for a variance, and Draw is its word in the Draws stream.
	Second                     bool
	Draw                       int
	Cost, Deviance, Pull, Bend *expr.Node
	Slopes                     Table
	model                      *sde.StandIn
}

// Plan is the structure of the kernels for one model and Settings.
type Plan struct {
	Settings
	Graph                        *expr.Graph
	States, Measurements, Inputs int
	// Continuous says that measurements enter through the steps.
	Continuous bool
	// Densities says that R is that of continuous observation, however it enters.
	Densities bool
	// Collocated says that the steps are linearised about the path.
	Collocated                 bool
	Angles                     []bool
	Parts                      []*Part
	Divergence, Blend, Caution *expr.Node
	// Opaque says that the model is made of Go functions, which a plan that Follows calls.
	Opaque bool
	// Constants and Columns give the source of each constant and coefficient.
	Constants, Columns []Source
	// Own has the word in the slot of that name for each constant that differs between the series of one model.
	Own map[Source]int
	// Formulas is what the kernels evaluate from the inputs and the time.
	Formulas
	// StepHoisted and NodeHoisted are the model's subexpressions that the host evaluates.
	StepHoisted, NodeHoisted []*expr.Node
	SlotWords, MatrixWords   int
	// secondDraws counts the stand-ins that are Second.
	secondDraws int
}

// Constant returns a new constant.
func (p *Plan) Constant(s Source) *expr.Node {
	if s.Quantity == Penalty || s.Quantity == Floor || s.Quantity == Memory || s.Quantity == Blend || s.Quantity == Caution {
		p.Own[s] = len(p.Own) // three to a state and two more, which even the smallest element has room for
	}
	p.Constants = append(p.Constants, s)
	return p.Graph.Symbol(expr.Parameter, len(p.Constants)-1)
}

// Column returns a new column of the Coefficients stream.
func (p *Plan) Column(s Source) *expr.Node {
	p.Columns = append(p.Columns, s)
	return p.Graph.Symbol(expr.Input, len(p.Columns)-1)
}

// The functions of an Opaque model, as a kernel calls them. Each is given the
// state, then the time into the step, and leaves its values followed by their Jacobian.
const (
	CallDrift = iota
	CallMeasure
	CallDiffusion
)

// IsZero reports whether all entries are zero.
func (t Table) IsZero() bool {
	for _, entry := range t.Entries {
		if !entry.Is(0) {
			return false
		}
	}
	return true
}

// Varies reports whether any entry changes from row to row, whatever the state.
func (t Table) Varies() bool { return slices.ContainsFunc(t.Entries, byRow) }
