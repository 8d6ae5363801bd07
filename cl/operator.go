package cl

import (
	_ "embed" // the scan's kernels
	"fmt"
	"math/bits"
	"os"
	"strings"
)

var (
	//go:embed scan_level.cl
	levelSource string
	//go:embed scan_tree.cl
	treeSource string
	//go:embed scan_tile.cl
	tileSource string
)

// Shape is a way to lay work out on a device.
type Shape int

// The shapes. Either gives right results on any device.
const (
	// CPUShape gives long runs of work to a few work-items.
	CPUShape Shape = iota
	// GPUShape has work-groups share local memory and read neighbouring addresses.
	GPUShape
)

// Shape returns the shape that suits the device, unless the environment
// variable BUCY_SHAPE is "gpu" or "cpu".
func (d *Device) Shape() Shape {
	forced := strings.ToLower(os.Getenv("BUCY_SHAPE"))
	if forced == "cpu" || d.CPU && forced != "gpu" {
		return CPUShape
	}
	return GPUShape
}

// Operator is an associative operation on elements of a fixed size. It need
// not commute or have an identity.
type Operator struct {
	// Source defines, on private arrays that never overlap,
	//
	//	void combine(const WORD *a, const WORD *b, WORD *out)
	//
	// Names that start with scan_ or SCAN_ are taken.
	Source string
	// Word is "double" or "float". Source sees it as the macro WORD.
	Word string
	// Words is the size of an element.
	Words int
}

const (
	maxWords = 1 << 16
	// Tiles smaller than minTile leave a GPU idler than the tree in global memory does.
	minTile, maxTile = 16, 256
	// promisedLocalMemory is what every OpenCL 1.2 device has.
	promisedLocalMemory = 32 << 10
	// reservedLocalMemory is left for drivers that pass arguments there.
	reservedLocalMemory = 256
)

func (op Operator) validate(d *Device) error {
	switch {
	case op.Word != "double" && op.Word != "float":
		return fmt.Errorf("an operator's word is double or float, not %q", op.Word)
	case op.Word == "double" && !d.Float64:
		return fmt.Errorf("%s has no float64", d.Name)
	case op.Words < 1 || op.Words > maxWords:
		return fmt.Errorf("an element has 1 to %d words, not %d", maxWords, op.Words)
	}
	return nil
}

func (op Operator) wordBytes() int {
	if op.Word == "double" {
		return 8
	}
	return 4
}

func (op Operator) elementBytes() int { return op.Words * op.wordBytes() }

// tile returns how many elements a work-group scans, or zero if too few fit.
func (op Operator) tile(localMemory int64, maxGroup int) int {
	fit := (localMemory - reservedLocalMemory) / int64((op.Words|1)*op.wordBytes())
	tile := int(min(fit, maxTile, 2*int64(maxGroup)))
	if tile < minTile {
		return 0
	}
	return powerOfTwoUpTo(tile)
}

func powerOfTwoUpTo(n int) int { return 1 << (bits.Len(uint(n)) - 1) }

// Program returns the source of the operator's scan for a device with the least
// local memory that OpenCL allows, so that it can be given to offline compilers.
func (op Operator) Program(shape Shape) string {
	if shape == GPUShape {
		return op.program(op.tile(promisedLocalMemory, maxTile))
	}
	return op.program(0)
}

// program returns the tile kernel for tiles of that size, or for zero the tree kernel.
func (op Operator) program(tile int) string {
	pragma, declaration, kernel := "", "", treeSource
	if op.Word == "double" {
		pragma = "#pragma OPENCL EXTENSION cl_khr_fp64 : enable\n"
	}
	if tile > 0 {
		// A call would force the operands out of a GPU's registers.
		declaration = "static inline __attribute__((always_inline)) void combine(const WORD *a, const WORD *b, WORD *out);\n"
		kernel = fmt.Sprintf("#define SCAN_TILE %d\n%s", tile, tileSource)
	}
	return fmt.Sprintf("%s#define WORD %s\n#define SCAN_WORDS %d\n%s%s\n%s\n%s", pragma, op.Word, op.Words, declaration, op.Source, levelSource, kernel)
}
