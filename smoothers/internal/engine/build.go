package engine

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"sync"
	"time"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/device"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// unsuited says why a task is better left to the Go engine.
type unsuited struct{ error }

// Unsuited reports whether a session ended for that reason, and so with no fault of the device.
func Unsuited(err error) bool {
	_, is := errors.AsType[unsuited](err)
	return is
}

func unsuitedf(format string, args ...any) error { return unsuited{fmt.Errorf(format, args...)} }

// built is a kernel on a device, with the size of its work-groups, or else a scan.
type built struct {
	kernel *cl.Kernel
	group  int
	scan   *cl.Scan
}

type variant struct{ bits, lanes, group int }

// The scalar arguments of a kernel follow its buffers.
const bufferArguments, scalarArguments = 5 + plan.Streams, 6

// build starts the driver on a kernel, unless it has it already.
func (e *Engine) build(k *kernel, t tuning) *device.Job[built] {
	v := variant{lanes: t.lanes, group: t.group}
	if k.Operator {
		v = variant{lanes: 1}
	}
	return e.once(&k.built, v, func() (built, error) { return compileOn(e.device, k.Program, v) })
}

// once starts a build unless one is kept under that key. One that failed is tried again, as the cause may have passed.
func (e *Engine) once(kept *sync.Map, key variant, build func() (built, error)) *device.Job[built] {
	e.building.Lock()
	defer e.building.Unlock()
	if found, ok := kept.Load(key); ok && !found.(*device.Job[built]).Failed() {
		return found.(*device.Job[built])
	}
	job := device.Start(e.device, build)
	kept.Store(key, job)
	return job
}

// compileOn also launches the kernel on nothing, since some drivers compile only then.
func compileOn(d *device.Device, p *ir.Program, v variant) (b built, err error) {
	source := gen.OpenCL(p, v.lanes, d.GPU)
	spare, err := d.NewBuffer(2 * p.SlotWords * p.Bits / 8)
	if err != nil {
		return b, err
	}
	defer func() { err = errors.Join(err, spare.Release()) }()
	if p.Operator {
		word := map[int]string{32: "float", 64: "double"}[p.Bits]
		if b.scan, err = d.NewScan(cl.Operator{Source: source, Word: word, Words: p.SlotWords}, d.Shape); err != nil {
			return b, err
		}
		return b, b.scan.Run(spare, cl.Range{Count: 2})
	}
	if b.kernel, err = d.Build(source, "bucy"); err != nil {
		return b, err
	}
	b.group = 1 << (bits.Len(uint(min(v.group, b.kernel.MaxGroup()))) - 1)
	var args []cl.Arg
	for range bufferArguments {
		args = append(args, spare)
	}
	for range scalarArguments {
		args = append(args, cl.Int(0))
	}
	return b, b.kernel.Launch(b.group, b.group, args...)
}

// jobs lists the kernels that a task is going to need on a device.
func (s *session[T]) jobs() []gen.Job {
	if s.Ahead == gen.Score {
		return []gen.Job{gen.Score}
	}
	jobs := []gen.Job{gen.Reduce}
	if s.Ahead != "" {
		jobs = append(jobs, s.Ahead)
	}
	if s.Sequential || s.scanned == s.series {
		return jobs
	}
	jobs = append(jobs, s.combiner())
	if s.Ahead == gen.Smooth {
		jobs = append(jobs, gen.Maps)
	}
	return jobs
}

// patience ends a wait for a device that nobody asked for, once Go would have done half of the work.
func (e *Engine) patience(ctx context.Context, operations float64) (context.Context, context.CancelFunc) {
	if !e.optional {
		return context.WithCancel(ctx)
	}
	return context.WithTimeoutCause(ctx, halfOfGo(operations), unsuitedf("the kernels for %s are still being built", e.Name()))
}

// halfOfGo needs only be right to a factor of a few, as it only bounds a wait.
func halfOfGo(operations float64) time.Duration {
	const perNanosecond = 20
	return time.Duration(operations / perNanosecond / 2)
}

// prepare builds a session's kernels before any of its data move.
func (s *session[T]) prepare(ctx context.Context) error {
	defer s.building()()
	ctx, cancel := s.engine.patience(ctx, float64(s.nodes)*float64(work(s.Plan)))
	defer cancel()
	var started []*device.Job[built]
	for _, job := range s.jobs() {
		k := s.kernels[job]()
		if err := s.vet(k); err != nil {
			return err
		}
		started = append(started, s.engine.build(k, s.tuning))
	}
	if s.merges() {
		started = append(started, s.engine.buildMerge(s.Bits))
	}
	for _, job := range started {
		if _, err := job.Wait(ctx); err != nil {
			return err
		}
	}
	return nil
}

// vet holds a kernel to what the device was found to do, and to what a compiler gets through in about a minute.
func (s *session[T]) vet(k *kernel) error {
	const mostStatements = 12_000
	k.vetted.Do(func() {
		statements := 0
		ir.Walk(k.Body, func(*ir.Statement) { statements++ })
		if statements > mostStatements {
			k.objection = unsuitedf("the model's kernels would take a device's compiler minutes")
		} else if err := s.probe.Objection(k.Program, s.Scaled()); err != nil {
			k.objection = unsuited{err}
		}
	})
	return k.objection
}
