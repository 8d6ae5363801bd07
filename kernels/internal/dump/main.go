// Command dump writes the committed OpenCL source of each built-in model's
// kernels into a folder, as MODEL-PRECISION-KERNEL.cl, for vendors' compilers. It
// adds the kernels that a GPU is given for dense models of 12, 32 and 64 states.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/conformance"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/kernels"
	"github.com/bucy-go/bucy/models"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: dump FOLDER")
	}
	if err := errors.Join(dump(os.Args[1]), dumpDense(os.Args[1], 12, 32, 64)); err != nil {
		log.Fatal(err)
	}
}

func dump(folder string) error {
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	for _, name := range models.BuiltinNames() {
		model, err := models.Builtin(name)
		if err != nil {
			return err
		}
		for _, program := range gen.Defaults((*sde.Handle)(model).System()) {
			source, found := committed[float64](program, "double")
			if program.Bits == 32 {
				source, found = committed[float32](program, "float")
			}
			file := fmt.Sprintf("%s-%d-%s.cl", name, program.Bits, program.Name)
			if !found {
				return fmt.Errorf("%s is not committed: run go generate ./kernels", file)
			}
			if err := os.WriteFile(filepath.Join(folder, file), []byte(source), 0o644); err != nil {
				return err
			}
		}
	}
	return nil
}

func dumpDense(folder string, sizes ...int) error {
	for _, states := range sizes {
		model, err := conformance.DenseModel(states)
		if err != nil {
			return err
		}
		for _, bits := range []int{64, 32} {
			p := gen.Plan((*sde.Handle)(model).System(), plan.Settings{Bits: bits, Lengths: bits == 32, Shared: true})
			for _, job := range []gen.Job{gen.Reduce, gen.Join, gen.Maps, gen.Smooth, gen.Filter} {
				file := filepath.Join(folder, fmt.Sprintf("dense%d-%d-%s.cl", states, bits, job))
				if err := os.WriteFile(file, []byte(gen.OpenCL(gen.Program(p, job), 1, true)), 0o644); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// committed returns a program's source, which for an operator is within the scan that a GPU runs.
func committed[T kernels.Float](program *ir.Program, word string) (string, bool) {
	kernel, found := kernels.Find[T](program.Key())
	if found && program.Operator {
		return cl.Operator{Source: kernel.OpenCL, Word: word, Words: program.SlotWords}.Program(cl.GPUShape), true
	}
	return kernel.OpenCL, found
}
