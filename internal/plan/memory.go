package plan

import "github.com/bucy-go/bucy/internal/ir"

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
	return p.States + p.Measurements + p.secondDraws
}

// Layout returns the shape of a kernel's memory.
func (p *Plan) Layout(name string) ir.Layout {
	widths := [Streams]int{
		Times: 1, Values: p.Measurements, Weights: p.Measurements, Inputs: p.Inputs, Clock: p.ClockWords(),
		Pushes: p.States, Draws: p.DrawWords(), Coefficients: len(p.Columns),
		Path: p.States, Means: p.States, SDs: p.States, Covariances: p.States * p.States, Matrices: p.MatrixWords, Elements: p.SlotWords,
	}
	layout := ir.Layout{Name: name, Bits: p.Bits, SlotWords: p.SlotWords, ReportWords: p.ReportWords(), Shared: p.Shared}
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
