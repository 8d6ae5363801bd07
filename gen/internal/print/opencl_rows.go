package print

import (
	"fmt"
	"slices"

	"github.com/bucy-go/bucy/internal/ir"
)

func countdown(reverse bool, counter, end, step string) string {
	if reverse {
		return fmt.Sprintf("for (int %s = (%s + %s - 1) / %[3]s * %[3]s - %[3]s; %[1]s >= 0; %[1]s -= %[3]s)", counter, end, step)
	}
	return fmt.Sprintf("for (int %s = 0; %[1]s < %s; %[1]s += %[3]s)", counter, end, step)
}

// rows takes the rows of several lanes a tile at a time: each lane's are read
// as whole vectors and transposed, which costs far less than gathering them.
func (o *openCL) rows(s ir.Statement) {
	if o.lanes == 1 {
		o.open("%s", countdown(s.Reverse, "i0", fmt.Sprintf("block[%d]", ir.Length), "1"))
		o.block(s.Body)
		o.close()
		return
	}
	var reads, writes []ir.Place
	ir.Walk(s.Body, func(st *ir.Statement) {
		tile := ir.Place{Space: st.Place.Space, ID: st.Place.ID}
		if tile.Space != ir.Row && tile.Space != ir.PreviousRow {
			return
		}
		if st.Kind == ir.Load && !slices.Contains(reads, tile) {
			reads = append(reads, tile)
		} else if st.Kind == ir.Store && !slices.Contains(writes, tile) {
			writes = append(writes, tile)
		}
	})
	// Going forwards, a stream's previous rows are its current ones and the last of the tile before.
	overlaps := func(p ir.Place) bool {
		return !s.Reverse && slices.Contains(reads, ir.Place{Space: ir.Row, ID: p.ID}) && slices.Contains(reads, ir.Place{Space: ir.PreviousRow, ID: p.ID})
	}
	o.open("")
	for _, p := range reads {
		name, width := tileName(p, false), o.Streams[p.ID].Width
		if !overlaps(p) {
			o.line("realv %s[LANES * %d];", name, width)
		} else if p.Space == ir.PreviousRow {
			o.line("realv %s[(LANES + 1) * %d], *const in%d = %[1]s + %[2]d;", name, width, p.ID)
			o.line("read_edge(%s + LANES * %d, s%d, %[2]d, &lanes, -1, rows, 1);", name, width, p.ID)
		}
	}
	o.open("%s", countdown(s.Reverse, "tile", "lanes.longest", "LANES"))
	for _, p := range reads {
		if overlaps(p) && p.Space == ir.PreviousRow {
			continue
		} else if overlaps(p) {
			o.line("for (int k = 0; k < %d; k++) previous%d[k] = previous%[2]d[LANES * %[1]d + k];", o.Streams[p.ID].Width, p.ID)
		}
		row, ahead := map[ir.Space]string{ir.Row: "tile", ir.PreviousRow: "tile - 1"}[p.Space], map[bool]int{false: 2, true: -2}[s.Reverse]
		o.line("read_tile(%s, s%d, %d, &lanes, %s, rows, %d);", tileName(p, false), p.ID, o.Streams[p.ID].Width, row, ahead)
	}
	for _, p := range writes {
		o.line("realv %s[LANES * %d];", tileName(p, true), o.Streams[p.ID].Width)
	}
	o.line("const int height = min(LANES, lanes.longest - tile);")
	o.ahead(s.Body)
	o.line("#pragma unroll 1")
	o.open("%s", countdown(s.Reverse, "row", "height", "1"))
	o.line("const int i0 = tile + row;")
	o.line("global realv *const tape = own + %d + (size_t)i0 * %d;", o.ScratchWords, o.TapeStep)
	o.block(s.Body)
	o.close()
	for _, p := range writes {
		o.line("write_tile(%s, s%d, %d, &lanes, tile);", tileName(p, true), p.ID, o.Streams[p.ID].Width)
	}
	o.close()
	o.close()
}

func tileName(p ir.Place, written bool) string {
	if written {
		return fmt.Sprintf("out%d", p.ID)
	}
	return fmt.Sprintf("%s%d", map[ir.Space]string{ir.Row: "in", ir.PreviousRow: "previous"}[p.Space], p.ID)
}

// rowWord returns the word of a stream at the current or the previous row.
func (o *openCL) rowWord(p ir.Place, written bool) string {
	width := o.Streams[p.ID].Width
	switch {
	case o.lanes > 1:
		return fmt.Sprintf("%s[row * %d + %s]", tileName(p, written), width, p.At)
	case p.Space == ir.PreviousRow:
		return fmt.Sprintf("s%d[(size_t)max(block[%d] + i0 - 1, 0) * %d + %s]", p.ID, ir.Start, width, p.At)
	}
	return fmt.Sprintf("s%d[(size_t)(block[%d] + i0) * %d + %s]", p.ID, ir.Start, width, p.At)
}
