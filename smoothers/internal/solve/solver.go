// Package solve turns a chain into a posterior: one linear pass, or one filter
// pass, in an arithmetic whose result passes the kernels' checks. It holds the
// only retry ladder. What needs more than one pass is in package iterate.
package solve

import (
	"errors"
	"math/rand/v2"
	"sync"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// Options says how to solve.
type Options struct {
	// Reference solves in package core wherever that can.
	Reference             bool
	Bits, BlockSize       int
	TwoFilter, Sequential bool
	Covariances           bool
	Euler                 bool
	MaxStep               float64
	// OnHost keeps to the Go engine, for a small job on the side that is not worth compiling for a device.
	OnHost bool
	// Predicts has a filter give each row as it was before its own measurements. The reference cannot.
	Predicts bool
	// Quiet leaves out the warnings of misfit.
	Quiet bool
}

// Solver is a value: a copy with other options shares the devices.
type Solver struct {
	Options
	Devices *engine.Devices
	// crowd, if set, is the one that this solver's series is a member of.
	crowd *engine.Crowd
	// draws, if set, makes each pass give a draw from the posterior in place of its mean.
	draws  *rand.Rand
	steady engine.Steady
}

// Hold promises that a chain's rows will not change while this solver, or a copy, is in use. A device then gets them once.
func (s *Solver) Hold(c *chain.Chain) {
	s.steady = engine.NewSteady(c.Rows.Times, c.Rows.Values, c.Rows.Inputs, c.Rows.Weights)
}

// Goal is what is wanted of a chain.
type Goal int

// The goals. The last two leave undetermined directions out of the likelihood.
const (
	Smooth Goal = iota
	Filter
	Likelihood
	score
)

func (g Goal) smooths() bool { return g == Smooth || g == score }

// task returns the work on a timeline, but for its start and its tables.
func (s Solver) task(c *chain.Chain, timeline *nodes.Timeline, goal Goal, a Arithmetic, sizes chain.Sizes) engine.Task {
	last := map[Goal]gen.Job{Smooth: gen.Smooth, score: gen.Smooth, Filter: gen.Filter, Likelihood: gen.Likelihood}[goal]
	return engine.Task{
		Ahead: last, Timeline: timeline, BlockSize: s.BlockSize, End: c.End, Floor: sizes.Floors(timeline), Draw: s.draw, Crowd: s.crowd, Steady: s.steady,
		TwoFilter: s.TwoFilter && !a.Sequential && goal.smooths(), Serial: a.Sequential || s.Sequential,
		Settings: plan.Settings{
			Bits: a.Bits, Pairs: a.Pairs, Wide: a.Wide, Sequential: a.Sequential, Euler: s.Euler, Covariances: s.Covariances,
			Lengths: a.Bits == 32 || timeline.Refined(), Magnus: timeline.Rule == nodes.Magnus, Weighted: len(timeline.Weights) > 0, Exact: sizes.Exact,
			Irregular: len(c.System.States) > plan.MostUnrolledStates && timeline.Irregular(), Perturbed: s.draws != nil, Predicts: s.Predicts,
		},
	}
}

// startOf returns the belief at the first node.
func startOf(c *chain.Chain, a Arithmetic, sizes chain.Sizes) *chain.Belief {
	if c.Start != nil {
		return c.Start
	}
	return chain.Prior(c.System, sizes, a.Wide, sizes.Exact || a.Sequential || c.Continues)
}

func describe(summary *core.Summary, session engine.Session, task engine.Task) {
	session.Describe(summary)
	if task.Ahead == gen.Smooth {
		summary.Method = map[bool]string{false: "rts", true: "two-filter"}[task.TwoFilter]
	}
}

// OfSeries reports whether an error concerns one series, and not the whole call.
func OfSeries(err error) bool {
	var data *core.DataError
	var model *core.ModelError
	var numerical *core.NumericalError
	return errors.As(err, &data) || errors.As(err, &model) || errors.As(err, &numerical) || errors.Is(err, core.ErrNotConverged)
}

// Usable reports whether a result comes with the error.
func Usable(err error) bool { return err == nil || errors.Is(err, core.ErrNotConverged) }

// MoveRow changes the row that an error names, if it names one.
func MoveRow(err error, to func(row int) int) error {
	if data, ok := errors.AsType[*core.DataError](err); ok && data.Row >= 0 {
		data.Row = to(data.Row)
	} else if numerical, ok := errors.AsType[*core.NumericalError](err); ok && numerical.Row >= 0 {
		numerical.Row = to(numerical.Row)
	}
	return err
}

// ShiftRow is MoveRow by a number of rows, but not to before the first.
func ShiftRow(err error, by int) error {
	return MoveRow(err, func(row int) int { return max(0, row+by) })
}

// spareTables holds those that a call has finished with, since clearing a new one takes as long as filling it.
var spareTables = sync.Pool{New: func() any { return new([]float64) }}

func spareTable() *[]float64 { return spareTables.Get().(*[]float64) }
