package engine

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/interp"
	"github.com/bucy-go/bucy/internal/native"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/scan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/kernels"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
)

// goBackend runs kernels on goroutines: as machine code where it can, or else by their twins or the interpreter.
type goBackend[T kernels.Float] struct{ onHost[T] }

// route is a kernel made ready to run.
type route[T kernels.Float] struct {
	// lanes is the most blocks that it takes at a time.
	lanes int
	// start returns the function that runs a range of blocks for one goroutine. It may give up once done is closed.
	start       func(args *kernels.Args[T], host hostFunction, done <-chan struct{}) func(first, end int)
	interpreted bool
}

type hostFunction = func(function, row int, numbers []float64)

// nativeVariant is the key of a kernel's machine code among what is built of it.
type nativeVariant struct{ oneLane bool }

// machineCode returns nil if the kernel cannot be compiled here.
func (k *kernel) machineCode(oneLane bool) *native.Code {
	found, ok := k.built.Load(nativeVariant{oneLane})
	if !ok {
		found, _ = k.built.LoadOrStore(nativeVariant{oneLane}, sync.OnceValue(func() *native.Code {
			code, _ := native.Compile(k.Program, native.Best(), oneLane) // another route takes what it refuses
			return code
		}))
	}
	return found.(func() *native.Code)()
}

// newRoute takes the lanes that suit machine code, and those that suit the interpreter.
func newRoute[T kernels.Float](k *kernel, oneNativeLane bool, interpretedLanes int) route[T] {
	if code := k.machineCode(oneNativeLane); code != nil {
		return route[T]{lanes: code.Lanes(), start: func(args *kernels.Args[T], host hostFunction, done <-chan struct{}) func(int, int) {
			machine := native.NewMachine[T](code)
			machine.Host, machine.Done = host, done
			return func(first, end int) { machine.Run(args, first, end-first) }
		}}
	}
	if twin, _ := kernels.Find[T](k.key()); twin.Twin != nil {
		return route[T]{lanes: 1, start: func(args *kernels.Args[T], _ hostFunction, _ <-chan struct{}) func(int, int) {
			return func(first, end int) {
				for block := first; block < end; block++ {
					twin.Twin(args, block)
				}
			}
		}}
	}
	k.code().Prepare(interpretedLanes)
	return route[T]{lanes: interpretedLanes, interpreted: true, start: func(args *kernels.Args[T], host hostFunction, _ <-chan struct{}) func(int, int) {
		machine := interp.NewMachine[T](k.code(), interpretedLanes)
		machine.Host = host
		return func(first, end int) {
			for ; first < end; first += interpretedLanes {
				machine.Run(args, first, min(interpretedLanes, end-first))
			}
		}
	}}
}

func (b *goBackend[T]) route(k *kernel, count, workers int) route[T] {
	s := b.s
	defer s.building()()
	if s.Serial {
		return newRoute[T](k, true, 1)
	}
	tooLong := slices.ContainsFunc(s.memory[:], func(buffer []T) bool { return len(buffer) > native.MostWords })
	return newRoute[T](k, tooLong || !nativeLanesPay(s.Plan, count), interpreterLanes(s.Plan, count, workers))
}

func (b *goBackend[T]) launch(ctx context.Context, k *kernel, count int, backwards bool) error {
	s := b.s
	workers := s.tuning.workersFor(s.Plan, s.nodes)
	r := b.route(k, count, workers)
	lanes := r.lanes
	s.interpreted = s.interpreted || r.interpreted
	share := lanes * max(1, min(rowsPerShare/s.longest, count/(sharesPerWorker*workers))/lanes)
	if backwards {
		share = 1
	}
	words := (k.Scratch(s.longest)*lanes + 15) &^ 15
	workers = min(workers, (count+share-1)/share)
	memory := s.own(scratch, words*workers)
	var started atomic.Int64
	return parallel.Ranges(ctx, count, share, workers == 1, func() (func(int, int), func()) {
		var own []T
		if worker := int(started.Add(1)) - 1; worker < workers {
			own = memory[worker*words:][:words]
		} else { // GOMAXPROCS has just grown
			own = make([]T, words)
		}
		run := r.start(&kernels.Args[T]{
			Blocks: s.table, Constants: s.memory[constants], Slots: s.memory[slots], Reports: s.memory[reports],
			Scratch: own, Streams: s.memory[:plan.Streams],
		}, s.newHost(), ctx.Done())
		if backwards {
			return func(first, end int) { run(count-end, count-first) }, nil
		}
		return run, nil
	})
}

// combiner returns a function that makes the operator for one goroutine.
func combiner[T kernels.Float](ctx context.Context, operator *kernel) func() func(a, b, out []T) {
	return func() func(a, b, out []T) {
		args := &kernels.Args[T]{Scratch: make([]T, operator.ScratchWords), Streams: make([][]T, 3)}
		done := ctx.Done()
		run := newRoute[T](operator, true, 1).start(args, nil, done)
		return func(a, b, out []T) {
			select {
			case <-done:
			default:
				args.Streams[0], args.Streams[1], args.Streams[2] = a, b, out
				run(0, 1)
			}
		}
	}
}

func (b *goBackend[T]) scan(ctx context.Context, operator *kernel, firstSlot int, reverse bool) error {
	s, words := b.s, operator.SlotWords
	scan.Run(s.memory[slots][firstSlot*words:][:s.scanned*words], words, s.layout.segments, reverse, s.Serial, combiner[T](ctx, operator))
	return ctx.Err()
}

// Fold combines elements in order, in pairs.
func (e *Engine) Fold(ctx context.Context, system *sde.System, elements ...chain.Element) (chain.Element, error) {
	s := &session[float64]{compiled: e.compiled(system, plan.Settings{Bits: 64, Pairs: true})}
	operator := s.kernels[gen.Combine]()
	s.memory[slots] = make([]float64, len(elements)*operator.SlotWords)
	for i, element := range elements {
		s.setElement(i, element)
	}
	scan.Run(s.memory[slots], operator.SlotWords, nil, false, true, combiner[float64](ctx, operator))
	return s.element(len(elements) - 1), ctx.Err()
}
