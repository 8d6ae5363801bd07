package command

import (
	"github.com/spf13/pflag"

	"github.com/bucy-go/bucy/smoothers"
)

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
	flags.Var(count{&f.blockSize}, "block-size", "fold `N` steps into each block of the scan (default: chosen for the device)")
	flags.Var(choice{&f.integrator, []string{"auto", "euler"}}, "integrator", "auto is exact or of high order; euler is the paper's scheme")
	flags.Var(positive{&f.maxStep}, "max-step", "longest integration `STEP`, in the model's unit of time")
}

// registerSmoothing adds the flags that only a smoother heeds.
func (f *engineFlags) registerSmoothing(flags *pflag.FlagSet) {
	f.objective = "auto"
	flags.Var(choice{&f.method, []string{"rts", "two-filter", "grid"}}, "method", "the smoother (default: the faster of rts and two-filter)")
	flags.Var(choice{&f.objective, []string{"auto", "map", "marginal", "energy"}}, "objective", "which path of a nonlinear model to find")
	flags.Var(count{&f.iterations}, "iterations", "run exactly `N` iterations on a nonlinear model")
	flags.Var(count{&f.maxIterations}, "max-iterations", "give up after `N` iterations (default 200)")
}

// options checks the flags and translates them for the library.
func (f *engineFlags) options() (*smoothers.Options, error) {
	if f.iterations > 0 && f.maxIterations > 0 {
		return nil, usageErrorf("give --iterations or --max-iterations, not both")
	}
	options := &smoothers.Options{
		Device:      f.device,
		Precision:   64,
		Method:      smoothers.Method(f.method),
		Sequential:  f.sequential,
		BlockSize:   f.blockSize,
		Integration: smoothers.Integration{Euler: f.integrator == "euler", MaxStep: f.maxStep},
		Iteration:   smoothers.Iteration{Objective: smoothers.Objective(f.objective), Exactly: f.iterations, Limit: f.maxIterations},
	}
	if f.precision == "32" {
		options.Precision = 32
	}
	return options, nil
}
