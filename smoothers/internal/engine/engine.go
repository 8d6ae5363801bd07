// Package engine runs the generated kernels over a timeline of nodes, on goroutines
// or on an OpenCL device: reduce, scan, expand. It reports what the kernels'
// checks found, and leaves what to do about it to its caller.
package engine

import (
	"fmt"
	"math"
	"sync"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/device"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/interp"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// Engine is a place to run kernels, with those compiled so far. It is safe for concurrent use.
type Engine struct {
	// device is nil for the Go engine.
	device *device.Device
	// host takes the tasks that do not suit the device.
	host *Engine
	// optional says that nobody asked for the device, so that the host also takes those whose kernels are slow to build.
	optional bool
	// building is held while a build is looked up or started.
	building sync.Mutex
	merges   sync.Map
	plans    sync.Map // planKey to func() *compiled
}

// NewGo returns the engine that needs no driver.
func NewGo() *Engine { return &Engine{} }

// NewOpenCL returns an engine on a device, which leaves to a Go engine what that cannot do.
func NewOpenCL(info *cl.Device, host *Engine) (*Engine, error) {
	opened, err := device.Open(info)
	if err != nil {
		return nil, err
	}
	return &Engine{device: opened, host: host}, nil
}

// Close frees the device.
func (e *Engine) Close() error {
	if e.device == nil {
		return nil
	}
	return e.device.Close()
}

// Name is what a summary calls the engine.
func (e *Engine) Name() string {
	if e.device == nil {
		return "go"
	}
	return e.device.Info.String()
}

// Supports reports whether the engine has floating-point numbers of that size.
func (e *Engine) Supports(bits int) bool {
	return bits == 32 || e.device == nil || e.device.Info.Float64
}

// planKey is what a plan depends on. Models that differ only in the values of
// their parameters share their expressions, and so their kernels.
type planKey struct {
	symbolic *sde.Symbolic
	opaque   string
	prior    string
	settings plan.Settings
}

// compiled is a plan and its kernels, each built when first needed.
type compiled struct {
	*plan.Plan
	kernels map[gen.Job]func() *kernel
	started sync.Once
	// hoisted computes the plan's StepHoisted and NodeHoisted.
	hoisted [2]*expr.Program
}

// kernel is one program in the forms that the engines run.
type kernel struct {
	*ir.Program
	key  func() string
	code func() *interp.Code
	// built holds what the device made of it, by variant.
	built sync.Map
	// vetted is why its engine's device should not run it, once that is known.
	vetted    sync.Once
	objection error
}

func (e *Engine) compiled(system *sde.System, settings plan.Settings) *compiled {
	pattern := make([]byte, len(system.PriorCovariance))
	for k, covariance := range system.PriorCovariance {
		if math.IsInf(covariance, 1) {
			pattern[k] = 2
		} else if n := len(system.States); covariance != 0 && k/n != k%n {
			pattern[k] = 1
		}
	}
	for _, link := range system.Links {
		pattern[link[0]*len(system.States)+link[1]] = 1
	}
	key := planKey{symbolic: system.Symbolic, prior: string(pattern), settings: settings}
	if system.Symbolic == nil {
		key.opaque = fmt.Sprint(len(system.Inputs), len(system.Measurements), system.Angles, system.Continuous, system.Drift, system.Diffusion, system.Measure, system.Noise)
	}
	found, ok := e.plans.Load(key)
	if !ok {
		found, _ = e.plans.LoadOrStore(key, sync.OnceValue(func() *compiled { return compile(system, settings) }))
	}
	return found.(func() *compiled)()
}

func compile(system *sde.System, settings plan.Settings) *compiled {
	c := &compiled{Plan: gen.Plan(system, settings), kernels: map[gen.Job]func() *kernel{}}
	c.hoisted = [2]*expr.Program{expr.Compile(c.StepHoisted), expr.Compile(c.NodeHoisted)}
	for _, job := range gen.Jobs {
		c.kernels[job] = sync.OnceValue(func() *kernel {
			program := gen.Program(c.Plan, job)
			return &kernel{
				Program: program, key: sync.OnceValue(program.Key),
				code: sync.OnceValue(func() *interp.Code { return interp.Compile(program) }),
			}
		})
	}
	return c
}

// Profile is that of the engine's device. The Go engine's is empty.
func (e *Engine) Profile() (stop func() (cl.Profile, error)) {
	if e.device == nil {
		return func() (cl.Profile, error) { return cl.Profile{}, nil }
	}
	return e.device.Profile()
}
