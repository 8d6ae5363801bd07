package engine

import (
	"cmp"
	"context"
	"slices"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
)

// fillData gives the kernels the inputs and the time, if they have formulas of them.
func (s *session[T]) fillData(ctx context.Context) {
	l := s.Timeline
	reads := func(kinds ...plan.DatumKind) bool {
		return slices.ContainsFunc(s.Data, func(d plan.Datum) bool { return slices.Contains(kinds, d.Kind) })
	}
	if reads(plan.NodeInput, plan.StepInput) {
		s.input(ctx, plan.Inputs, l.NodeInputs())
	}
	if !reads(plan.NodeTime, plan.StepTime, plan.StepMiddle, plan.NearTime) && (!s.Follows || !l.System.VariesInTime()) {
		return
	}
	words := s.ClockWords()
	clock := s.own(plan.Clock, l.Len()*words)
	s.memory[plan.Clock] = clock
	_ = parallel.Rows(ctx, l.Len(), func(first, end int) {
		for series := l.SeriesOf(first); first < end; series++ {
			for until := min(end, l.Starts[series+1]); first < until; first++ {
				if clock[first*words] = T(l.Origins[series] + l.Times[first]); s.Magnus {
					clock[first*words+1] = T(l.Side(first))
				}
			}
		}
	})
}

func (s *session[T]) fillPushes(ctx context.Context) {
	if !s.Scaled() || s.Pushes == nil {
		s.input(ctx, plan.Pushes, s.Pushes)
		return
	}
	words := s.streamWords(plan.Pushes)
	scaled := s.own(plan.Pushes, len(s.Pushes)*words)
	s.memory[plan.Pushes] = scaled
	_ = parallel.Rows(ctx, s.Timeline.Len(), func(first, end int) {
		for i, unit := range s.Units.State {
			for k := first*s.States + i; k < end*s.States; k += s.States {
				put(scaled, words, k, s.Pushes[k]/unit, 0)
			}
		}
	})
}

// survey checks the formulas of the data before any other kernel relies on them, and raises the session's
// numbers to bounds on them. It runs on the host, which needs the result and has the data already.
func (s *session[T]) survey(ctx context.Context) error {
	if len(s.Data) == 0 {
		return nil
	}
	s.fillConstants()
	if err := (&goBackend[T]{onHost[T]{s}}).launch(ctx, s.kernel(gen.Survey), s.count, false); err != nil {
		return err
	}
	var suspects []int
	for _, b := range s.Bounded {
		s.numbers[b.Quantity][b.Index] = 0
	}
	for block := range s.count {
		if s.reportWord(block, plan.Doubt) != 0 {
			suspects = append(suspects, block)
		}
		for i, b := range s.Bounded {
			if size := s.reportWord(block, plan.FirstBound+i); size-size == 0 { // or its series has a fault
				s.numbers[b.Quantity][b.Index] = max(s.numbers[b.Quantity][b.Index], size)
			}
		}
	}
	return s.explain(ctx, suspects)
}

func (s *session[T]) reportWord(block, word int) float64 {
	return get(s.memory[reports], s.Words(), block*s.ReportWords()+word)
}

// explain evaluates the model on the host through some blocks, and keeps each series' first failure.
func (s *session[T]) explain(ctx context.Context, blocks []int) error {
	if len(blocks) == 0 {
		return nil
	}
	l, faults := s.Timeline, make([]error, len(blocks))
	err := parallel.Ranges(ctx, len(blocks), 1, false, func() (func(int, int), func()) {
		r := s.newReader()
		r.Stateless = s.Iterated
		return func(k, _ int) {
			start := s.field(blocks[k], ir.Start)
			faults[k] = r.Fault(start, start+s.field(blocks[k], ir.Length))
		}, nil
	})
	if s.errors == nil {
		s.errors = make([]error, l.Series())
	}
	for k, block := range blocks {
		series := s.layout.segments[block]
		s.errors[series] = cmp.Or(s.errors[series], faults[k])
	}
	return err
}

// redraw gives a Perturbed plan new numbers, which are in float64.
func (s *session[T]) redraw(ctx context.Context) error {
	if !s.Perturbed {
		return nil
	}
	if err := s.replace(plan.Draws, slots); err != nil {
		return err
	}
	s.memory[plan.Draws] = s.own(plan.Draws, s.Timeline.Len()*s.DrawWords())
	s.setElement(startSlot, s.Draw(ctx, any(s.memory[plan.Draws]).([]float64), s.Start))
	return ctx.Err()
}
