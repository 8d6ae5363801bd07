// Command bench times bucy beside a sequential smoother in C++ on Eigen, and
// beside statsmodels. It checks that the answers agree, and prints each ratio
// with its target. A disagreement is a failure; a missed target is only shown.
//
// Run it from the checkout, on an idle machine:
//
//	go run ./tools/bench [-only NAME,...] [-rows N] [-device NAME]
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
	"time"
)

// bench is one run's settings, with what its selections share.
type bench struct {
	ctx    context.Context
	dir    string // removed at the end
	rows   int
	device string
	wiener *baseline
}

type selection struct {
	name  string
	optIn bool
	run   func(*bench) error
}

var selections = []selection{
	{name: "wiener", run: (*bench).wienerOnDevice},
	{name: "memory", run: (*bench).memory},
	{name: "go", run: (*bench).wienerInGo},
	{name: "paper", run: (*bench).paperLinear},
	{name: "turn", run: (*bench).paperTurn},
	{name: "dense2", run: denseSelection(2, 1)},
	{name: "dense4", run: denseSelection(4, 1)},
	{name: "dense8", run: denseSelection(8, 4)},
	{name: "dense16", run: denseSelection(16, 10)},
	{name: "batch", run: (*bench).batch},
	{name: "long", run: (*bench).long},
	{name: "chunks", run: (*bench).chunks},
	{name: "small", run: (*bench).smallProcess},
	{name: "csv", run: (*bench).csvProcess},
	{name: "huge", run: (*bench).hugeFile, optIn: true},
}

const minRows = 20_000

func main() {
	log.SetFlags(0)
	log.SetPrefix("bench: ")
	var b bench
	only := flag.String("only", "", "selections to run, of "+selectionNames()+"; the default is all but huge")
	figures := flag.String("figures", "", "draw the paper's runtime figures into this `directory`, and do nothing else")
	flag.IntVar(&b.rows, "rows", 1_000_000, "rows of the main series; the targets are for the default")
	flag.StringVar(&b.device, "device", "portable", "OpenCL device")
	flag.Parse()
	if flag.NArg() > 0 || b.rows < minRows {
		log.Fatalf("takes only flags, and at least %d rows", minRows)
	}
	if err := b.run(*only, *figures); err != nil {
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

func choose(only string) ([]selection, error) {
	if only == "" {
		return slices.DeleteFunc(slices.Clone(selections), func(s selection) bool { return s.optIn }), nil
	}
	var chosen []selection
	for name := range strings.SplitSeq(only, ",") {
		i := slices.IndexFunc(selections, func(s selection) bool { return s.name == name })
		if i < 0 {
			return nil, fmt.Errorf("%q is not among %s", name, selectionNames())
		}
		chosen = append(chosen, selections[i])
	}
	return chosen, nil
}

func (b *bench) run(only, figures string) (err error) {
	chosen, err := choose(only)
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
	if err := errors.Join(os.Setenv("POCL_CACHE_DIR", b.path("pocl")), os.Setenv("BUCY_CACHE", b.path("cache"))); err != nil {
		return err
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

// medianSeconds runs work once to warm up, then 5 to 101 times, for about two seconds.
func medianSeconds(work func() error) (float64, error) {
	if err := work(); err != nil {
		return 0, err
	}
	var runs []float64
	for began := time.Now(); len(runs) < 5 || len(runs) < 101 && time.Since(began) < 2*time.Second; {
		start := time.Now()
		if err := work(); err != nil {
			return 0, err
		}
		runs = append(runs, time.Since(start).Seconds())
	}
	return median(runs), nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
