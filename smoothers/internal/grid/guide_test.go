package grid

import (
	"math"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	chains "github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	solver "github.com/bucy-go/bucy/smoothers/internal/solve"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

// guideFor returns the rough filter's path, as package iterate does. Where that fails, or
// observation is continuous, the prior stands in.
func guideFor(t *testing.T, system *sde.System, series core.Series) Guide {
	t.Helper()
	if system.Continuous {
		return Guide{Spread: math.Inf(1)}
	}
	c, s := chains.Of(system, series), solver.Solver{Devices: engine.NewDevices()}
	rough, err := s.RoughFilter(t.Context(), c.Timeline(), system, solver.SizesAt(t.Context(), c, system.PriorMean), 0)
	stagetest.Check(t, err)
	if rough.Fault != nil {
		return Guide{Spread: math.Inf(1)}
	}
	return Guide{Path: rough.Means, Spread: quantile(slices.Clone(rough.SDs), 0.5)}
}
