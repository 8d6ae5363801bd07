package engine

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// fill gives the kernels their memory, with everything that the host computes in it.
func (s *session[T]) fill(ctx context.Context) error {
	l, words := s.Timeline, s.Words()
	s.memory[slots] = s.own(slots, s.slots()*s.SlotWords*words)
	s.memory[reports] = s.own(reports, s.scanned*s.ReportWords()*words)
	identity := Identity(s.States)
	copy(identity.B, s.Units.Origin)
	s.setElement(identitySlot, identity)
	s.setElement(startSlot, s.Start)
	if s.End != nil {
		s.setElement(firstPrefix+s.count, *s.End)
		s.setElement(s.firstSuffix()+s.count, *s.End)
	}
	s.output(plan.Means, s.Means, s.States)
	s.output(plan.SDs, s.SDs, s.States)
	if s.Settings.Covariances {
		s.memory[plan.Covariances] = s.own(plan.Covariances, l.Len()*s.CovarianceWords)
	}
	if s.Iterated {
		s.input(ctx, plan.Means, s.Means)
		s.memory[plan.Path] = s.own(plan.Path, l.Len()*s.States)
	}
	s.input(ctx, plan.Weights, l.Weights)
	s.fillTimes(ctx)
	s.fillValues(ctx)
	reader := s.newReader()
	reader.Constants()
	reader.hoist(0, true)
	reader.hoist(0, false)
	s.numbers = reader.Numbers
	s.Units.scale(s.numbers, true)
	s.Units.scale(s.numbers, false)
	if err := s.fillColumns(ctx, nil); err != nil {
		return err
	}
	gen.FillSeries(s.Plan, s.numbers, l.TypicalStep()/s.Units.time())
	s.numbers[plan.Penalty], s.numbers[plan.PriorMean] = s.Penalty, l.System.PriorMean
	s.numbers[plan.PriorCovariance] = slices.Clone(l.System.PriorCovariance)
	for k, covariance := range l.System.PriorCovariance {
		if math.IsInf(covariance, 1) {
			s.numbers[plan.PriorCovariance][k] = 0
		}
	}
	s.fillConstants()
	return ctx.Err()
}

// streamWords returns the words that a stream has for each number.
func (s *session[T]) streamWords(stream int) int {
	if s.Paired(stream) {
		return 2
	}
	return 1
}

func (s *session[T]) output(stream int, table []float64, width int) {
	if same, ok := inPlace[T](table); ok {
		s.memory[stream] = same
	} else if table != nil {
		s.memory[stream] = s.own(stream, s.Timeline.Len()*width*s.streamWords(stream))
	}
}

// input gives a stream the host's table. Like the other fillers it stops early
// if ctx ends, which fill then reports.
func (s *session[T]) input(ctx context.Context, stream int, table []float64) {
	if same, ok := inPlace[T](table); ok {
		s.memory[stream] = same
		return
	}
	words := s.streamWords(stream)
	narrow := s.own(stream, len(table)*words)
	s.memory[stream] = narrow
	_ = parallel.Rows(ctx, len(table), func(first, end int) {
		for k := first; k < end; k++ {
			put(narrow, words, k, table[k], 0)
		}
	})
}

func (s *session[T]) fillTimes(ctx context.Context) {
	l := s.Timeline
	if !s.Lengths {
		s.input(ctx, plan.Times, l.Times)
		return
	}
	words, perUnit := s.streamWords(plan.Times), 1/s.Units.time()
	lengths := s.own(plan.Times, l.Len()*words)
	s.memory[plan.Times] = lengths
	put(lengths, words, 0, 0, 0)
	_ = parallel.Rows(ctx, l.Len(), func(first, end int) {
		for node := max(first, 1); node < end; node++ {
			put(lengths, words, node, l.Length(node)*perUnit, 0)
		}
	})
}

func (s *session[T]) fillValues(ctx context.Context) {
	l := s.Timeline
	if !s.Scaled() {
		s.input(ctx, plan.Values, l.Values)
		return
	}
	m, words, varies := s.Measurements, s.streamWords(plan.Values), l.System.Measure.Time || l.System.Measure.Inputs
	values := s.own(plan.Values, len(l.Values)*words)
	s.memory[plan.Values], s.logUnits = values, make([]float64, l.Series())
	_ = parallel.Ranges(ctx, l.Len(), 1<<14, false, func() (func(int, int), func()) {
		reader, offsets := l.NewReader(), make([]float64, m)
		reader.Constants()
		s.Units.offsets(offsets, reader.Numbers)
		return func(first, end int) {
			for node := first; node < end; node++ {
				if varies {
					_ = reader.Node(node) // the series was validated
					s.Units.offsets(offsets, reader.Numbers)
				}
				for j, offset := range offsets {
					put(values, words, node*m+j, (l.Values[node*m+j]-offset)/s.Units.Measurement[j], 0)
				}
			}
		}, nil
	})
	for series := range s.logUnits {
		for j, unit := range s.Units.Measurement {
			present := 0
			for node := l.Starts[series]; node < l.Starts[series+1]; node++ {
				if !math.IsNaN(l.Values[node*m+j]) {
					present++
				}
			}
			s.logUnits[series] += 2 * math.Log(unit) * float64(present)
		}
	}
}

func (s *session[T]) fillConstants() {
	s.memory[constants] = s.own(constants, len(s.Constants)*s.Words())
	for i, source := range s.Constants {
		low := 0.0
		if source.Quantity == plan.Terms {
			low = s.numbers[plan.TermsLow][source.Index]
		}
		put(s.memory[constants], s.Words(), i, s.numbers[source.Quantity][source.Index], low)
	}
}

// reader also evaluates what a plan has hoisted out of the model's expressions.
type reader struct {
	*nodes.Reader
	parameters []float64
	step, node *expr.Machine
}

func (s *session[T]) newReader() reader {
	r := reader{Reader: s.Timeline.NewReader(), parameters: s.Timeline.System.Values}
	r.Observed, r.Affine = s.Continuous, !s.Collocated
	r.Diverges = s.Collocated && !s.Energy && s.Timeline.System.Symbolic == nil && s.Timeline.System.Drift.Nonlinear
	r.Numbers[plan.StepHoisted], r.Numbers[plan.NodeHoisted] = make([]float64, len(s.StepHoisted)), make([]float64, len(s.NodeHoisted))
	if s.Iterated {
		r.step, r.node = expr.Compile(s.StepHoisted).NewMachine(), expr.Compile(s.NodeHoisted).NewMachine()
	}
	return r
}

func (r reader) hoist(node int, step bool) {
	if r.step == nil {
		return
	}
	machine, q, at := r.node, plan.NodeHoisted, r.NodePoint(node)
	if step {
		if machine, q = r.step, plan.StepHoisted; node > 0 {
			at = r.StepPoint(node)
		}
	}
	machine.Eval(r.Numbers[q], at.X, at.U, r.parameters, at.T)
}

// linearise evaluates a model made of Go functions along the path.
func (s *session[T]) linearise(ctx context.Context) error {
	if err := s.reclaim(plan.Path, plan.Coefficients); err != nil {
		return err
	}
	path := make([]float64, len(s.memory[plan.Path]))
	for k, value := range s.memory[plan.Path] {
		path[k] = float64(value)
	}
	return s.fillColumns(ctx, path)
}

// fillColumns evaluates the coefficients that vary, and raises the session's
// numbers to bounds on them. With no path it leaves out those that need one.
func (s *session[T]) fillColumns(ctx context.Context, path []float64) error {
	l, width, words := s.Timeline, len(s.Columns), s.streamWords(plan.Coefficients)
	if width == 0 {
		return nil
	}
	columns := s.own(plan.Coefficients, l.Len()*width*words)
	s.memory[plan.Coefficients], s.errors = columns, make([]error, l.Series())
	ofStep := func(c plan.Source) bool { return c.Quantity < plan.Measure }
	steps := slices.ContainsFunc(s.Columns, ofStep)
	measures := slices.ContainsFunc(s.Columns, func(c plan.Source) bool { return !ofStep(c) })
	failedAt, bounds := make([]int, l.Series()), make([]float64, width)
	var mutex sync.Mutex
	err := parallel.Ranges(ctx, l.Len(), 1<<11, false, func() (func(int, int), func()) {
		r, largest := s.newReader(), make([]float64, width)
		r.Path, r.Stateless = path, s.Iterated && path == nil
		work := func(first, end int) {
			for node := first; node < end; node++ {
				stepped := steps && !r.Starts(node) && l.Length(node) > 0
				measured := measures && r.Measured(node)
				err := s.evaluate(r, node, stepped, measured)
				for i, c := range s.Columns {
					value := 0.0
					if err == nil && (ofStep(c) && stepped || !ofStep(c) && measured) {
						value = r.Numbers[c.Quantity][c.Index]
					}
					largest[i] = max(largest[i], math.Abs(value))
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
				bounds[i] = max(bounds[i], value)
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
	return err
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
