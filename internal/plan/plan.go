// Package plan works out the structure of a model's kernels: which states are
// coupled, which coefficients are zero, and where each of the others comes from.
// The generator reads a plan to write code, and the host to fill its memory.
package plan

import (
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// Settings are the choices, besides the model, that change the generated code.
type Settings struct {
	Bits int
	// Pairs carries every number as a pair of words.
	Pairs bool
	// Sequential chains the blocks, each starting from the one before.
	Sequential bool
	// Euler takes the paper's steps, on the backward equations if Backward.
	Euler, Backward bool
	// Iterated solves for the change to a path; Energy omits the divergence term.
	Iterated, Energy bool
	// Lengths says that the Times stream holds each step's length.
	Lengths bool
	// Magnus says that the steps come in pairs. The Clock then also has 1 for the first of a pair, and -1 for the second.
	Magnus bool
	// Irregular says that the steps seldom repeat, so that keeping them would only cost time.
	Irregular bool
	// Alike says that each part with a Lead has the same prior covariance as that, and cells in the same rows.
	Alike bool
	// Weighted says that the Weights stream is in use.
	Weighted bool
	// Gaps says that continuous observations have missing cells or weights.
	Gaps bool
	// Exact says that some measurement may have no noise.
	Exact bool
	// Wide treats the whole prior as diffuse states are treated.
	Wide        bool
	Covariances bool
	// Shot takes the steps about the path from the Shoot kernel, and Forced takes
	// the effect of a linear model's forcing from the Force kernel.
	Shot, Forced bool
	// Tilted adds to the cost of a path the linear term from the Tilt kernel.
	Tilted bool
	// Halved takes each step of the midpoint rule in two halves, inside its element.
	Halved bool
	// Perturbed adds to each step and measurement a draw of its own noise.
	Perturbed bool
	// Sensitivities says what the Smooth kernel writes to the Matrices stream.
	Sensitivities Sensitivities
	// Follows evaluates the model wherever the kernel goes, and not only on a given path.
	Follows bool
	// Rough is for a filter that only looks for a starting path.
	Rough bool
}

// Sensitivities are derivatives of the log-likelihood by the steps and the measurements.
type Sensitivities int

// The kinds of Sensitivities, by the kernel that reads them.
const (
	NoSensitivities Sensitivities = iota
	ForTilt
	ForScore
)

// Scaled reports whether the host takes out origins and scales.
func (s Settings) Scaled() bool { return s.Bits == 32 && !s.Iterated }

// Words returns the words in which a kernel holds one number.
func (s Settings) Words() int {
	if s.Pairs {
		return 2
	}
	return 1
}

// The streams. Coefficients of a step are in the row of the node that it ends at.
const (
	Times = iota
	Values
	Weights
	// Inputs has the model's, and Clock has t itself.
	Inputs
	Clock
	// Pushes has for each state what another kernel found: the forcing, or the tilt.
	Pushes
	// Draws has standard normal numbers: one for each state, then one for each measurement, or again each state if those enter through the steps.
	Draws
	Coefficients
	Path
	Means
	SDs
	Covariances
	// Matrices carries each part's share of a step, or its Sensitivities, from one kernel to another.
	Matrices
	// Elements is the slots of the blocks, as the rows of a scan in lanes.
	Elements
	Streams
)

// The words of a block's report. A row is given as its number in the block plus 1.
const (
	Doubt         = iota                         // a row at which too many digits were lost
	Unsettled                                    // the last row at which the unknowns are too ill-conditioned for its own result
	Seam                                         // not 0 if the block's ends disagree with the scan
	Singular                                     // a row with an innovation variance of zero in the block's element
	Contradiction                                // a row whose noise-free sample is impossible
	LogDet                                       // the sum of the logarithms of the innovation variances
	Squares                                      // the sum of the squared normalised innovations
	Count                                        // their number
	Worst                                        // the largest of them
	WorstRow                                     //
	Beyond                                       // how many of them exceed each of MisfitLevels
	DiffuseLogDet = iota + len(MisfitLevels) - 1 // of the information about the diffuse states
	Step                                         // the largest squared change to the path, in variances
	Cost                                         // of the path, without its constraints
	Violation                                    // the penalty on its constraints
	MeanTerms                                    // the sensitivities to means, times those means
	VarianceTerms                                // and those to variances, times those variances
	perState                                     // where the reports with a word per state start
)

// MisfitLevels are factors by which innovations may be larger than a model expects.
// Counting those beyond each brackets the median, which no outlier can move far.
var MisfitLevels = [...]float64{0.2, 2, 10}

// The reports with a word per state.
const (
	Shift = iota // the estimate of a diffuse state's start
	Open         // 1 if the data leave that start undetermined, given those before it
	Blur         // the largest rounding error in a variance that it swamps
	Peak         // the largest variance
	stateReports
)

// Quantity is a table of numbers that the host computes.
type Quantity int

// The quantities. Those before Measure belong to a step, and the rest to a node.
const (
	Drift Quantity = iota // f, or c in a linear model
	F
	Q
	G    // H' R^-1 H
	Gain // H' R^-1
	Info // H' R^-1 (y - r)
	// What rounding left out of those three.
	GLow
	GainLow
	InfoLow
	Divergence
	Gradient
	StepHoisted
	Measure // h, or r in a linear model
	H
	R
	NodeHoisted
	// Shot comes from another kernel, for each node.
	Shot
	PriorMean
	PriorCovariance
	Penalty
	Floor  // the information about each unknown that rounding alone could give
	Memory // for each state, a time after which its part has forgotten all forcing
	Recall // of each part: how long its filter remembers continuous observations
	Blend  // the factor on a proposed change to the path
	Rates  // of each part: its time scale and longest short step
	Terms  // of the Taylor series
	TermsLow
	quantities
)

// Numbers holds each quantity, row-major over all states and measurements.
type Numbers [quantities][]float64

// Source is an entry of a quantity.
type Source struct {
	Quantity Quantity
	Index    int
}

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
	// States lists the Diffuse ones first. Columns of them are carried as unknowns.
	States, Measurements []int
	Diffuse, Columns     int
	Looped               bool
	// Slot and Matrix are where the part starts in an element, and in a row of Matrices.
	Slot, Matrix int

	Drift, F, Q, Gradient               Table
	Measure, H, R                       Table
	PriorMean, PriorCovariance, Penalty Table
	Floor, Memory, Recall               Table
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
	Collocated        bool
	Angles            []bool
	Parts             []*Part
	Divergence, Blend *expr.Node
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
}

// Constant returns a new constant.
func (p *Plan) Constant(s Source) *expr.Node {
	if s.Quantity == Penalty || s.Quantity == Floor || s.Quantity == Memory || s.Quantity == Blend {
		p.Own[s] = len(p.Own) // three to a state and one more, which even the smallest element has room for
	}
	p.Constants = append(p.Constants, s)
	return p.Graph.Symbol(expr.Parameter, len(p.Constants)-1)
}

// Column returns a new column of the Coefficients stream.
func (p *Plan) Column(s Source) *expr.Node {
	p.Columns = append(p.Columns, s)
	return p.Graph.Symbol(expr.Input, len(p.Columns)-1)
}

// StateReport returns the word of a report that has one per state.
func (p *Plan) StateReport(report, state int) int { return perState + report*p.States + state }

// ReportWords returns the numbers in a block's report.
func (p *Plan) ReportWords() int {
	return max(p.StateReport(stateReports, 0), FirstBound+len(p.Bounded))
}

// ClockWords returns the width of the Clock stream.
func (s Settings) ClockWords() int {
	if s.Magnus {
		return 2
	}
	return 1
}

// DrawWords returns the width of the Draws stream.
func (p *Plan) DrawWords() int {
	if p.Continuous {
		return 2 * p.States
	}
	return p.States + p.Measurements
}

// Layout returns the shape of a kernel's memory.
func (p *Plan) Layout(name string) ir.Layout {
	widths := [Streams]int{
		Times: 1, Values: p.Measurements, Weights: p.Measurements, Inputs: p.Inputs, Clock: p.ClockWords(),
		Pushes: p.States, Draws: p.DrawWords(), Coefficients: len(p.Columns),
		Path: p.States, Means: p.States, SDs: p.States, Covariances: p.States * p.States, Matrices: p.MatrixWords, Elements: p.SlotWords,
	}
	layout := ir.Layout{Name: name, Bits: p.Bits, SlotWords: p.SlotWords, ReportWords: p.ReportWords()}
	for stream, width := range widths {
		layout.Streams = append(layout.Streams, ir.Stream{Width: width, Paired: p.Paired(stream)})
	}
	return layout
}

// Paired reports whether a stream has two words per number. The host's own
// numbers have no more digits than one float64.
func (p *Plan) Paired(stream int) bool { return p.Pairs && p.Scaled() && stream <= Means }

// Offsets returns where A, b, C, eta and J start in an element.
func (p *Part) Offsets() (a, b, c, eta, j int) {
	n := len(p.States)
	return p.Slot, p.Slot + n*n, p.Slot + n*n + n, p.Slot + 2*n*n + n, p.Slot + 2*n*n + 2*n
}

// MatrixOffsets returns where a row of Matrices has what belongs to a step's A, b and C. From
// measurements on, each measurement has its h, y and variance. For a tilt the row has a word for each Curved.
func (p *Part) MatrixOffsets() (a, b, c, measurements int) {
	n := len(p.States)
	return p.Matrix, p.Matrix + n*n, p.Matrix + n*n + n, p.Matrix + 2*n*n + n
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
