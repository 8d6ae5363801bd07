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
	return slices.DeleteFunc([]route{{AVX2, true}, {AVX2, false}, {AVX512, false}}, func(r route) bool { return r.set > Best() })
}

func (r route) compile(t testing.TB, p *ir.Program) *Code {
	t.Helper()
	code, err := Compile(p, r.set, r.oneLane)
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
func newMemory[T float32 | float64](p *ir.Program, lengths []int, constants, lanes int, number func(*rand.Rand) float64) *memory[T] {
	m, rows := new(memory[T]), 0
	for block, length := range lengths {
		own := int32(1 + block)
		fields := [ir.BlockFields]int32{ir.Start: int32(rows), ir.Length: int32(length), ir.Observed: int32(length), ir.Prefix: own, ir.Suffix: own}
		if block%3 == 0 {
			fields[ir.First] = 1
		}
		m.Blocks, rows = append(m.Blocks, fields[:]...), rows+length
	}
	sizes := []int{constants, (1 + len(lengths)) * p.SlotWords, len(lengths) * p.ReportWords}
	for _, stream := range p.Streams {
		sizes = append(sizes, rows*stream.Width)
	}
	if p.Operator {
		sizes = append(sizes[:3], p.SlotWords, p.SlotWords, p.SlotWords)
	}
	total, random := margin, rand.New(rand.NewPCG(2, 3))
	for _, size := range sizes {
		total += size + margin
	}
	m.all = make([]T, total+2*margin+lanes*p.Scratch(slices.Max(lengths)))
	for i := range total {
		m.all[i] = T(number(random))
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

// expectSame compares a route with the interpreter on as many lanes.
func expectSame[T float32 | float64](t *testing.T, name string, r route, p *ir.Program, fresh func(lanes int) *memory[T], same func(got, want T) bool) {
	t.Helper()
	code := r.compile(t, p)
	width := max(2, code.Lanes()) // its route for one lane multiplies in its own way
	native, interpreted := fresh(code.Lanes()), fresh(width)
	blocks := len(native.Blocks) / int(ir.BlockFields)
	machine, interpreter := NewMachine[T](code), interp.NewMachine[T](interp.Compile(p), width)
	machine.Host, interpreter.Host = host, host
	machine.Run(&native.Args, 0, blocks)
	for first := 0; first < blocks; first += code.Lanes() {
		interpreter.Run(&interpreted.Args, first, min(code.Lanes(), blocks-first))
	}
	want := interpreted.results()
	for i, got := range native.results() {
		if !same(got, want[i]) {
			t.Fatalf("%s in float%d, pairs %t, on %v: word %d is %g, not %g", name, p.Bits, p.Pairs, r, i, got, want[i])
		}
	}
}

func equal[T float32 | float64](got, want T) bool { return got == want || got != got && want != want }

func testRandomPrograms[T float32 | float64](t *testing.T, bits int) {
	for seed := range uint64(120) {
		p, random := randomProgram(seed, bits, seed%3 == 0), rand.New(rand.NewPCG(seed, 2))
		lengths := make([]int, oneOf(random, 1, 3, 5, 17))
		for i := range lengths {
			lengths[i] = random.IntN(3)
		}
		lengths[0]++
		fresh := func(lanes int) *memory[T] {
			return newMemory[T](p, lengths, 2*span, lanes, func(random *rand.Rand) float64 { return 2*random.Float64() - 1 })
		}
		for _, r := range routes(t) {
			expectSame(t, fmt.Sprint("seed ", seed), r, p, fresh, equal[T])
		}
	}
}

func TestRandomProgramsAgreeWithTheInterpreter(t *testing.T) {
	testRandomPrograms[float64](t, 64)
	testRandomPrograms[float32](t, 32)
}
