package smoothers

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/derive"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/iterate"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
	"github.com/bucy-go/bucy/smoothers/internal/stream"
)

// complete checks the options and fills in the defaults.
func (o *Options) complete() error {
	bad := func(option, reason string) error { return &core.OptionError{Option: option, Reason: reason} }
	amount := func(v float64) bool { return v >= 0 && !math.IsInf(v, 1) }
	objective := &o.Iteration.Objective
	switch {
	case o.Precision != 0 && o.Precision != 32 && o.Precision != 64:
		return bad("Precision", fmt.Sprintf("must be 64 or 32, not %d", o.Precision))
	case o.Method != "" && o.Method != RTS && o.Method != TwoFilter && o.Method != Grid:
		return bad("Method", fmt.Sprintf("must be rts, two-filter or grid, not %q", o.Method))
	case o.BlockSize < 0:
		return bad("BlockSize", "must not be negative")
	case !amount(o.Robust):
		return bad("Robust", "the degrees of freedom must be positive and finite")
	case !amount(o.Integration.MaxStep):
		return bad("MaxStep", "must be positive and finite")
	case o.Iteration.Exactly < 0:
		return bad("Exactly", "must not be negative")
	case o.Iteration.Limit < 0:
		return bad("Limit", "must not be negative")
	case !slices.Contains([]Objective{"", Auto, MAP, Marginal, Energy}, *objective):
		return bad("Objective", fmt.Sprintf("must be auto, map, marginal or energy, not %q", *objective))
	case o.Iteration.Energy && *objective != "" && *objective != Energy:
		return bad("Objective", fmt.Sprintf("cannot be %s when Energy is set", *objective))
	case o.Method == Grid && *objective == Marginal:
		return bad("Objective", "the grid method cannot minimise the marginal objective")
	case o.Iteration.Energy:
		*objective = Energy
	case *objective == Auto:
		*objective = ""
	}
	o.Device, o.Precision = cmp.Or(strings.ToLower(o.Device), engine.Automatic), cmp.Or(o.Precision, 64)
	o.Method, o.Iteration.Limit = cmp.Or(o.Method, RTS), cmp.Or(o.Iteration.Limit, 200)
	return nil
}

// Each stage is a value that holds its own share of the options.

func (s *Smoother) solver() solve.Solver {
	o := &s.options
	return solve.Solver{Devices: s.devices, Options: solve.Options{
		Reference: o.Device == engine.Reference, Bits: o.Precision, BlockSize: o.BlockSize, TwoFilter: o.Method == TwoFilter,
		Sequential: o.Sequential, Covariances: o.Covariances, Euler: o.Integration.Euler, MaxStep: o.Integration.MaxStep,
	}}
}

func (s *Smoother) iterator() iterate.Smoother {
	o := &s.options
	options := iterate.Options{
		Objective: solve.Objective(o.Iteration.Objective), Exactly: o.Iteration.Exactly, Limit: o.Iteration.Limit,
		Grid: o.Method == Grid, StartFromGrid: o.Iteration.StartFromGrid,
	}
	if o.Robust > 0 {
		options.Density = iterate.Student(o.Robust)
	}
	if o.Iteration.Progress != nil {
		options.Progress = func(p iterate.Progress) { o.Iteration.Progress(Progress(p)) }
	}
	return iterate.Smoother{Solver: s.solver(), Options: options}
}

func (s *Smoother) deriver() derive.Options {
	return derive.Options{Fitted: s.options.Fitted, Residuals: s.options.Residuals, Covariances: s.options.Covariances}
}

func (s *Smoother) stream() stream.Stream {
	return stream.Stream{Solver: s.solver(), System: s.system, Derive: s.deriver()}
}
