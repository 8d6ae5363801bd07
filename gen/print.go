package gen

import (
	"github.com/bucy-go/bucy/gen/internal/print"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// OpenCL returns a program's source. On a CPU a work-item takes a block in each of its lanes.
// On a GPU it has one lane, or if the program is Shared its whole work-group has one block.
func OpenCL(p *ir.Program, lanes int, gpu bool) string { return print.OpenCL(p, lanes, gpu) }

// GoFile returns a file of package pkg that registers the programs, under the
// given model's name, in OpenCL and if asked as compiled Go twins.
func GoFile(importPath, pkg, model string, programs []*ir.Program, twins bool) ([]byte, error) {
	return print.GoFile(importPath, pkg, model, programs, twins)
}

// Defaults returns the programs that a model runs with the default options, in both precisions.
func Defaults(system *sde.System) []*ir.Program {
	var programs []*ir.Program
	for _, bits := range []int{64, 32} {
		if bits == 32 && system.Jumps() {
			continue
		}
		settings, last := plan.Settings{Bits: bits, Lengths: bits == 32}, Filter
		if !system.Linear() {
			settings.Iterated, settings.Weighted, last = true, system.Continuous, Blend
		} else if system.OnlyForced() {
			settings.Forced = true
		} else if system.VariesInTime() {
			settings.Lengths, settings.Magnus = true, true
		}
		p := Plan(system, settings)
		for _, job := range []Job{Reduce, Combine, Maps, Smooth, last} {
			programs = append(programs, Program(p, job))
		}
	}
	return programs
}
