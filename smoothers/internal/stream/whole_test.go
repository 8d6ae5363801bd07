package stream

import (
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

func TestDataLargerThanOneBufferGoInChunks(t *testing.T) {
	system, device := stagetest.Walk(t), stagetest.PoCL(t)
	device.MaxAlloc = 128 << 10
	e, err := engine.NewOpenCL(device)
	stagetest.Check(t, err)
	defer func() { stagetest.Check(t, e.Close()) }()
	c, small := chain.Of(system, stagetest.Rows(t, system, 20000)), inGo(system)
	small.Devices = engine.NewDevices(e, false, 64)
	for _, goal := range []solve.Goal{solve.Smooth, solve.Filter} {
		var got, want core.Estimate
		run := func(dst *core.Estimate, s Stream) {
			_, err := s.One(dst, c, func(p *solve.Posterior) error { return s.Whole(t.Context(), c, goal, p) })
			stagetest.Check(t, err)
		}
		run(&want, inGo(system)) // which leaves working memory that is too large for the device
		run(&got, small)
		stagetest.Same(t, &got, &want, stagetest.Rounding)
		if s := got.Summary; s.Device == engine.Go || len(s.Retries) != 1 || !strings.Contains(s.Retries[0], "chunks") {
			t.Errorf("it ran on %s with the retries %q", s.Device, s.Retries)
		}
	}
}
