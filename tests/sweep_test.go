package tests

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/conformance"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tests/internal/oracle"
)

// treacherous are models that have got past the kernels' checks before.
var treacherous = []uint64{72, 219, 242, 392, 791, 1141}

// verdict is ordered from best to worst.
type verdict int

const (
	right verdict = iota
	retried
	refused
	wrong
)

// tally counts the verdicts for one engine and precision.
type tally struct {
	engine    engine
	precision int
	tolerance float64
	counts    [wrong + 1]int
	worst     float64
}

func TestSweep(t *testing.T) {
	t.Parallel()
	chosen := chooseSeeds(t, slices.Concat(treacherous, seedRange(0, 50)), seedRange(0, 2000))
	var tallies []*tally
	for _, e := range hostEngines(t) {
		if e.float64 {
			tallies = append(tallies, &tally{engine: e, precision: 64, tolerance: 1e-4})
		}
		if e != referenceEngine {
			tallies = append(tallies, &tally{engine: e, precision: 32, tolerance: 0.05})
		}
	}
	for _, seed := range chosen {
		trial := oracle.Wild(seed)
		model := compile(t, trial.Model)
		for _, tally := range tallies {
			tally.try(t, seed, trial, model)
		}
		if len(chosen) == 1 {
			t.Logf("%s\n%s\n%+v", trial.Kind, trial.Model.TOML(), trial.Series)
		}
	}
	for _, s := range tallies {
		t.Logf("%s, float%d: %d right, %d right after a retry, %d refused, %d silently wrong; worst error %.1e",
			s.engine.name, s.precision, s.counts[right], s.counts[retried], s.counts[refused], s.counts[wrong], s.worst)
		if s.precision == 64 && 100*s.counts[refused] > len(chosen) {
			t.Errorf("%s refuses more than 1%% in float64", s.engine.name)
		}
	}
}

// try smooths and filters one model, and counts the worse verdict.
func (s *tally) try(t *testing.T, seed uint64, trial oracle.Trial, model *models.Model) {
	options := smoothers.Options{
		Device: s.engine.device, Precision: s.precision,
		Method: methods[seed%2], BlockSize: []int{0, 1, 4, 10}[seed/2%4],
	}
	smoother, err := smoothers.New(model, &options)
	check(t, err)
	label := fmt.Sprintf("seed %d on %s, float%d, %s (%s)", seed, s.engine.name, s.precision, describe(options), trial.Kind)
	got, err := smoother.Smooth(t.Context(), trial.Series)
	smoothed := s.judge(t, label+": smooth", got, trial.Smooth, err)
	got, err = smoother.Filter(t.Context(), trial.Series)
	filtered := s.judge(t, label+": filter", got, trial.Filter, err)
	s.counts[max(smoothed, filtered)]++
	check(t, smoother.Close())
}

func (s *tally) judge(t *testing.T, label string, got, want *core.Estimate, err error) verdict {
	if errors.As(err, new(*core.NumericalError)) || errors.As(err, new(*core.DataError)) {
		t.Logf("%s is refused: %v", label, err)
		return refused
	} else if err != nil {
		t.Fatalf("%s: %v", label, err)
	}
	distance := conformance.Distance(got, want)
	s.worst = max(s.worst, distance)
	if !(distance <= s.tolerance) || !sameLikelihood(got, want, s.tolerance) {
		t.Errorf("%s is off by %.1e, its log-likelihood by %.1e; retries %q", label, distance, got.LogLikelihood-want.LogLikelihood, got.Summary.Retries)
		return wrong
	}
	if len(got.Summary.Retries) > 0 {
		return retried
	}
	return right
}
