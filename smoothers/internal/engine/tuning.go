package engine

import (
	"math"
	"math/bits"
	"runtime"
	"slices"

	"github.com/bucy-go/bucy/internal/native"
	"github.com/bucy-go/bucy/internal/plan"
)

// tuning is how work is cut up for a kind of engine.
type tuning struct {
	// lanes is the blocks that a worker takes at a time, and workers how many run at once.
	lanes, workers int
	// gpu is the shape for GPUs, with group work-items together.
	gpu   bool
	group int
	// A device has perUnit workers on each compute unit, and needs fewestAtOnce blocks to use them all.
	perUnit, fewestAtOnce int
	// The lanes of the interpreter, and those of machine code, pay only if there are enough blocks.
	interpreted, native bool
	// A block has between fewest and most rows, and as many as keep the tapes of a worker within cache bytes.
	fewest, most, cache int
}

var (
	// The most rows are no power of two, which would put all lanes in one cache set.
	twinTuning        = tuning{lanes: 1, fewest: 32, most: 1000, cache: 256 << 10}
	interpreterTuning = tuning{lanes: 64, interpreted: true, fewest: 16, most: 328, cache: 768 << 10}
	vectorTuning      = tuning{group: 1, perUnit: 1, fewest: 32, most: 328, cache: 512 << 10}
	// Eight groups on a unit hide the latency of memory. Where a whole group has a block, four do.
	gpuTuning    = tuning{lanes: 1, gpu: true, group: 64, perUnit: 8 * 64, fewest: 8, most: 32, cache: 64 << 10}
	sharedTuning = tuning{lanes: 1, gpu: true, group: 64, perUnit: 4, fewest: 16, most: 64, cache: 4 << 20}
	// A tape is read in order, so one that outgrows the second cache costs less than more blocks do.
	nativeTuning = tuning{native: true, fewest: 32, most: 1000, cache: 2 << 20}
)

func (e *Engine) tuning(p *plan.Plan, serial, twins bool) tuning {
	t := interpreterTuning
	if set := native.Best(); set != native.None {
		t = nativeTuning
		t.lanes = set.Lanes(p.Bits)
	} else if twins {
		t = twinTuning
	}
	if t.workers = runtime.GOMAXPROCS(0); e.device != nil {
		t = e.deviceTuning(p)
	}
	if serial {
		t.lanes, t.workers, t.group = 1, 1, 1
		t.fewest = t.most
	}
	return t
}

func (e *Engine) deviceTuning(p *plan.Plan) (t tuning) {
	const largeGroup, fromStates = 256, 24 // where a matrix has two entries for each of its work-items
	info := e.device.Info
	switch {
	case p.Shared:
		if t = sharedTuning; largestPart(p) >= fromStates {
			t.group = largeGroup
		}
	case e.device.GPU:
		t = gpuTuning
	default:
		t = vectorTuning
		width := map[int]int{32: info.VectorWidth32, 64: info.VectorWidth64}[p.Bits]
		t.lanes = 1 << (bits.Len(uint(max(1, min(width, 8)))) - 1)
		t = t.withRoomForTiles(p)
	}
	t.workers = info.ComputeUnits * t.perUnit
	t.fewestAtOnce = t.lanes * max(info.ComputeUnits, t.workers/4)
	return t
}

// smallWork is the operations below which sharing a launch costs more than it saves.
const smallWork = 100_000

// workersFor returns how many goroutines that many nodes are worth.
func (t tuning) workersFor(p *plan.Plan, nodes int) int {
	if nodes*work(p) < smallWork {
		return 1
	}
	return t.workers
}

// Where the interpreter's lanes were measured to break even with its route for one lane.
const (
	// fewestLanes share the cost of decoding well enough to match runs of instructions.
	fewestLanes = 16
	// fewestLoopedLanes match loops run as vectors.
	fewestLoopedLanes = 48
	// Above so many states no number of lanes matches its own products.
	mostStatesInLanes, mostPairedStatesInLanes = 11, 4
)

// interpreterLanes returns how many of the blocks each worker should interpret at a time.
func interpreterLanes(p *plan.Plan, blocks, workers int) int {
	if p.Follows { // a lane's substeps would depend on its neighbours
		return 1
	}
	lanes, most := min(interpreterTuning.lanes, (blocks+workers-1)/workers), mostStatesInLanes
	if p.Pairs {
		most = mostPairedStatesInLanes
	}
	for _, part := range p.Parts {
		if lanes < fewestLanes || part.Looped && (lanes < fewestLoopedLanes || len(part.States) > most) {
			return 1
		}
	}
	return lanes
}

// A worker takes about rowsPerShare rows at a time, which hides the cost of asking
// for more, but leaves sharesPerWorker so that all finish together.
const rowsPerShare, sharesPerWorker = 1024, 4

const (
	// Three lanes of machine code outrun one lane, even at 52 states where that has vectors of its own.
	fewestNativeLanes = 3
	// fewestNativeBlocks is the fewest to cut a series into. A shorter one
	// runs on one lane in less time than the scans' kernels take to generate.
	fewestNativeBlocks = 8
	// Above so many states, the tapes of one worker's lanes pass 50 MB.
	mostStatesInNativeLanes = 64
)

// nativeLanesPay reports whether machine code should give each of that many blocks a lane.
func nativeLanesPay(p *plan.Plan, blocks int) bool {
	// Where kernels choose their substeps all lanes wait for the slowest, which only
	// straight-line code gains enough to afford. Calls to the host need one lane.
	if p.Follows && (p.Opaque || slices.ContainsFunc(p.Parts, func(part *plan.Part) bool { return part.Looped })) {
		return false
	}
	return blocks >= fewestNativeLanes && largestPart(p) <= mostStatesInNativeLanes
}

func largestPart(p *plan.Plan) (states int) {
	for _, part := range p.Parts {
		states = max(states, len(part.States))
	}
	return states
}

// rowsPerScanStep is about what one more block adds to the two scans of a large model, counted in rows.
const rowsPerScanStep = 12

// oneLaneBlockSize makes as few blocks as give the workers equal shares. Past the
// root of nodes/rowsPerScanStep, another worker adds more to the scans than it saves.
func (t tuning) oneLaneBlockSize(nodes, workers int) int {
	workers = max(1, min(workers, int(math.Sqrt(float64(nodes/rowsPerScanStep)))))
	blocks := workers * (1 + nodes/(workers*t.most))
	return max(t.fewest, (nodes+blocks-1)/blocks)
}

// evenBlockSize fills every lane of every worker equally often, with blocks of about most rows or fewer.
// The size is odd, so that the lanes' rows fall in different cache sets.
func (t tuning) evenBlockSize(nodes, workers, most int) int {
	together := t.lanes * workers
	blocks := together * ((nodes + together*most - 1) / (together * most))
	return max(t.fewest, (nodes+blocks-1)/blocks|1)
}

// usesOneLane reports whether the Go engine does better without lanes on that many nodes.
func (t tuning) usesOneLane(p *plan.Plan, nodes, workers int) bool {
	blocks := nodes / t.fewest
	if t.native {
		return t.lanes == 1 || blocks < fewestNativeBlocks || !nativeLanesPay(p, blocks)
	}
	return t.interpreted && interpreterLanes(p, blocks, workers) == 1
}

// blockSize returns the rows per block for that many nodes.
func (t tuning) blockSize(p *plan.Plan, nodes int) int {
	workers := t.workersFor(p, nodes)
	if t.usesOneLane(p, nodes, workers) {
		// A tape has about an element for each row. This keeps it near 100 MB, while the scans stay a tenth of the work.
		t.most = min(t.most, max(10*rowsPerScanStep, 100<<20/8/p.SlotWords))
		t.fewest = min(t.fewest, t.most)
		return t.oneLaneBlockSize(nodes, workers)
	}
	tape := 0
	for _, part := range p.Parts {
		n := len(part.States)
		tape += (n + 2) * (n + len(part.Measurements) + part.Columns/2)
	}
	inCache := t.cache / (tape * t.lanes * p.Words() * p.Bits / 8)
	if t.native { // a hundred rows hide what a block adds to the scans, which are machine code too
		return t.evenBlockSize(nodes, workers, min(t.most, max(inCache, 100)))
	}
	if t.lanes > 1 { // the scan has no lanes, so for a large model it outweighs the cache
		inCache = max(inCache, min(56*largestPart(p), 280))
	}
	shared := nodes / (2 * t.lanes * t.workers)
	if t.gpu && !p.Shared { // where a block's line in the table, and its elements, soon outweigh its rows
		shared = nodes / t.fewestAtOnce
	}
	return max(t.fewest, min(t.most, inCache, shared)/8*8)
}

// work is roughly the operations that a row costs.
func work(p *plan.Plan) int {
	total := 0
	for _, part := range p.Parts {
		n := len(part.States)
		total += 40 + 10*n*n*(n+len(part.Measurements)+len(part.StandIns))
	}
	if p.Pairs {
		return 12 * total
	}
	return total
}

// following is for kernels that choose their own substeps. Only machine code keeps the lanes of those apart.
func (t tuning) following() tuning {
	if t.native && t.lanes > 1 { // they have no scan, so short blocks cost nothing
		t.fewest, t.most = 1, 256
		return t
	}
	t.lanes, t.fewest, t.most = 1, 16, 256
	return t
}

// trackBlockSize gives each of the extended filter's tracks some blocks, since mending a seam repeats one or two.
func (t tuning) trackBlockSize(nodes int) int {
	const fewest, most, blocksPerTrack = 64, 1000, 16
	return max(fewest, min(most, nodes/(t.lanes*t.workers*blocksPerTrack))) | 1
}

// withRoomForTiles gives up a device's lanes until a tile of rows, one for each lane of each lane, fits a driver's stack.
func (t tuning) withRoomForTiles(p *plan.Plan) tuning {
	const mostBytes = 512 << 10 // a quarter of what a thread may have
	words := len(p.Columns)
	if p.Covariances {
		words += p.States * p.States
	}
	if p.Sensitivities != plan.NoSensitivities {
		words += p.MatrixWords
	}
	for t.lanes > 1 && words*t.lanes*t.lanes*p.Bits/8 > mostBytes {
		t.lanes /= 2
	}
	return t
}
