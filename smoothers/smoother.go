package smoothers

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/profile"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
)

var (
	// ErrSomeSeries says that the Errors of a BatchEstimate are not all nil.
	ErrSomeSeries = errors.New("some series failed")
	// ErrClosed says that a Smoother was used after Close.
	ErrClosed = errors.New("the smoother is closed")
)

// Smoother estimates the states of one model. It is safe for concurrent use.
type Smoother struct {
	model   *models.Model
	system  *sde.System
	options Options
	devices *engine.Devices

	mutex  sync.Mutex
	closed bool
	// calls counts those that are running, so that Close waits for them.
	calls sync.WaitGroup
}

// New returns a smoother for the model. Nil options mean the defaults.
func New(model *models.Model, options *Options) (*Smoother, error) {
	s, err := newSmoother(model, options)
	if err != nil {
		return nil, err
	}
	if s.devices, err = engine.OpenDevices(s.options.Device, s.options.Precision); err != nil {
		return nil, err
	}
	return s, nil
}

func newSmoother(model *models.Model, options *Options) (*Smoother, error) {
	if model == nil || (*sde.Handle)(model).System() == nil {
		return nil, &core.ModelError{Reason: "there is no model"}
	}
	s := &Smoother{model: model, system: (*sde.Handle)(model).System()}
	if options != nil {
		s.options = *options
	}
	return s, s.options.complete()
}

// WithModel returns a smoother for another model that shares the options, the
// device and the compiled kernels of s. Each of the two must be closed.
func (s *Smoother) WithModel(model *models.Model) (*Smoother, error) {
	other, err := newSmoother(model, &s.options)
	if err == nil {
		err = s.enter()
	}
	if err != nil {
		return nil, err
	}
	defer s.calls.Done()
	other.devices = s.devices.Share()
	return other, nil
}

// Close waits for running calls, then frees the device. Closing again does nothing.
func (s *Smoother) Close() error {
	s.mutex.Lock()
	again := s.closed
	s.closed = true
	s.mutex.Unlock()
	if s.calls.Wait(); again {
		return nil
	}
	return s.devices.Release()
}

func (s *Smoother) enter() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.closed {
		return ErrClosed
	}
	s.calls.Add(1)
	return nil
}

// use runs work unless the smoother is closed, and times it for the summary if there is one.
func (s *Smoother) use(ctx context.Context, summary *core.Summary, work func() error) error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.calls.Done()
	if err := ctx.Err(); err != nil {
		return err
	}
	began := time.Now()
	err := s.profiled(ctx, work)
	if summary != nil {
		s.solver().Time(summary, began)
	}
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

func (s *Smoother) profiled(ctx context.Context, work func() error) (err error) {
	dst := profile.Wanted(ctx)
	if dst == nil || s.devices.Named == nil {
		return work()
	}
	stop := s.devices.Named.Profile()
	failure := work()
	*dst, err = stop()
	return cmp.Or(failure, err)
}
