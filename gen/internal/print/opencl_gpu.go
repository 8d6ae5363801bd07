package print

// Interleaved is how many work-items of a GPU alternate their words of scratch
// memory, so that neighbours read neighbouring words. It is a warp's width.
const Interleaved = 32

// blockForItem gives each work-item of a launch one block.
func (o *openCL) blockForItem() {
	o.line("const int item = get_global_id(0), group = first + item;")
	o.line("if (group >= end) return;")
	o.line("global real *own = scratch + (size_t)(item - item %% %d) * scratchWords + item %% %[1]d;", Interleaved)
	o.findBlock()
	o.body(o.Body)
}
