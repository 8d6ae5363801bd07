package engine

import (
	"context"
	_ "embed"
	"errors"
	"fmt"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/internal/device"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/kernels"
)

// The blocks' reports are a seventh as large as the results. So a GPU merges runs of them
// into the reports of much longer blocks, and an iteration gets back next to nothing.

//go:embed merge.cl
var mergeSource string

// The rules by which words merge. Each does what read does with that word.
const (
	mergeLeading = iota
	mergeSum
	mergeLargest
	mergeFirstRow
	mergeLastRow
	mergeWorstSize
	mergeWorstRow
)

func mergeRules(p *plan.Plan) []int32 {
	rules := make([]int32, p.ReportWords())
	set := func(rule int32, words ...int) {
		for _, word := range words {
			rules[word] = rule
		}
	}
	set(mergeSum, plan.LogDet, plan.Squares, plan.Count, plan.Cost, plan.Violation, plan.MeanTerms, plan.VarianceTerms)
	set(mergeFirstRow, plan.Doubt, plan.Seam, plan.Singular, plan.Contradiction)
	set(mergeLastRow, plan.Unsettled)
	set(mergeLargest, plan.Step)
	set(mergeWorstSize, plan.Worst)
	set(mergeWorstRow, plan.WorstRow)
	for level := range plan.MisfitLevels {
		set(mergeSum, plan.Beyond+level)
	}
	for state := range p.States {
		set(mergeLargest, p.StateReport(plan.Blur, state), p.StateReport(plan.Peak, state))
	}
	return rules
}

// mergeProgram is the same for every model.
func mergeProgram(bits int) string {
	return fmt.Sprintf("%s\nenum { FIELDS = %d, LENGTH = %d, WORST = %d };\n"+
		"enum { LEADING = %d, SUM = %d, LARGEST = %d, FIRST_ROW = %d, LAST_ROW = %d, WORST_SIZE = %d, WORST_ROW = %d };\n%s",
		device.DefineReal(bits), ir.BlockFields, ir.Length, plan.Worst,
		mergeLeading, mergeSum, mergeLargest, mergeFirstRow, mergeLastRow, mergeWorstSize, mergeWorstRow, mergeSource)
}

// buildMerge is build for that kernel.
func (e *Engine) buildMerge(bits int) *device.Job[built] {
	return e.once(&e.merges, variant{bits: bits}, func() (b built, err error) {
		const group = 64
		if b.kernel, err = e.device.Build(mergeProgram(bits), "merge"); err != nil {
			return b, err
		}
		spare, err := e.device.NewBuffer(0)
		if err != nil {
			return b, err
		}
		b.group = min(group, b.kernel.MaxGroup())
		err = b.kernel.Launch(b.group, b.group, spare, spare, spare, spare, spare, cl.Int(0), cl.Int(1), cl.Int(1))
		return b, errors.Join(err, spare.Release())
	})
}

// merger holds what a session's merges share.
type merger[T kernels.Float] struct {
	reported[T]
	rules, runs, merged *cl.Buffer
}

// merges reports whether there are enough blocks for it to pay.
func (s *session[T]) merges() bool { return s.tuning.gpu && s.count > 2*s.series }

// mergedRuns returns each run's first block and their number, and the runs as blocks.
func (l *layout) mergedRuns() (runs []int32, merged *layout) {
	const longest = 512 // blocks, which keeps a work-item's reads to about as long as a launch takes to start
	merged = new(layout)
	for first, end := 0, 0; first < l.count; first = end {
		for end = first + 1; end < min(first+longest, l.count) && l.segments[end] == l.segments[first]; end++ {
		}
		fields := [ir.BlockFields]int32(l.table[first*int(ir.BlockFields):])
		fields[ir.Length] = int32(l.field(end-1, ir.Start)+l.field(end-1, ir.Length)) - fields[ir.Start]
		runs, merged.table = append(runs, int32(first), int32(end-first)), append(merged.table, fields[:]...)
		merged.segments, merged.count = append(merged.segments, l.segments[first]), merged.count+1
	}
	return runs, merged
}

func (b *deviceBackend[T]) newMerger() (*merger[T], error) {
	s := b.session
	runs, blocks := s.mergedRuns()
	m := &merger[T]{reported: reported[T]{layout: blocks, words: 64 / s.Bits}}
	m.table = make([]T, blocks.count*s.ReportWords()*m.words)
	var errs [3]error
	m.rules, errs[0] = b.table(mergeRules(s.Plan))
	m.runs, errs[1] = b.table(runs)
	var held device.Held
	held, errs[2] = b.Take(len(m.table)*s.Bits/8, device.Contents{})
	m.merged, b.tables = held.Buffer, append(b.tables, resident{Held: held})
	return m, errors.Join(errs[:]...)
}

func (b *deviceBackend[T]) reported(ctx context.Context) (_ reported[T], err error) {
	s := b.session
	if !s.merges() {
		return s.blockReports(), b.view(reports)
	}
	k, err := s.engine.buildMerge(s.Bits).Wait(ctx)
	if err == nil && b.merger == nil {
		b.merger, err = b.newMerger()
	}
	if err != nil {
		b.merger = nil
		return reported[T]{}, err
	}
	m := b.merger
	items := (m.count*s.ReportWords() + k.group - 1) / k.group * k.group
	if err := k.kernel.Launch(items, k.group, b.residents[reports].Buffer, b.blocks, m.rules, m.runs, m.merged,
		cl.Int(m.count), cl.Int(s.ReportWords()), cl.Int(s.Words())); err != nil {
		return reported[T]{}, err
	}
	b.queued = 0
	return m.reported, cl.Read(m.merged, 0, m.table)
}
