package engine

import (
	"context"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// Task is the work of one session.
type Task struct {
	Timeline *nodes.Timeline
	Settings plan.Settings
	// BlockSize is 0 to have it chosen.
	BlockSize int
	TwoFilter bool
	// Ahead, if set, is the kernel that the session will end with.
	Ahead gen.Job
	// Crowd, if set, is the one whose member opens the session.
	Crowd *Crowd
	// Serial has one worker do everything in order.
	Serial bool
	// Start holds at the first node of each series. End, if set, is all that
	// follows the last node of the only series.
	Start chain.Element
	End   *chain.Element
	// Units is for Settings that are Scaled.
	Units Units
	// Penalty weighs each state's constraints in the cost of a path.
	Penalty []float64
	// Caution is that of the stand-ins, to begin with.
	Caution int
	// Floor and Memory are the plan's quantities of those names.
	Floor, Memory []float64
	// Path is what a kernel that Follows reads as the path.
	Path []float64
	// ShotSteps has a row for each node from the kernel Shoot, and Pushes one from Force or Tilt.
	ShotSteps, Pushes []float64
	// Reshoot, if set, is called to fill ShotSteps for each path that is proposed.
	Reshoot func(ctx context.Context, path []float64) error
	// Draw is called by each Reduce of a Perturbed plan. It fills the Draws, and returns the start with a draw of its own.
	Draw func(ctx context.Context, draws []float64, start chain.Element) chain.Element
	// Means, SDs and Covariances receive a row for each node.
	Means, SDs, Covariances []float64
	// Matrices is that stream. It is made when first written, unless there is one to reuse.
	Matrices *[]float64
	// Carrier, if set, may hold that stream in place of the table.
	Carrier *Carrier
	Steady  Steady
}

// Report is what the kernels found in one series. A node is -1 if there is none.
type Report struct {
	// Err is set if the model could not be evaluated on the series.
	Err error
	// Doubt, Seam, Singular and Contradiction are the nodes of the plan's reports of those names.
	Doubt, Seam, Singular, Contradiction int
	// Unsettled is the last node of that report.
	Unsettled                     int
	Beyond                        [len(plan.MisfitLevels)]float64
	MeanTerms, VarianceTerms      float64
	LogDet, Squares, Count, Worst float64
	WorstNode                     int
	DiffuseLogDet                 float64
	// Open lists a state for each direction that the data leave undetermined.
	Open                  []int
	Step, Cost, Violation float64
	// Shift has an entry per state if there are unknowns; Blur and Peak, in pairs of float64.
	Shift, Blur, Peak []float64
}

// Session holds a task's memory on an engine. The reports that it returns are
// valid until its next call.
type Session interface {
	// Reduce folds each block into an element, and finds the cost of the proposed path.
	Reduce(ctx context.Context) ([]Report, error)
	// Filter and Smooth follow Reduce. For an iterated model, Smooth makes the
	// proposed path current and proposes the next.
	Filter(ctx context.Context) ([]Report, error)
	Smooth(ctx context.Context) ([]Report, error)
	// Likelihood is Filter without the rows.
	Likelihood(ctx context.Context) ([]Report, error)
	// Apply runs a kernel that needs no Reduce before it.
	Apply(ctx context.Context, job gen.Job) ([]Report, error)
	// Span follows Reduce, and returns the element of the only series as each scan finds it.
	Span(ctx context.Context) (prefix, suffix chain.Element, err error)
	// Last follows Filter, and returns the state after the last node.
	Last() (chain.Element, error)
	// Blend scales the change from the current path to the proposed one.
	Blend(ctx context.Context, factor float64) error
	// SetCaution changes that of the stand-ins, from the next Reduce on.
	SetCaution(level int) error
	// Reject makes the current path the proposed one.
	Reject()
	// Proposed returns a copy of the proposed path.
	Proposed() ([]float64, error)
	// Look returns it with no copy where it can, to be read before the session's next call.
	Look() ([]float64, error)
	// SetProposed replaces it.
	SetProposed(path []float64) error
	// Save returns the function that brings back both paths as they are now.
	Save() (restore func() error, err error)
	// CollectMatrices leaves that stream in the task's table.
	CollectMatrices() error
	// Collect leaves the results, or the proposed path, in the task's tables.
	Collect(ctx context.Context) error
	// Describe sets what a summary says of how the work was done, and adds the time spent compiling.
	Describe(summary *core.Summary)
	Close() error
}
