package cl

import (
	"errors"
	"fmt"
	"math"
)

// Range says what to scan, and how.
type Range struct {
	// First and Count are in elements, which lie one after another in the buffer.
	First, Count int
	// Segments is nil, or holds from its start Count int32 ids that never
	// decrease. Elements with different ids are never combined.
	Segments *Buffer
	// Reverse gives suffixes, x[i]*x[i+1]*..., in place of prefixes.
	Reverse bool
	// Serial has one work-item fold the elements in order.
	Serial bool
}

// Scan is an operator's compiled scan. It holds no memory of its own, and lives
// as long as its context.
type Scan struct {
	context *Context
	op      Operator
	shape   Shape
	kernel  *Kernel
	group   int  // work-items in a work-group
	tiled   bool // kernel is scan_tile, not scan_tree
}

// The flags of scan_level.cl.
const (
	flagReverse Int = 1 << iota
	flagSegmented
	flagDown
)

const (
	// Radices of the tree in global memory.
	gpuRadix, minCPURadix = 4, 8
	// maxTreeGroup and privateBudget (bytes) bound a work-group of that tree.
	maxTreeGroup, privateBudget = 64, 256 << 10
	// runWords bounds the words that one work-item scans in a launch. That keeps
	// launches short, and under the 65,535 loop turns at which llvmpipe gives up.
	runWords = 8192
)

// NewScan compiles a scan with the operator, for both directions.
func (c *Context) NewScan(op Operator, shape Shape) (*Scan, error) {
	if err := op.validate(c.device); err != nil {
		return nil, err
	}
	s := &Scan{context: c, op: op, shape: shape, group: 1}
	var err error
	if tile := op.tile(c.device.LocalMemory, c.device.MaxWorkGroup); shape == GPUShape && tile > 0 {
		if s.kernel, err = c.Build(op.program(tile), "scan_tile"); err != nil {
			return nil, err
		}
		s.tiled, s.group = true, powerOfTwoUpTo(min(tile/2, s.kernel.MaxGroup()))
		return s, nil
	}
	if s.kernel, err = s.treeKernel(); err != nil {
		return nil, err
	}
	if shape == GPUShape {
		s.group = powerOfTwoUpTo(max(1, min(maxTreeGroup, s.kernel.MaxGroup(), privateBudget/(3*op.elementBytes()))))
	}
	return s, nil
}

func (s *Scan) treeKernel() (*Kernel, error) {
	if s.kernel != nil && !s.tiled {
		return s.kernel, nil
	}
	return s.context.Build(s.op.program(0), "scan_tree")
}

// Run queues an inclusive scan, in place: x[i] becomes x[0]*...*x[i] within its
// segment. The work is linear in r.Count.
func (s *Scan) Run(data *Buffer, r Range) error {
	if err := s.validate(data, r); err != nil {
		return fmt.Errorf("scan: %w", err)
	}
	if r.Serial {
		return s.fold(data, r)
	}
	return s.sweep(data, r, 1, s.radix(r.Count))
}

func (s *Scan) validate(data *Buffer, r Range) error {
	if data == nil {
		return errors.New("nil buffer")
	}
	elements := min(data.bytes/s.op.elementBytes(), math.MaxInt32)
	if r.First < 0 || r.Count < 0 || r.First > elements-r.Count {
		return fmt.Errorf("%d elements from %d do not fit a buffer of %d", r.Count, r.First, elements)
	}
	if r.Segments != nil && r.Segments.bytes/4 < r.Count {
		return fmt.Errorf("%d segment ids for %d elements", r.Segments.bytes/4, r.Count)
	}
	return nil
}

// radix returns how many items of a level become one item of the next.
func (s *Scan) radix(count int) int {
	switch {
	case s.tiled:
		return 2 * s.group
	case s.shape == GPUShape:
		return gpuRadix
	}
	// Just over the square root makes two levels, and so three launches.
	return min(max(minCPURadix, int(math.Sqrt(float64(count)))+1), s.longestRun())
}

func (s *Scan) longestRun() int { return max(minCPURadix, runWords/s.op.Words) }

// sweep scans every stride-th element: up within groups of radix, then the
// groups' last items among themselves, then down from each of those into the next group.
func (s *Scan) sweep(data *Buffer, r Range, stride, radix int) error {
	items := r.Count / stride
	if items < 2 {
		return nil
	}
	up := pass{stride: stride, radix: radix, begin: 1}
	if err := s.launch(data, r, up, items); err != nil || items <= radix {
		return err
	}
	if err := s.sweep(data, r, stride*radix, radix); err != nil {
		return err
	}
	return s.launch(data, r, pass{flags: flagDown, stride: stride, radix: radix, begin: radix}, items)
}

// launch covers the items from p.begin on.
func (s *Scan) launch(data *Buffer, r Range, p pass, items int) error {
	groups := ceilDiv(items-p.begin, p.radix)
	if !s.tiled {
		groups = ceilDiv(groups, s.group)
	}
	return p.launch(s.kernel, groups*s.group, s.group, data, r)
}

// fold scans with one work-item, in runs that each start from the end of the last.
func (s *Scan) fold(data *Buffer, r Range) error {
	kernel, err := s.treeKernel()
	run := s.longestRun()
	for begin := 1; begin < r.Count && err == nil; begin += run {
		err = pass{stride: 1, radix: run + 1, begin: begin}.launch(kernel, 1, 1, data, r)
	}
	return err
}

// pass is one launch of either kernel. begin is the first item that it changes.
type pass struct {
	flags                Int
	stride, radix, begin int
}

func (p pass) launch(k *Kernel, global, local int, data *Buffer, r Range) error {
	segments := data // not read, but not every driver takes a null pointer
	if r.Segments != nil {
		segments = r.Segments
		p.flags |= flagSegmented
	}
	if r.Reverse {
		p.flags |= flagReverse
	}
	return k.Launch(global, local, data, segments, Int(r.First), Int(r.Count), p.flags, Int(p.stride), Int(p.radix), Int(p.begin))
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
