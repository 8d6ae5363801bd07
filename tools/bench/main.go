// Command bench times bucy beside a sequential smoother in C++ on Eigen, and
// beside Python's libraries. It checks that the answers agree, and prints each ratio
// with its target. A disagreement is a failure; a missed target is only shown.
//
// Run it from the checkout, on an idle machine:
//
//	go run ./tools/bench [-only NAME,...] [-skip NAME,...] [-rows N] [-device NAME]
//	go run ./tools/bench -figures DIR
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/bucy-go/bucy/cl"
)

// bench is one run's settings, with what its selections share.
type bench struct {
	ctx    context.Context
	dir    string // removed at the end
	rows   int
	device string
	wiener *baseline
	// hasPython says that the environment has been brought up to date.
	hasPython bool
}

type selection struct {
	name  string
	optIn bool
	run   func(*bench) error
}

var selections = slices.Concat([]selection{
	{name: "wiener", run: (*bench).wienerOnDevice},
	{name: "memory", run: (*bench).memory},
	{name: "go", run: (*bench).wienerInGo},
	{name: "gpu-shape", run: (*bench).gpuShape},
	{name: renderer, run: (*bench).softwareRenderer},
	{name: "paper", run: linearExperiment().run},
	{name: "turn", run: turnExperiment().run},
	{name: "dense2", run: denseSelection(2, 1)},
	{name: "dense4", run: denseSelection(4, 1)},
	{name: "dense8", run: denseSelection(8, 4)},
	{name: "dense16", run: denseSelection(16, 10)},
	{name: "batch", run: (*bench).batch},
	{name: "pendulums", run: (*bench).pendulums},
	{name: "counts", run: (*bench).counts},
	{name: "long", run: (*bench).long},
	{name: "chunks", run: (*bench).chunks},
	{name: "small", run: (*bench).smallProcess},
	{name: "csv", run: (*bench).csvProcess},
	{name: "python", run: inPython("from_numpy.py")},
	{name: "rivals", run: inPython("rivals.py")},
	{name: "dask", run: inPython("on_dask.py")},
	{name: "huge", run: (*bench).hugeFile, optIn: true},
}, useSelections())

const (
	defaultRows = 1_000_000
	minRows     = 20_000
	// longFactor is how many times the rows a long series has.
	longFactor = 10
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("bench: ")
	var b bench
	only := flag.String("only", "", "selections to run, of "+selectionNames()+"; the default is all but huge")
	skip := flag.String("skip", "", "selections to leave out")
	figures := flag.String("figures", "", "draw the paper's runtime figures into this `directory`, and do nothing else")
	flag.IntVar(&b.rows, "rows", defaultRows, "rows of the main series; the targets are for the default")
	flag.StringVar(&b.device, "device", "portable", "OpenCL device")
	flag.Parse()
	if flag.NArg() > 0 || b.rows < minRows {
		log.Fatalf("takes only flags, and at least %d rows", minRows)
	}
	if err := b.run(*only, *skip, *figures); err != nil {
		log.Fatal(err)
	}
}

func selectionNames() string {
	var names []string
	for _, s := range selections {
		names = append(names, s.name)
	}
	return strings.Join(names, ", ")
}

func choose(only, skip string) ([]selection, error) {
	chosen, onlyErr := named(only)
	skipped, skipErr := named(skip)
	if only == "" {
		chosen = slices.DeleteFunc(slices.Clone(selections), func(s selection) bool { return s.optIn })
	}
	return slices.DeleteFunc(chosen, func(s selection) bool {
		return slices.ContainsFunc(skipped, func(other selection) bool { return other.name == s.name })
	}), errors.Join(onlyErr, skipErr)
}

func named(list string) (chosen []selection, err error) {
	for name := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		i := slices.IndexFunc(selections, func(s selection) bool { return s.name == name })
		if i < 0 {
			return nil, fmt.Errorf("%q is not among %s", name, selectionNames())
		}
		chosen = append(chosen, selections[i])
	}
	return chosen, nil
}

func (b *bench) run(only, skip, figures string) (err error) {
	chosen, err := choose(only, skip)
	if err != nil {
		return err
	}
	var stop func()
	b.ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if b.dir, err = os.MkdirTemp("", "bucy-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	// Empty caches make the build times those of a first use.
	if err := errors.Join(os.Setenv("POCL_CACHE_DIR", b.path("pocl")), os.Setenv("BUCY_CACHE", b.path("cache")), os.Setenv("MESA_SHADER_CACHE_DIR", b.path("mesa"))); err != nil {
		return err
	}
	if slices.ContainsFunc(chosen, func(s selection) bool { return s.name == renderer }) && figures == "" {
		_, _ = cl.Find(renderer) // Mesa shows it only if the first listing asks. The selection says if it is absent.
	}
	if figures != "" {
		return b.drawFigures(figures)
	}
	for _, s := range chosen {
		fmt.Printf("%s\n", s.name)
		if failure := s.run(b); failure != nil {
			fmt.Println("  FAILED")
			err = errors.Join(err, fmt.Errorf("%s: %w", s.name, failure))
		}
		if b.ctx.Err() != nil {
			return b.ctx.Err()
		}
		debug.FreeOSMemory()
	}
	return err
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }
