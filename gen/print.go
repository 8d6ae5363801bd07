package gen

import (
	"github.com/bucy-go/bucy/gen/internal/print"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// OpenCL returns a program's source. A work-item takes a block in each of its
// lanes. Interleaved, for one lane only, is the shape for GPUs: neighbouring
// work-items read neighbouring words.
func OpenCL(p *ir.Program, lanes int, interleaved bool) string {
	return print.OpenCL(p, lanes, interleaved)
}

// GoFile returns a file of package pkg that registers the programs, under the
// given model's name, in OpenCL and if asked as compiled Go twins.
func GoFile(importPath, pkg, model string, programs []*ir.Program, twins bool) ([]byte, error) {
	return print.GoFile(importPath, pkg, model, programs, twins)
}

// Defaults returns the programs that a model runs with the default options, in both precisions.
func Defaults(system *sde.System) []*ir.Program {
	var programs []*ir.Program
	for _, bits := range []int{64, 32} {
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
