//go:build unix && !noopencl

package cl

import (
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"
	"testing"
	"time"
)

func handlers() (all [lastSignal + 1]uintptr) {
	for signal := 1; signal <= lastSignal; signal++ {
		all[signal] = dispositionOf(signal).handler
	}
	return all
}

func TestHostKeepsItsSignals(t *testing.T) {
	if !inChild() {
		// An empty cache makes the compiler run.
		runChild(t, "portable", t.Name(), "POCL_CACHE_DIR="+t.TempDir())
		return
	}
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	before := handlers()
	must(t, checkAdd(open(t), 1))
	if after := handlers(); after != before || before[syscall.SIGSEGV] == 0 {
		t.Errorf("handlers were %x and are %x", before, after)
	}

	must(t, syscall.Kill(os.Getpid(), syscall.SIGINT))
	select {
	case <-interrupts:
	case <-time.After(time.Minute):
		t.Error("Ctrl-C was lost")
	}

	defer func() {
		if _, ok := recover().(runtime.Error); !ok {
			t.Error("a nil dereference did not panic")
		}
	}()
	t.Log(*nowhere)
}

var nowhere *int

func TestUncaughtInterruptEndsTheProcess(t *testing.T) {
	if inChild() {
		must(t, checkAdd(open(t), 1))
		must(t, syscall.Kill(os.Getpid(), syscall.SIGINT))
		time.Sleep(time.Minute)
		return
	}
	testDevice(t)
	// A shell starts background jobs with SIGINT ignored; a child inherits that unless the parent handles it.
	signal.Notify(make(chan os.Signal, 1), os.Interrupt)
	defer signal.Reset(os.Interrupt)
	child := exec.Command(os.Args[0], "-test.run", t.Name())
	child.Env = append(os.Environ(), deviceVariable+"=portable")
	output, err := child.CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.Sys().(syscall.WaitStatus).Signal() != syscall.SIGINT {
		t.Errorf("got %v\n%s", err, output)
	}
}
