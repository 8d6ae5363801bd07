package tests

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tests/internal/oracle"
)

// outcome is what became of a nonlinear job.
type outcome int

const (
	jobRight outcome = iota
	jobWarned
	jobRefused
	jobWrong
	jobHung
)

// mostDoubted is the share of jobs that may be warned of or refused. All are
// well posed and fit their models, so this only leaves room for false alarms. It
// is less than the share of one family.
const mostDoubted = 0.04

// scorecard counts the outcomes of one kind of job.
type scorecard struct {
	counts [jobHung + 1]int
	// worst is the largest error of a result that came with no warning.
	worst float64
}

func TestNonlinearSweep(t *testing.T) {
	t.Parallel()
	const all = "all"
	round := uint64(oracle.Families())
	chosen, kinds := chooseSeeds(t, seedRange(0, 2*round), seedRange(0, 32*round)), append(oracle.Kinds(), all)
	on(t, hostEngines(t)[:1], func(t *testing.T, device string) {
		cards, draws := map[string]scorecard{}, 0
		for _, seed := range chosen {
			job, err := oracle.RandomJob(seed)
			check(t, err)
			if len(chosen) == 1 {
				t.Logf("%q\n%s\n%+v", job.Kinds, job.Model, job.Series)
			}
			draws += job.Draws
			result, off := tryJob(t, device, seed, job)
			for _, kind := range append(job.Kinds, all) {
				card := cards[kind]
				card.counts[result]++
				card.worst = max(card.worst, off)
				cards[kind] = card
			}
		}
		t.Logf("%d jobs from %d draws\n%s", len(chosen), draws, tabulate(kinds, cards))
		for _, kind := range kinds {
			if _, met := cards[kind]; !met && *seeds == "" {
				t.Errorf("no job is of the kind %q", kind)
			}
		}
		counts := cards[all].counts
		if doubted, most := counts[jobWarned]+counts[jobRefused], max(1, int(mostDoubted*float64(len(chosen)))); doubted > most {
			t.Errorf("%d jobs are warned of or refused, and %d may be", doubted, most)
		}
	})
}

// tryJob also returns the error of a result that came with no warning.
func tryJob(t *testing.T, device string, seed uint64, job oracle.Job) (outcome, float64) {
	label := fmt.Sprintf("seed %d (%s)", seed, strings.Join(job.Kinds, ", "))
	model := parse(t, job.Model)
	smoother, err := smoothers.New(model, &smoothers.Options{Device: device})
	check(t, err)
	defer func() { check(t, smoother.Close()) }()
	ctx := withDeadline(t)
	got, err := smoother.Smooth(ctx, job.Series)
	switch {
	case ctx.Err() != nil:
		t.Errorf("%s hangs", label)
		return jobHung, 0
	case errors.Is(err, core.ErrNotConverged) || is[*core.NumericalError](err) || is[*core.DataError](err) || is[*core.ModelError](err):
		t.Logf("%s is refused: %v", label, err)
		return jobRefused, 0
	case err != nil:
		t.Fatalf("%s: %v", label, err)
	case len(got.Means) != len(job.Smooth.Means) || len(got.SDs) != len(job.Smooth.SDs):
		t.Fatalf("%s: the result has the wrong shape", label)
	}
	off, at := worstCell(got, job.Smooth)
	if len(got.Summary.Warnings) > 0 {
		t.Logf("%s is off by %.2g, with the warnings %+v", label, off, got.Summary.Warnings)
		return jobWarned, 0
	}
	if off > 1 {
		t.Errorf("%s is off by %.2g: at row %d, %s is %.6g ± %.3g, want %.6g ± %.3g", label, off, at/got.States, model.States()[at%got.States],
			got.Means[at], got.SDs[at], job.Smooth.Means[at], job.Smooth.SDs[at])
		return jobWrong, off
	}
	return jobRight, off
}

// worstCell returns the largest error and its place. An error of 1 is a mean
// that is one standard deviation out, or a standard deviation that is half or
// twice what it should be. Those of a state that is known or has died away
// count as a thousandth of its largest.
func worstCell(got, want *core.Estimate) (worst float64, at int) {
	for i := range want.States {
		floor := 1e-3 * oracle.LargestSD(want, i)
		for cell := i; cell < len(want.Means); cell += want.States {
			sd := max(want.SDs[cell], floor)
			off := max(math.Abs(got.Means[cell]-want.Means[cell])/sd, math.Abs(math.Log2(max(got.SDs[cell], floor)/sd)))
			if math.IsNaN(off) || got.SDs[cell] < 0 {
				off = math.Inf(1)
			}
			if off > worst {
				worst, at = off, cell
			}
		}
	}
	return worst, at
}

func tabulate(kinds []string, cards map[string]scorecard) string {
	var table strings.Builder
	fmt.Fprintf(&table, "%-24s %7s %7s %7s %7s %7s %7s", "", "right", "warned", "refused", "wrong", "hung", "worst")
	for _, kind := range kinds {
		if card, met := cards[kind]; met {
			fmt.Fprintf(&table, "\n%-24s", kind)
			for _, count := range card.counts {
				fmt.Fprintf(&table, " %7d", count)
			}
			fmt.Fprintf(&table, " %7.2g", card.worst)
		}
	}
	return table.String()
}
