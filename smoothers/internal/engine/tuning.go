package engine

import (
	"runtime"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// tuning is how work is cut up for a kind of engine.
type tuning struct {
	// lanes is the blocks that a worker takes at a time, and workers how many run at once.
	lanes, workers int
	// interleaved is the shape for GPUs, with group work-items together.
	interleaved bool
	group       int
	// A block has between fewest and most rows, and as many as keep the tapes of a worker within cache bytes.
	fewest, most, cache int
}

var (
	// The most rows are no power of two, which would put all lanes in one cache set.
	twinTuning        = tuning{lanes: 1, fewest: 32, most: 1000, cache: 256 << 10}
	interpreterTuning = tuning{lanes: 64, fewest: 16, most: 328, cache: 768 << 10}
	vectorTuning      = tuning{group: 1, fewest: 32, most: 328, cache: 512 << 10}
	gpuTuning         = tuning{lanes: 1, interleaved: true, group: 64, fewest: 8, most: 32, cache: 64 << 10}
)

func (e *Engine) tuning(bits int, serial, twins bool) tuning {
	t := interpreterTuning
	if twins {
		t = twinTuning
	}
	t.workers = runtime.GOMAXPROCS(0)
	if e.device != nil {
		device := e.device.Device()
		t = vectorTuning
		t.lanes, t.workers = device.VectorWidth64, device.ComputeUnits
		if bits == 32 {
			t.lanes = device.VectorWidth32
		}
		t.lanes = min(t.lanes, 8)
		// A device with no vectors of its own runs work-items in step, as a GPU does.
		if e.shape == cl.GPUShape || t.lanes != 2 && t.lanes != 4 && t.lanes != 8 {
			t = gpuTuning
			t.workers = device.ComputeUnits * 8 * t.group
		}
	}
	if serial {
		t.lanes, t.workers, t.group = 1, 1, 1
		t.fewest = t.most
	}
	return t
}

// blockSize returns the rows per block for that many nodes.
func (t tuning) blockSize(p *plan.Plan, nodes int) int {
	tape, largest := 0, 0
	for _, part := range p.Parts {
		n := len(part.States)
		largest = max(largest, n)
		tape += (n + 2) * (n + len(part.Measurements) + part.Columns/2)
	}
	inCache := t.cache / (tape * t.lanes * p.Words() * p.Bits / 8)
	if t.lanes > 1 { // the scan has no lanes, so for a large model it outweighs the cache
		inCache = max(inCache, min(56*largest, 280))
	}
	shared := nodes / (2 * t.lanes * t.workers)
	return max(t.fewest, min(t.most, inCache, shared)/8*8)
}

// work is roughly the operations that a row costs.
func work(p *plan.Plan) int {
	total := 0
	for _, part := range p.Parts {
		n := len(part.States)
		total += 40 + 10*n*n*(n+len(part.Measurements))
	}
	if p.Pairs {
		return 12 * total
	}
	return total
}

// Work is roughly the operations that a row of a model costs.
func Work(system *sde.System) int { return work(&plan.Plan{Parts: plan.Split(system)}) }
