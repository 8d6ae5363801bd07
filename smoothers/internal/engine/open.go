package engine

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/native"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/kernels"
)

// Open prepares a task, in Go if it does not suit the engine's device. For an iterated model, the task's Means is the first proposed path.
func (e *Engine) Open(ctx context.Context, task Task) (Session, error) {
	if task.Settings.Bits == 32 {
		return open[float32](ctx, e, task)
	}
	return open[float64](ctx, e, task)
}

func open[T kernels.Float](ctx context.Context, e *Engine, task Task) (Session, error) {
	began := time.Now()
	s, err := newSession[T](ctx, e, task)
	if reason, declined := errors.AsType[unsuited](err); declined {
		waited := time.Since(began)
		if s, err = newSession[T](ctx, e.host, task); err == nil {
			s.note, s.built = "ran in Go: "+reason.Error(), s.built+waited
		}
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func newSession[T kernels.Float](ctx context.Context, e *Engine, task Task) (_ *session[T], err error) {
	began := time.Now()
	if e.device != nil {
		if task.Settings, err = e.admit(task); err != nil {
			return nil, err
		}
	}
	s := &session[T]{Task: task, engine: e, compiled: e.compiled(task.Timeline.System, task.Settings), workspace: newWorkspace[T]()}
	s.backend = &goBackend[T]{onHost[T]{s}}
	if task.Ahead != "" { // generated on another core, while this one does the rest
		var ahead parallel.Group // not waited for, since whoever uses the kernel meets any panic again
		s.started.Do(func() { ahead.Go(func() { s.kernels[task.Ahead]().key() }) })
	}
	if e.device == nil && !task.Settings.Follows && native.Best() == native.None {
		reduce, _ := kernels.Find[T](s.kernels[gen.Reduce]().key())
		s.twins = reduce.Twin != nil && !s.Settings.Covariances // which changes the other kernels, but not that one
	}
	s.built = time.Since(began)
	if s.tuning = e.tuning(s.Plan, task.Serial, s.twins); s.Follows {
		s.tuning = s.tuning.following()
	}
	if err := s.start(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *session[T]) start(ctx context.Context) error {
	if err := s.cutBlocks(ctx); err != nil {
		return err
	}
	onDevice, _ := s.backend.(*deviceBackend[T])
	if onDevice != nil {
		if err := s.prepare(ctx); err != nil {
			return err
		}
	}
	err := s.fill(ctx)
	if err == nil && onDevice != nil {
		if err = onDevice.settleIn(); onDevice.window > 0 {
			s.note = "ran in chunks: the data do not fit in the device's memory"
		}
	}
	if err == nil && s.Matrices != nil {
		err = s.Carrier.unload(*s.Matrices)
	}
	return err
}

// cutBlocks chooses the size of a block, and lays them out.
func (s *session[T]) cutBlocks(ctx context.Context) (err error) {
	nodes, mostRows, onDevice := s.Timeline.Len(), math.MaxInt, s.engine.device != nil
	if onDevice {
		if mostRows, err = s.examine(ctx); err != nil {
			return err
		}
	}
	crowded := s.joinsCrowd(s.Plan) && nodes <= mostRows
	switch s.blockSize = s.BlockSize; {
	case crowded && s.engine.optional:
		return unsuitedf("short series that share their launches would be copied to the device for each")
	case crowded:
		s.blockSize = nodes
	case s.Follows && s.Sequential:
		s.blockSize = s.tuning.trackBlockSize(nodes)
	case s.blockSize == 0:
		s.blockSize = s.tuning.blockSize(s.Plan, nodes)
	}
	if onDevice && !crowded {
		if s.blockSize, err = s.boundBlockSize(s.blockSize, mostRows); err != nil {
			return err
		}
	}
	horizon := func(int) int { return nodes }
	if s.Iterated {
		horizon = s.Timeline.Horizon
	}
	s.lay(cut(s.Timeline.Starts, horizon, min(s.blockSize, nodes), s.End != nil, s.Sequential, s.blocks, s.workspace.segments))
	if crowded {
		s.backend = member[T]{onHost[T]{s}}
	}
	return nil
}

// lay gives the session its blocks, and the backend of its engine.
func (s *session[T]) lay(l layout) {
	s.layout, s.blocks, s.workspace.segments = l, l.table, l.segments
	if s.backend = (&goBackend[T]{onHost[T]{s}}); s.engine.device != nil {
		s.backend = &deviceBackend[T]{Device: s.engine.device, session: s}
	}
}
