package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/bucy-go/bucy/smoothers"
)

// choice is a flag that takes one of a few words.
type choice struct {
	value   *string
	allowed []string
}

func (c choice) String() string { return *c.value }
func (c choice) Type() string   { return strings.Join(c.allowed, "|") }

func (c choice) Set(word string) error {
	word = strings.ToLower(word)
	if !slices.Contains(c.allowed, word) {
		return fmt.Errorf("choose from %s", strings.Join(c.allowed, ", "))
	}
	*c.value = word
	return nil
}

// engineFlags say where and how to solve.
type engineFlags struct {
	device, precision, method, integrator, objective string
	sequential                                       bool
	blockSize, iterations, maxIterations             int
	maxStep                                          float64
}

// register adds the flags that apply to filtering and smoothing alike.
func (f *engineFlags) register(flags *pflag.FlagSet) {
	f.precision, f.integrator = "64", "auto"
	flags.StringVar(&f.device, "device", "auto", "auto, go, reference, or an OpenCL `DEVICE` by its index or part of its name")
	flags.Var(choice{&f.precision, []string{"64", "32"}}, "precision", "bits per floating-point number")
	flags.BoolVar(&f.sequential, "sequential", false, "work through the rows in order, with no scan")
	flags.IntVar(&f.blockSize, "block-size", 0, "fold `N` steps into each block of the scan (default: chosen for the device)")
	flags.Var(choice{&f.integrator, []string{"auto", "euler"}}, "integrator", "auto is exact or of high order; euler is the paper's scheme")
	flags.Float64Var(&f.maxStep, "max-step", 0, "longest integration `STEP`, in the model's unit of time")
}

// registerSmoothing adds the flags that only a smoother heeds.
func (f *engineFlags) registerSmoothing(flags *pflag.FlagSet) {
	f.objective = "map"
	flags.Var(choice{&f.method, []string{"rts", "two-filter", "grid"}}, "method", "the smoother (default: the faster of rts and two-filter)")
	flags.Var(choice{&f.objective, []string{"map", "energy"}}, "objective", "minimise with or without the divergence term")
	flags.IntVar(&f.iterations, "iterations", 0, "run exactly `N` iterations on a nonlinear model")
	flags.IntVar(&f.maxIterations, "max-iterations", 0, "give up after `N` iterations (default 200)")
}

// options checks the flags and translates them for the library.
func (f *engineFlags) options() (*smoothers.Options, error) {
	switch {
	case f.blockSize < 0:
		return nil, usageErrorf("--block-size must be positive")
	case f.iterations < 0 || f.maxIterations < 0:
		return nil, usageErrorf("--iterations and --max-iterations must be positive")
	case f.iterations > 0 && f.maxIterations > 0:
		return nil, usageErrorf("give --iterations or --max-iterations, not both")
	case !(f.maxStep >= 0) || math.IsInf(f.maxStep, 0):
		return nil, usageErrorf("--max-step must be a positive number")
	}
	options := &smoothers.Options{
		Device:      f.device,
		Precision:   64,
		Method:      smoothers.Method(f.method),
		Sequential:  f.sequential,
		BlockSize:   f.blockSize,
		Integration: smoothers.Integration{Euler: f.integrator == "euler", MaxStep: f.maxStep},
		Iteration:   smoothers.Iteration{Energy: f.objective == "energy", Exactly: f.iterations, Limit: f.maxIterations},
	}
	if f.precision == "32" {
		options.Precision = 32
	}
	return options, nil
}
