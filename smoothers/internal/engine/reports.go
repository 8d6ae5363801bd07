package engine

import (
	"context"
	"math"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/kernels"
)

// reported is a report for each of some blocks, with that many words to a number.
type reported[T kernels.Float] struct {
	*layout
	table []T
	words int
}

func (s *session[T]) blockReports() reported[T] {
	return reported[T]{&s.layout, s.memory[reports], s.Words()}
}

// read sums the blocks' reports by series: those of reduce, and if expanded of the last kernel too.
func (s *session[T]) read(ctx context.Context, expanded bool) ([]Report, error) {
	blocks, err := s.reported(ctx)
	if err != nil {
		return nil, err
	}
	s.startReports()
	words, width := blocks.words, s.ReportWords()
	for block := range blocks.count {
		r, start := &s.reports[blocks.segments[block]], blocks.field(block, ir.Start)
		table := blocks.table[block*width*words:][:width*words]
		word := func(i int) float64 { return get(table, words, i) }
		note := func(node *int, i int) {
			if row := word(i); row != 0 && *node < 0 {
				*node = start
				if row > 1 { // and so not NaN
					*node += int(min(row, float64(blocks.field(block, ir.Length)))) - 1
				}
			}
		}
		note(&r.Singular, plan.Singular)
		if s.Iterated {
			r.Cost, r.Violation = r.Cost+word(plan.Cost), r.Violation+word(plan.Violation)
		}
		if !expanded {
			continue
		}
		note(&r.Doubt, plan.Doubt)
		note(&r.Seam, plan.Seam)
		note(&r.Contradiction, plan.Contradiction)
		r.LogDet, r.Squares, r.Count = r.LogDet+word(plan.LogDet), r.Squares+word(plan.Squares), r.Count+word(plan.Count)
		for level := range r.Beyond {
			r.Beyond[level] += word(plan.Beyond + level)
		}
		if word(plan.Unsettled) != 0 {
			r.Unsettled = -1
			note(&r.Unsettled, plan.Unsettled)
		}
		if s.Sensitivities == plan.ForScore {
			r.MeanTerms, r.VarianceTerms = r.MeanTerms+word(plan.MeanTerms), r.VarianceTerms+word(plan.VarianceTerms)
		}
		r.Step = max(r.Step, math.Sqrt(word(plan.Step)))
		if word(plan.Worst) > r.Worst {
			r.Worst, r.WorstNode = word(plan.Worst), -1
			note(&r.WorstNode, plan.WorstRow)
		}
		if len(r.Shift)+len(r.Blur) > 0 {
			s.readStates(r, word, blocks.field(block, ir.First) == 1 || s.Follows)
		}
	}
	return s.reports, nil
}

func (s *session[T]) startReports() {
	series, n := s.Timeline.Series(), s.States
	s.reports, s.perState = s.reports[:0], Aligned(s.perState, 3*n*series)
	clear(s.perState)
	unknowns := 0
	for _, part := range s.Parts {
		unknowns += part.Columns
	}
	for i := range series {
		r := Report{Doubt: -1, Seam: -1, Singular: -1, Contradiction: -1, WorstNode: -1, Unsettled: -1}
		own := s.perState[3*n*i:]
		if unknowns > 0 {
			r.Shift = own[:n]
		}
		if s.Pairs && s.Bits == 64 {
			r.Blur, r.Peak = own[n:2*n], own[2*n:3*n]
		}
		if s.errors != nil {
			r.Err = s.errors[i]
		}
		if s.logUnits != nil {
			r.LogDet = s.logUnits[i]
		}
		s.reports = append(s.reports, r)
	}
}

// readStates takes the unknowns from a block that has the total: any, or in a filter that runs in order the last.
func (s *session[T]) readStates(r *Report, word func(int) float64, total bool) {
	for i := range r.Blur {
		r.Blur[i] = max(r.Blur[i], word(s.StateReport(plan.Blur, i)))
		r.Peak[i] = max(r.Peak[i], word(s.StateReport(plan.Peak, i)))
	}
	if !total {
		return
	}
	r.DiffuseLogDet, r.Open = word(plan.DiffuseLogDet), nil
	for _, part := range s.Parts {
		for _, i := range part.States[:part.Columns] {
			r.Shift[i] = word(s.StateReport(plan.Shift, i)) * s.Units.state(i)
			if word(s.StateReport(plan.Open, i)) != 0 {
				r.Open = append(r.Open, i)
			} else {
				r.DiffuseLogDet -= 2 * math.Log(s.Units.state(i))
			}
		}
	}
}
