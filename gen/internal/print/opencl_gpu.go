package print

import "github.com/bucy-go/bucy/internal/ir"

// blockForItem gives each work-item of a launch one block.
func (o *openCL) blockForItem() {
	o.line("const int item = get_global_id(0), group = first + item;")
	o.line("if (group >= end) return;")
	o.line("global real *own = scratch + (size_t)(item - item %% %d) * scratchWords + item %% %[1]d;", ir.Interleaved)
	o.findBlock()
	o.body(o.Body)
}
