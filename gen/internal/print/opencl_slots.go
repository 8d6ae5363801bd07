package print

import (
	"fmt"

	"github.com/bucy-go/bucy/internal/ir"
)

// copiesSlots reports whether the lanes take their slots whole, as vectors that they transpose.
func (o *openCL) copiesSlots() bool {
	const mostWords = 256 // a larger element costs far more to use than to gather
	return o.lanes > 1 && o.lanes <= o.SlotWords && o.SlotWords <= mostWords
}

func slotName(field int, written bool) string {
	return fmt.Sprintf("%s%d", map[bool]string{false: "element", true: "result"}[written], field)
}

// withSlots reads the slots before body and writes them after it. A kernel that runs
// in lanes on a device writes every word of a slot or none, and never reads back what it wrote.
func (o *openCL) withSlots(body func()) {
	var reads, writes [ir.BlockFields]bool
	ir.Walk(o.Body, func(s *ir.Statement) {
		if s.Place.Space == ir.Slot && o.copiesSlots() {
			reads[s.Place.ID], writes[s.Place.ID] = reads[s.Place.ID] || s.Kind == ir.Load, writes[s.Place.ID] || s.Kind == ir.Store
		}
	})
	for field := range int(ir.BlockFields) {
		if reads[field] {
			o.line("realv %s[%d];", slotName(field, false), o.SlotWords)
			o.line("read_slots(%s, slots, %d, blocks + %d, &lanes);", slotName(field, false), o.SlotWords, field)
		}
		if writes[field] {
			o.line("realv %s[%d];", slotName(field, true), o.SlotWords)
		}
	}
	body()
	for field, written := range writes {
		if written {
			o.line("write_slots(%s, slots, %d, blocks + %d, &lanes);", slotName(field, true), o.SlotWords, field)
		}
	}
}
