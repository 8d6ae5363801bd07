package native

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

// endless returns a program that spins in a While, or for hours in loops of known length.
func endless(while bool) *ir.Program {
	b := ir.NewBuilder()
	v := b.NewVariable(b.Const(1))
	turn := func() { b.Store(v, b.Load(v).Sqrt()) }
	if while {
		b.While(v, turn)
	} else {
		for range 7 {
			inner := turn
			turn = func() { b.Loop(ir.At(0), ir.At(100), 1, func(ir.Index) { inner() }) }
		}
		turn()
	}
	b.Store(ir.Place{Space: ir.Report}, b.Load(v))
	return b.Finish(ir.Layout{Bits: 64, ReportWords: 1}, false)
}

// With one processor, this test gets nowhere unless the running code gives way.
func TestEndlessCodeLetsTheCollectorRunAndCanBeStopped(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, r := range routes(t) {
		for _, p := range []*ir.Program{endless(true), endless(false)} {
			machine, done, stopped := NewMachine[float64](r.compile(t, p, true)), make(chan struct{}), make(chan struct{})
			machine.Done = done
			go func() {
				machine.Run(&newMemory[float64](p, []int{1}, 1).Args, 0, 1)
				close(stopped)
			}()
			runtime.Gosched()
			runtime.GC()
			close(done)
			<-stopped
		}
	}
}

func TestShortMemoryPanicsBeforeTheCodeRuns(t *testing.T) {
	p := randomProgram(1, 64, false, false)
	for name, spoil := range map[string]func(m *memory[float64]){
		"constants":      func(m *memory[float64]) { m.Constants = m.Constants[:span-1] },
		"slots":          func(m *memory[float64]) { m.Slots = m.Slots[:len(m.Slots)-1] },
		"reports":        func(m *memory[float64]) { m.Reports = m.Reports[:len(m.Reports)-1] },
		"scratch":        func(m *memory[float64]) { m.Scratch = m.Scratch[:len(m.Scratch)-1] },
		"stream":         func(m *memory[float64]) { m.Streams[1] = m.Streams[1][:len(m.Streams[1])-1] },
		"negative start": func(m *memory[float64]) { m.Blocks[ir.Start] = -1 },
		"negative slot":  func(m *memory[float64]) { m.Blocks[ir.From] = -1 },
	} {
		for _, r := range routes(t) {
			code := r.compile(t, p, true)
			m := newMemory[float64](p, []int{2, 1}, code.Lanes())
			spoil(m)
			func() {
				defer func() { _ = recover() }()
				m.run(code)
				t.Errorf("%s, %v: no panic", name, r)
			}()
		}
	}
}

func TestAnIndexOutsideTheLayoutIsRefused(t *testing.T) {
	for _, shift := range []int{-1, 0, 1} {
		b := ir.NewBuilder()
		b.Rows(false, func(row *expr.Node) {
			b.Loop(ir.At(0), ir.At(8), 4, func(i ir.Index) {
				b.Loop(i, ir.At(8), 4, func(j ir.Index) {
					b.Store(ir.Place{Space: ir.Row, At: j.Plus(i.Times(-1)).Shift(shift)}, row)
				})
			})
		})
		p := b.Finish(ir.Layout{Bits: 64, Streams: []ir.Stream{{Width: 5}}}, false)
		if _, err := Compile(p, routes(t)[0].set, true); (err == nil) != (shift == 0) {
			t.Errorf("shifted by %d: error %v", shift, err)
		}
	}
}

// permissions returns those of the page at an address, or nothing if it is not mapped.
func permissions(t *testing.T, at uintptr) string {
	maps, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		t.Skip(err)
	}
	for line := range strings.Lines(string(maps)) {
		var from, to uintptr
		var allowed string
		if _, err := fmt.Sscanf(line, "%x-%x %s", &from, &to, &allowed); err == nil && from <= at && at < to {
			return allowed
		}
	}
	return ""
}

func TestCodeIsReadOnlyAndIsReleased(t *testing.T) {
	code := routes(t)[0].compile(t, endless(true), true)
	at := address(code.memory)
	if allowed := permissions(t, at); allowed != "r-xp" {
		t.Fatalf("the code is mapped %q", allowed)
	}
	runtime.KeepAlive(code)
	for began := time.Now(); permissions(t, at) == "r-xp"; runtime.GC() {
		if time.Since(began) > 30*time.Second {
			t.Fatal("the code is still mapped")
		}
	}
}
