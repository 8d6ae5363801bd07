package native

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/internal/interp"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/kernels"
)

// route is a way to compile a program.
type route struct {
	set     InstructionSet
	oneLane bool
}

func (r route) String() string { return fmt.Sprintf("%d bits, one lane %t", 8*r.set, r.oneLane) }

// routes returns all that this machine has.
func routes(t testing.TB) []route {
	if Best() == None {
		t.Skip("no machine code can be run here")
	}
	return slices.DeleteFunc([]route{{NEON, true}, {NEON, false}, {AVX2, true}, {AVX2, false}, {AVX512, false}}, func(r route) bool { return !r.set.usable() })
}

// routesFor leaves out those with several lanes if the program calls the host.
func routesFor(t testing.TB, p *ir.Program) []route {
	all := routes(t)
	ir.Walk(p.Body, func(s *ir.Statement) {
		if s.Kind == ir.Call {
			all = all[:1]
		}
	})
	return all
}

func (r route) compile(t testing.TB, p *ir.Program, fused bool) *Code {
	t.Helper()
	code, err := compile(p, r.set, r.oneLane, fused)
	if err != nil {
		t.Fatal(err)
	}
	return code
}

func host(_, row int, numbers []float64) {
	numbers[0], numbers[1] = numbers[1], float64(row%5)/4-numbers[0]/2
}

// margin is the words on each side of a buffer that must stay as they were.
const margin = 64

// memory is a kernel's arguments, all cut from one slice with margins between them.
type memory[T float32 | float64] struct {
	kernels.Args[T]
	all []T
}

// newMemory makes blocks of the given lengths, each with one slot for its prefix and suffix.
func newMemory[T float32 | float64](p *ir.Program, lengths []int, lanes int) *memory[T] {
	m, rows := new(memory[T]), 0
	for block, length := range lengths {
		own := int32(1 + block)
		fields := [ir.BlockFields]int32{ir.Start: int32(rows), ir.Length: int32(length), ir.Prefix: own, ir.Suffix: own}
		m.Blocks, rows = append(m.Blocks, fields[:]...), rows+length
	}
	sizes := []int{2 * span, (1 + len(lengths)) * p.SlotWords, len(lengths) * p.ReportWords}
	for _, stream := range p.Streams {
		sizes = append(sizes, rows*stream.Width)
	}
	total, random := margin, rand.New(rand.NewPCG(2, 3))
	for _, size := range sizes {
		total += size + margin
	}
	m.all = make([]T, total+2*margin+lanes*p.Scratch(slices.Max(lengths)))
	for i := range total {
		m.all[i] = T(2*random.Float64() - 1)
	}
	buffers, left := [][]T{}, m.all
	for _, size := range append(sizes, len(m.all)-total-2*margin) {
		buffers, left = append(buffers, left[margin:margin+size:margin+size]), left[margin+size:]
	}
	m.Constants, m.Slots, m.Reports, m.Streams, m.Scratch = buffers[0], buffers[1], buffers[2], buffers[3:len(sizes)], buffers[len(sizes)]
	return m
}

// results returns all the words but those of the scratch memory.
func (m *memory[T]) results() []T {
	scratch := len(m.all) - 2*margin - len(m.Scratch)
	return slices.Concat(m.all[:scratch], m.all[scratch+len(m.Scratch):])
}

func (m *memory[T]) blocks() int { return len(m.Blocks) / int(ir.BlockFields) }

func (m *memory[T]) run(code *Code) *memory[T] {
	machine := NewMachine[T](code)
	machine.Host = host
	machine.Run(&m.Args, 0, m.blocks())
	return m
}

// interpret takes that many blocks at a time, on a machine of the given width.
func (m *memory[T]) interpret(p *ir.Program, lanes, width int) *memory[T] {
	machine := interp.NewMachine[T](interp.Compile(p), width)
	machine.Host = host
	for first := 0; first < m.blocks(); first += lanes {
		machine.Run(&m.Args, first, min(lanes, m.blocks()-first))
	}
	return m
}

func equal[T float32 | float64](got, want T) bool { return got == want || got != got && want != want }

func expectEqual[T float32 | float64](t *testing.T, what string, got, want []T) {
	t.Helper()
	for i := range want {
		if !equal(got[i], want[i]) {
			t.Fatalf("%s: word %d is %g, not %g", what, i, got[i], want[i])
		}
	}
}

// seeds returns how many random cases to try. A short run is for an emulator, which is ten times slower.
func seeds(all uint64) uint64 {
	if testing.Short() {
		return all / 10
	}
	return all
}

// eachRandomProgram gives check a program, and a function that makes memory for it with ragged blocks.
func eachRandomProgram[T float32 | float64](bits int, divergent bool, check func(name string, p *ir.Program, fresh func(lanes int) *memory[T])) {
	for seed := range seeds(100) {
		p, random := randomProgram(seed, bits, seed%3 == 0, divergent), rand.New(rand.NewPCG(seed, 2))
		lengths := make([]int, oneOf(random, 1, 3, 5, 17))
		for i := range lengths {
			lengths[i] = random.IntN(3)
		}
		lengths[0]++
		check(fmt.Sprintf("float%d, seed %d", bits, seed), p, func(lanes int) *memory[T] { return newMemory[T](p, lengths, lanes) })
	}
}

func testUnfused[T float32 | float64](t *testing.T, bits int) {
	eachRandomProgram(bits, false, func(name string, p *ir.Program, fresh func(int) *memory[T]) {
		for _, r := range routesFor(t, p) {
			code := r.compile(t, p, false)
			width := max(2, code.Lanes()) // on one lane the interpreter multiplies in its own way
			expectEqual(t, name+", "+r.String(), fresh(code.Lanes()).run(code).results(), fresh(width).interpret(p, code.Lanes(), width).results())
		}
	})
}

func TestUnfusedRoutesEqualTheInterpreter(t *testing.T) {
	testUnfused[float64](t, 64)
	testUnfused[float32](t, 32)
}

func testFused[T float32 | float64](t *testing.T, bits int) {
	eachRandomProgram(bits, true, func(name string, p *ir.Program, fresh func(int) *memory[T]) {
		var first []T
		for _, r := range routesFor(t, p) {
			code := r.compile(t, p, !p.Pairs)
			rows := fresh(code.Lanes()).run(code).Streams[1]
			if first == nil {
				first = rows
			}
			expectEqual(t, name+", "+r.String(), rows, first)
		}
	})
}

func TestResultsDoNotDependOnTheLanes(t *testing.T) {
	testFused[float64](t, 64)
	testFused[float32](t, 32)
}
