package engine

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// reader also evaluates what a plan has hoisted out of the model's expressions.
type reader struct {
	*nodes.Reader
	parameters []float64
	step, node *expr.Machine
}

func (s *session[T]) newReader() reader {
	r := reader{Reader: s.Timeline.NewReader(), parameters: s.Timeline.System.Values}
	r.Observed, r.Affine = s.Continuous, !s.Collocated
	r.Diverges = s.Collocated && !s.Energy && s.Opaque && !s.Follows && s.Timeline.System.Drift.Nonlinear
	r.Numbers[plan.StepHoisted], r.Numbers[plan.NodeHoisted] = make([]float64, len(s.StepHoisted)), make([]float64, len(s.NodeHoisted))
	r.step, r.node = s.hoisted[0].NewMachine(), s.hoisted[1].NewMachine()
	return r
}

func (r reader) hoist(node int, step bool) {
	machine, q, at := r.node, plan.NodeHoisted, r.NodePoint(node)
	if step {
		if machine, q = r.step, plan.StepHoisted; node > 0 {
			at = r.StepPoint(node)
		}
	}
	machine.Eval(r.Numbers[q], at.X, at.U, r.parameters, at.T)
}

// linearise brings up to date what depends on the path or on the last pass.
func (s *session[T]) linearise(ctx context.Context) error {
	if s.Tilted {
		if err := s.replace(plan.Pushes); err != nil {
			return err
		}
		s.fillPushes(ctx)
	}
	if !s.Opaque && !s.Settings.Shot {
		return nil
	}
	if err := errors.Join(s.view(plan.Path), s.replace(plan.Coefficients)); err != nil {
		return err
	}
	path, wide := any(s.memory[plan.Path]).([]float64)
	if !wide {
		path = widened(s.memory[plan.Path])
	}
	if s.Opaque {
		if _, err := s.fillColumns(ctx, path); err != nil {
			return err
		}
	}
	if !s.Settings.Shot {
		return nil
	}
	if err := s.Reshoot(ctx, path); err != nil {
		return err
	}
	return s.fillShotSteps(ctx)
}

// fillColumns evaluates the coefficients that vary, and raises the session's
// numbers to bounds on them. With no path it leaves out those that need one.
// It returns the integral over time of each column of the steps.
func (s *session[T]) fillColumns(ctx context.Context, path []float64) (integrals []float64, err error) {
	l, width, words := s.Timeline, len(s.Columns), s.streamWords(plan.Coefficients)
	if width == 0 {
		return nil, nil
	}
	columns := s.own(plan.Coefficients, l.Len()*width*words)
	s.memory[plan.Coefficients] = columns
	ofStep := func(c plan.Source) bool { return c.Quantity < plan.Measure }
	steps := slices.ContainsFunc(s.Columns, ofStep)
	ofNode := func(c plan.Source) bool { return !ofStep(c) && c.Quantity != plan.Shot }
	measures := slices.ContainsFunc(s.Columns, ofNode)
	if !steps && !measures {
		return nil, nil
	}
	s.errors = make([]error, l.Series())
	failedAt, bounds := make([]int, l.Series()), make([]float64, width)
	integrals = make([]float64, width)
	var mutex sync.Mutex
	err = parallel.Ranges(ctx, l.Len(), 1<<11, false, func() (func(int, int), func()) {
		r, largest, sums := s.newReader(), make([]float64, width), make([]float64, width)
		r.Path, r.Stateless = path, s.Iterated && path == nil
		work := func(first, end int) {
			for node := first; node < end; node++ {
				stepped := steps && !r.Starts(node) && l.Length(node) > 0
				measured := measures && l.Measured(node)
				err, length := s.evaluate(r, node, stepped, measured), 0.0
				if stepped {
					length = l.Length(node)
				}
				for i, c := range s.Columns {
					value := 0.0
					if err == nil && (ofStep(c) && stepped || ofNode(c) && measured) {
						value = r.Numbers[c.Quantity][c.Index]
					}
					largest[i], sums[i] = max(largest[i], math.Abs(value)), sums[i]+value*length
					put(columns, words, node*width+i, value, 0)
				}
				if err != nil {
					mutex.Lock()
					if series := l.SeriesOf(node); s.errors[series] == nil || node < failedAt[series] {
						s.errors[series], failedAt[series] = err, node
					}
					mutex.Unlock()
				}
			}
		}
		return work, func() {
			mutex.Lock()
			defer mutex.Unlock()
			for i, value := range largest {
				bounds[i], integrals[i] = max(bounds[i], value), integrals[i]+sums[i]
			}
		}
	})
	for i, c := range s.Columns {
		if n := s.States; path == nil && (c.Quantity == plan.F || c.Quantity == plan.Q || c.Quantity == plan.G) {
			s.numbers[c.Quantity][c.Index] = bounds[i]
			if c.Quantity != plan.F {
				s.numbers[c.Quantity][c.Index%n*n+c.Index/n] = bounds[i]
			}
		}
	}
	return integrals, err
}

func (s *session[T]) evaluate(r reader, node int, stepped, measured bool) error {
	if stepped {
		if err := r.Step(node); err != nil {
			return err
		}
		r.hoist(node, true)
		s.Units.scale(r.Numbers, true)
	}
	if measured {
		if err := r.Node(node); err != nil {
			return err
		}
		r.hoist(node, false)
		s.Units.scale(r.Numbers, false)
	}
	return nil
}

// fillShotSteps copies those entries of the steps that can be other than zero into the coefficients.
func (s *session[T]) fillShotSteps(ctx context.Context) error {
	width, stride := len(s.Columns), len(s.ShotSteps)/s.Timeline.Len()
	return parallel.Rows(ctx, s.Timeline.Len(), func(first, end int) {
		for i, c := range s.Columns {
			for node := first; node < end && c.Quantity == plan.Shot; node++ {
				s.memory[plan.Coefficients][node*width+i] = T(s.ShotSteps[node*stride+c.Index])
			}
		}
	})
}

// newHost returns what answers a kernel's calls to a model's Go functions. What
// they refuse becomes NaN, for the caller to explain.
func (s *session[T]) newHost() func(function, node int, numbers []float64) {
	if !s.Opaque || !s.Follows {
		return nil
	}
	r, n := s.Timeline.NewReader(), s.States
	return func(function, node int, numbers []float64) {
		var err error
		switch function {
		case plan.CallMeasure:
			err = r.NodeAt(node, numbers[:n])
			copy(numbers[copy(numbers, r.Numbers[plan.Measure]):], r.Numbers[plan.H])
		case plan.CallDrift:
			err = r.DriftAt(node, numbers[:n], numbers[n])
			copy(numbers[copy(numbers, r.Numbers[plan.Drift]):], r.Numbers[plan.F])
		default:
			err = r.DiffusionAt(node, numbers[n])
			copy(numbers[n:], r.Numbers[plan.Q])
		}
		for i := 0; err != nil && i < len(numbers); i++ {
			numbers[i] = math.NaN()
		}
	}
}
