package engine

import (
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// piece is some blocks whose rows travel together, while the kernel runs on the piece before.
type piece struct {
	first, end int
	// The rows include the one before the first block, which a step reads.
	firstRow, endRow int
}

// budget is how a session uses a device's memory.
type budget struct {
	pieces []piece
	// window, if not 0, is the most rows of a piece. The streams then do not fit, and
	// each has a buffer of that many rows through which every launch passes them all.
	window int
	// scratch is the most bytes for that, and leased those that everything is expected to take.
	scratch, leased int64
}

// rowWords returns the width of a stream, which is 0 if the task has none.
func (s *session[T]) rowWords(stream int) int {
	if stream == plan.Elements {
		return 0
	}
	return len(s.memory[stream]) / s.nodes
}

// planMemory decides whether the streams stay on the device, and leases the room.
func (s *session[T]) planMemory() (b budget, err error) {
	// Half of what the stages of transfers hold, so that one piece can travel while another is used.
	const pieceBytes = 8 << 20
	d, word := s.engine.device, int64(s.Bits/8)
	var rowBytes, widest int64 = 0, 1
	for stream := range plan.Streams {
		rowBytes, widest = rowBytes+word*int64(s.rowWords(stream)), max(widest, word*int64(s.rowWords(stream)))
	}
	room := d.Room()
	b.scratch = min(room/4, d.Info.MaxAlloc)
	if s.Ahead != "" { // the last kernel needs the most
		b.leased = min(b.scratch, word*int64(s.kernel(s.Ahead).Scratch(s.longest)*min(s.count, s.tuning.lanes*s.tuning.workers)))
	}
	b.leased += int64(s.scanned+firstPrefix) * s.blockBytes()
	fit := int(min((room-b.leased)/max(1, rowBytes), d.Info.MaxAlloc/widest))
	rows := max(int(pieceBytes/max(1, rowBytes)), s.longest*s.tuning.fewestAtOnce)
	if fit < s.nodes {
		rows = min(rows, fit)
		b.window = rows
	}
	b.leased += rowBytes * int64(min(fit, s.nodes))
	if rows <= s.longest*s.tuning.lanes && b.window > 0 || fit < 1 || !d.Lease(b.leased) {
		return budget{}, errTooLarge
	}
	b.pieces = s.cutPieces(rows, s.tuning.lanes)
	return b, nil
}

// cutPieces takes the blocks in whole sets of lanes, up to that many rows.
func (l *layout) cutPieces(rows, lanes int) (pieces []piece) {
	for first := 0; first < l.count; first += lanes {
		end := min(first+lanes, l.count)
		next := piece{first, end, max(0, l.field(first, ir.Start)-1), l.field(end-1, ir.Start) + l.field(end-1, ir.Length)}
		if last := len(pieces) - 1; last >= 0 && next.endRow-pieces[last].firstRow <= rows {
			pieces[last].end, pieces[last].endRow = end, next.endRow
		} else {
			pieces = append(pieces, next)
		}
	}
	return pieces
}

// tableFor returns the blocks with their rows counted in the buffers that the kernels see.
func (l *layout) tableFor(b budget) []int32 {
	if b.window == 0 {
		return l.table
	}
	table := slices.Clone(l.table)
	for _, p := range b.pieces {
		for block := p.first; block < p.end; block++ {
			table[block*int(ir.BlockFields)+int(ir.Start)] -= int32(p.firstRow)
		}
	}
	return table
}
