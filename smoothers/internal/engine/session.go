package engine

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/device"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/kernels"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
)

type session[T kernels.Float] struct {
	Task
	*compiled
	*workspace[T]
	layout
	backend[T]
	tuning tuning
	// memory is what the kernels see: the host's own tables where possible.
	memory  [buffers][]T
	numbers *plan.Numbers
	errors  []error
	// logUnits is, for each series, what scaling took from the sum of the logarithms of variances.
	logUnits  []float64
	blockSize int
	built     time.Duration
	engine    *Engine
	// runs has the sessions that scan the prefixes and the suffixes in lanes. In those, below holds the elements.
	runs  [2]*session[T]
	below backend[T]
	// twins says that they take the place of the interpreter, and interpreted that some kernel has run on it.
	twins, interpreted bool
	// joint says that it launches for a crowd, whose members give all the slots.
	joint bool
	probe device.Probe
	// note says why the task is not run as it would usually be.
	note string
}

func (s *session[T]) Describe(summary *core.Summary) {
	summary.Device, summary.Compiled = s.engine.Name(), s.engine.device == nil && (s.twins || !s.interpreted)
	summary.Precision, summary.Extended, summary.Sequential = s.Bits, s.Pairs, s.Serial
	summary.BlockSize, summary.Nodes = s.blockSize, s.Timeline.Len()
	if s.note != "" && !slices.Contains(summary.Retries, s.note) {
		summary.Retries = append(summary.Retries, s.note)
	}
	summary.Build += s.built
	s.built = 0
}

func (s *session[T]) Close() error {
	err := s.close()
	for _, run := range s.runs {
		if run != nil {
			err = errors.Join(err, run.Close())
		}
	}
	pool[T]().Put(s.workspace)
	return err
}

// building counts the time until the function returned is called as time spent compiling.
func (s *session[T]) building() func() {
	began := time.Now()
	return func() { s.built += time.Since(began) }
}

func (s *session[T]) kernel(job gen.Job) *kernel {
	defer s.building()()
	return s.kernels[job]()
}

func (s *session[T]) swapPaths() {
	s.memory[plan.Path], s.memory[plan.Means] = s.memory[plan.Means], s.memory[plan.Path]
	s.swap()
}

func (s *session[T]) Reduce(ctx context.Context) ([]Report, error) {
	if err := s.redraw(ctx); err != nil {
		return nil, err
	}
	if !s.Iterated {
		return nil, s.launch(ctx, s.kernel(gen.Reduce), s.count, false)
	}
	s.swapPaths()
	defer s.swapPaths()
	if err := s.linearise(ctx); err != nil {
		return nil, err
	}
	if err := s.launch(ctx, s.kernel(gen.Reduce), s.count, false); err != nil {
		return nil, err
	}
	return s.read(ctx, false)
}

// scanElements leaves whole elements.
func (s *session[T]) scanElements(ctx context.Context, firstSlot int, reverse bool) error {
	if s.Sequential || s.scanned == s.series {
		return nil
	}
	return s.scan(ctx, s.kernel(s.combiner()), firstSlot, reverse)
}

func (s *session[T]) Filter(ctx context.Context) ([]Report, error) {
	return s.forwards(ctx, gen.Filter)
}

func (s *session[T]) Likelihood(ctx context.Context) ([]Report, error) {
	if s.twins {
		return s.Filter(ctx)
	}
	return s.forwards(ctx, gen.Likelihood)
}

func (s *session[T]) forwards(ctx context.Context, job gen.Job) ([]Report, error) {
	if err := s.scanFor(ctx, gen.Spread); err != nil {
		return nil, err
	}
	return s.Apply(ctx, job)
}

func (s *session[T]) Apply(ctx context.Context, job gen.Job) ([]Report, error) {
	if s.Follows { // these keep only some of the reports
		clear(s.memory[reports])
	}
	var err error
	if job == gen.ExtendedFilter && !s.Serial && s.count > 1 {
		err = s.filterInTracks(ctx)
	} else {
		err = s.launch(ctx, s.kernel(job), s.count, false)
	}
	if err != nil {
		return nil, err
	}
	return s.read(ctx, true)
}

func (s *session[T]) Smooth(ctx context.Context) ([]Report, error) {
	if s.Iterated {
		s.swapPaths()
	}
	prefixes := func() error { return s.scanFor(ctx, gen.Spread) }
	suffixes := func() error {
		return s.scanFor(ctx, map[bool]gen.Job{false: gen.SpreadMaps, true: gen.SpreadBack}[s.TwoFilter])
	}
	maps := func() error {
		if s.Sequential || s.scanned == s.series {
			return nil
		}
		return s.launch(ctx, s.kernel(gen.Maps), s.scanned, false)
	}
	expand := func() error { return s.launch(ctx, s.kernel(gen.Smooth), s.count, s.Sequential) }
	steps := []func() error{prefixes, maps, suffixes, expand}
	if s.TwoFilter {
		steps = []func() error{prefixes, suffixes, maps, expand}
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return s.read(ctx, true)
}

func (s *session[T]) Span(ctx context.Context) (prefix, suffix chain.Element, err error) {
	if err = s.scanElements(ctx, firstPrefix, false); err != nil {
		return prefix, suffix, err
	}
	if err = s.scanElements(ctx, s.firstSuffix(), true); err != nil {
		return prefix, suffix, err
	}
	if prefix, err = s.Last(); err != nil {
		return prefix, suffix, err
	}
	for _, err := range s.errors {
		if err != nil {
			return prefix, suffix, err
		}
	}
	if s.Sequential {
		return prefix, prefix, nil
	}
	err = s.viewSlot(s.firstSuffix())
	return prefix, s.element(s.firstSuffix()), err
}

func (s *session[T]) Last() (chain.Element, error) {
	err := s.viewSlot(firstPrefix + s.count - 1)
	return s.element(firstPrefix + s.count - 1), err
}

func (s *session[T]) Blend(ctx context.Context, factor float64) error {
	if err := s.replace(constants, slots); err != nil {
		return err
	}
	s.numbers[plan.Blend][0] = factor
	s.fillConstants()
	return s.launch(ctx, s.kernel(gen.Blend), s.count, false)
}

func (s *session[T]) SetCaution(level int) error {
	if err := s.replace(constants, slots); err != nil {
		return err
	}
	s.numbers[plan.Caution][0] = float64(level)
	s.fillConstants()
	return nil
}

func (s *session[T]) Reject() { s.swapPaths() }

func (s *session[T]) Proposed() ([]float64, error) {
	err := s.view(plan.Means)
	return widened(s.memory[plan.Means]), err
}

func (s *session[T]) Look() ([]float64, error) {
	if same, wide := any(s.memory[plan.Means]).([]float64); wide {
		return same, s.view(plan.Means)
	}
	return s.Proposed()
}

func (s *session[T]) Save() (restore func() error, err error) {
	err = s.view(plan.Path, plan.Means)
	current, proposed := slices.Clone(s.memory[plan.Path]), slices.Clone(s.memory[plan.Means])
	return func() error {
		err := s.replace(plan.Path, plan.Means)
		copy(s.memory[plan.Path], current)
		copy(s.memory[plan.Means], proposed)
		return err
	}, err
}

func (s *session[T]) SetProposed(path []float64) error {
	err := s.replace(plan.Means)
	for k, value := range path {
		s.memory[plan.Means][k] = T(value)
	}
	return err
}
