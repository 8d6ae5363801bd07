package engine

import (
	"context"
	"sync/atomic"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/interp"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/scan"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/kernels"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
)

// goBackend runs a kernel's compiled twin if there is one, and otherwise interprets it.
type goBackend[T kernels.Float] struct{ s *session[T] }

// runner returns the function that runs a kernel on a range of at most lanes blocks.
func runner[T kernels.Float](k *kernel, args *kernels.Args[T], lanes int, host func(int, int, []float64)) func(first, end int) {
	if twin, ok := kernels.Find[T](k.key()); ok {
		return func(first, end int) {
			for block := first; block < end; block++ {
				twin.Twin(args, block)
			}
		}
	}
	machine := interp.NewMachine[T](k.code(), lanes)
	machine.Host = host
	return func(first, end int) { machine.Run(args, first, end-first) }
}

func (b *goBackend[T]) launch(ctx context.Context, k *kernel, count int, backwards bool) error {
	s := b.s
	workers := s.tuning.workersFor(s.Plan, s.Timeline.Len())
	lanes, share := 1, max(1, 1024/s.longest)
	stop := s.building()
	if _, twin := kernels.Find[T](k.key()); !twin {
		if !s.Serial && !s.Follows {
			lanes = interpreterLanes(s.Plan, count, workers)
		}
		k.code().Prepare(lanes)
		share = lanes
	}
	stop()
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
		run := runner(k, &kernels.Args[T]{
			Blocks: s.table, Constants: s.memory[constants], Slots: s.memory[slots], Reports: s.memory[reports],
			Scratch: own, Streams: s.memory[:plan.Streams],
		}, lanes, s.newHost())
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
		run, done := runner(operator, args, 1, nil), ctx.Done()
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

func (*goBackend[T]) reclaim(...int) error { return nil }

func (*goBackend[T]) swap() {}

func (*goBackend[T]) close() error { return nil }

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
