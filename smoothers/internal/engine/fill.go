package engine

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
)

// fill gives the kernels their memory, with everything that the host computes in it.
func (s *session[T]) fill(ctx context.Context) error {
	l, words := s.Timeline, s.Words()
	s.memory[slots] = s.own(slots, s.slots()*s.SlotWords*words)
	s.memory[reports] = s.own(reports, s.scanned*s.ReportWords()*words)
	identity := chain.Identity(s.States)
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
		s.output(plan.Covariances, s.Covariances, s.States*s.States)
	}
	s.fillMatrices()
	if s.Follows {
		s.input(ctx, plan.Path, s.Path)
	} else if s.Iterated {
		s.input(ctx, plan.Means, s.Means)
		s.memory[plan.Path] = s.own(plan.Path, l.Len()*s.States)
	}
	s.input(ctx, plan.Weights, l.Weights)
	s.fillTimes(ctx)
	s.fillValues(ctx)
	s.fillData(ctx)
	s.fillPushes(ctx)
	reader := s.newReader()
	reader.Constants()
	reader.hoist(0, true)
	reader.hoist(0, false)
	s.numbers = reader.Numbers
	s.Units.scale(s.numbers, true)
	s.Units.scale(s.numbers, false)
	first := *s.numbers
	first[plan.F], first[plan.Q], first[plan.G] = slices.Clone(first[plan.F]), slices.Clone(first[plan.Q]), slices.Clone(first[plan.G])
	integrals, err := s.fillColumns(ctx, nil)
	if err != nil {
		return err
	}
	if err := s.survey(ctx); err != nil {
		return err
	}
	if s.Continuous {
		s.numbers[plan.Recall] = s.recalls(&first, integrals)
	}
	s.numbers[plan.Memory], s.numbers[plan.Floor] = s.Memory, make([]float64, s.States)
	for i, floor := range s.Floor {
		s.numbers[plan.Floor][i] = floor * s.Units.state(i) * s.Units.state(i)
	}
	gen.FillSeries(s.Plan, s.numbers, l.TypicalStep()/s.Units.time())
	s.numbers[plan.Caution][0] = float64(s.Caution)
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

// recalls returns how long each part's filter remembers, which is at most a whole series. V has
// the model at the first node. Where G varies, as when cells are missing, its mean takes its place.
func (s *session[T]) recalls(v *plan.Numbers, integrals []float64) []float64 {
	l, n, longest, total := s.Timeline, s.States, 0.0, 0.0
	for series := range l.Series() {
		if first, end := l.Starts[series], l.Starts[series+1]; first < end {
			span := l.Times[end-1] - l.Times[first]
			longest, total = max(longest, span), total+span
		}
	}
	for i, integral := range integrals {
		if c := s.Columns[i]; c.Quantity == plan.G {
			v[plan.G][c.Index], v[plan.G][c.Index%n*n+c.Index/n] = integral/total, integral/total
		}
	}
	recalls := make([]float64, len(s.Parts))
	for i, part := range s.Parts {
		if s.mixes(part) {
			recalls[i] = min(v.Recall(part.States), longest/s.Units.time())
		}
	}
	return recalls
}

// mixes reports whether a part's G ever leaves the diagonal. If not, no check needs its recall.
func (s *session[T]) mixes(part *plan.Part) bool {
	return slices.ContainsFunc(part.States, func(i int) bool {
		return slices.ContainsFunc(part.States, func(k int) bool { return i != k && s.numbers[plan.G][i*s.States+k] != 0 })
	})
}

func (s *session[T]) fillMatrices() {
	if s.Matrices == nil {
		return
	}
	*s.Matrices = Aligned(*s.Matrices, s.Timeline.Len()*s.MatrixWords)
	s.output(plan.Matrices, *s.Matrices, s.MatrixWords)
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
		if first = max(first, 1); words == 1 && l.Lengths == nil {
			before, to := l.Times[first-1], lengths[first:end]
			for k, time := range l.Times[first:end] {
				to[k], before = T((time-before)*perUnit), time
			}
			return
		}
		for node := first; node < end; node++ {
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
	m, words, varies := s.Measurements, s.streamWords(plan.Values), l.System.Measure.Varies()
	values, present := s.own(plan.Values, len(l.Values)*words), make([]atomic.Int64, l.Series()*m)
	_ = parallel.Ranges(ctx, l.Len(), 1<<12, false, func() (func(int, int), func()) {
		reader, offsets := l.NewReader(), make([]float64, m)
		reader.Constants()
		s.Units.offsets(offsets, reader.Numbers)
		return func(first, last int) {
			for series, end := l.SeriesOf(first), 0; first < last; first = end {
				for l.Starts[series+1] <= first {
					series++
				}
				if end = min(last, l.Starts[series+1]); varies {
					_ = reader.Node(first) // the series was validated
					s.Units.offsets(offsets, reader.Numbers)
					end = first + 1
				}
				for j, offset := range offsets {
					present[series*m+j].Add(narrow(values[(first*m+j)*words:], words, l.Values[first*m+j:end*m], m, offset, s.Units.Measurement[j]))
				}
			}
		}, nil
	})
	s.memory[plan.Values], s.logUnits = values, make([]float64, l.Series())
	for k := range present {
		s.logUnits[k/m] += 2 * math.Log(s.Units.Measurement[k%m]) * float64(present[k].Load())
	}
}

func (s *session[T]) fillConstants() {
	s.memory[constants] = s.own(constants, len(s.Constants)*s.Words())
	clear(s.memory[constants])
	for i, source := range s.Constants {
		if source.Index >= len(s.numbers[source.Quantity]) { // the survey comes before the series that it bounds
			continue
		}
		if word, own := s.Own[source]; own {
			put(s.memory[slots], s.Words(), ownSlot*s.SlotWords+word, s.numbers[source.Quantity][source.Index], 0)
			continue
		}
		low := 0.0
		if source.Quantity == plan.Terms {
			low = s.numbers[plan.TermsLow][source.Index]
		}
		put(s.memory[constants], s.Words(), i, s.numbers[source.Quantity][source.Index], low)
	}
}

// givenSlots returns the ranges of words in the slots that the host fills.
func (s *session[T]) givenSlots() [][2]int {
	words := s.SlotWords * s.Words()
	if s.joint {
		return [][2]int{{0, len(s.memory[slots])}}
	}
	given := [][2]int{{0, firstPrefix * words}}
	if s.End != nil {
		for _, slot := range []int{firstPrefix + s.count, s.firstSuffix() + s.count} {
			given = append(given, [2]int{slot * words, (slot + 1) * words})
		}
	}
	return given
}
