package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/kernels"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

func TestMergedReportsReadAsTheBlocksOwnDo(t *testing.T) {
	t.Setenv("BUCY_SHAPE", "gpu")
	e, err := NewOpenCL(stagetest.PoCL(t), NewGo())
	stagetest.Check(t, err)
	defer func() { stagetest.Check(t, e.Close()) }()
	holdMerge[float64](t, e, plan.Settings{Bits: 64, Pairs: true, Iterated: true, Wide: true, Sensitivities: plan.ForScore})
	holdMerge[float32](t, e, plan.Settings{Bits: 32, Iterated: true})
}

// holdMerge fills the reports at random with whole numbers, whose sums are exact in any order if no digit is dropped.
func holdMerge[T kernels.Float](t *testing.T, e *Engine, settings plan.Settings) {
	const rows, blockSize = 5000, 3
	system, random := stagetest.Walk(t), rand.New(rand.NewPCG(1, 1))
	c, err := chain.New(system, core.Batch{Series: stagetest.Rows(t, system, rows), Lengths: []int{1, 4000, rows - 4001}})
	stagetest.Check(t, err)
	for trial := range 20 {
		s := &session[T]{Task: Task{Timeline: c.Timeline()}, engine: e, compiled: e.compiled(system, settings), workspace: newWorkspace[T](), joint: true}
		s.tuning = e.tuning(s.Plan, false, false)
		s.lay(cut(c.Starts, func(int) int { return rows }, blockSize, false, false, nil, nil))
		s.memory[reports] = make([]T, s.count*s.ReportWords()*s.Words())
		rules := mergeRules(s.Plan)
		for k := range s.count * s.ReportWords() {
			value := float64(random.IntN(1 << 22))
			if rule := rules[k%len(rules)]; rule == mergeWorstRow || rule == mergeFirstRow || rule == mergeLastRow {
				value = float64(1 + random.IntN(blockSize))
			}
			if rule := rules[k%len(rules)]; (rule == mergeFirstRow || rule == mergeLastRow) && random.IntN(500) > 0 {
				value = 0
			} else if trial%2 == 1 && random.IntN(3000) == 0 {
				value = math.NaN()
			}
			put(s.memory[reports], s.Words(), k, value, 0)
		}
		b := s.backend.(*deviceBackend[T])
		stagetest.Check(t, b.settleIn())
		_, err := b.whole(reports, false)
		stagetest.Check(t, err)
		describe := func() string {
			found, err := s.read(t.Context(), true)
			stagetest.Check(t, err)
			return fmt.Sprintf("%+v", found)
		}
		got := describe()
		if b.merger == nil {
			t.Fatal("nothing was merged")
		}
		stagetest.Check(t, b.close())
		s.backend = &goBackend[T]{onHost[T]{s}}
		if want := describe(); got != want {
			t.Fatalf("got\n%s\nwant\n%s", got, want)
		}
	}
}
