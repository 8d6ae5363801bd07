package tests

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/conformance"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tests/internal/oracle"
)

// treacherous are models that have got past the kernels' checks before.
var treacherous = []uint64{
	72, 219, 242, 392, 791, 1141, 10018, 10026, 10064, 10066, 10087, 10099,
	10170, 10192, 10226, 10241, 10261, 10280, 10292, 10296, 10313, 10354, 10359, 10373, 20032, 20079, 20085, 20117, 20170,
}

// Seeds from these on have other sensors.
const firstContinuous, firstSingular = 10000, 20000

func sensingOf(seed uint64) oracle.Sensing {
	switch {
	case seed >= firstSingular:
		return oracle.Singular
	case seed >= firstContinuous:
		return oracle.Continuous
	}
	return oracle.Sampled
}

func linearSeeds(sampled, others uint64) []uint64 {
	return slices.Concat(seedRange(0, sampled), seedRange(firstContinuous, firstContinuous+others), seedRange(firstSingular, firstSingular+others))
}

// verdict is ordered from best to worst.
type verdict int

const (
	right verdict = iota
	retried
	// widened is right, but in float64 where float32 was asked for.
	widened
	refused
	wrong
)

// tally counts the verdicts for one engine, precision and way of sensing.
type tally struct {
	engine                 engine
	precision              int
	sensing                oracle.Sensing
	tolerance              float64
	counts                 [wrong + 1]int
	worst, worstLikelihood float64
}

func TestSweep(t *testing.T) {
	t.Parallel()
	for _, tally := range sweep(t, chooseSeeds(t, linearSeeds(50, 12), linearSeeds(2000, 400))) {
		tally.report(t)
	}
}

// These were picked for being hard, so they say nothing of how often float32 or the reference gives up.
func TestModelsThatOnceGotPastTheChecks(t *testing.T) {
	t.Parallel()
	for _, tally := range sweep(t, treacherous) {
		if tally.engine.float64 && tally.engine != referenceEngine && tally.counts[refused] > 0 {
			t.Errorf("%s refuses %d %s models in float%d", tally.engine.name, tally.counts[refused], tally.sensing, tally.precision)
		}
	}
}

// sweep fails the test for each wrong result.
func sweep(t *testing.T, chosen []uint64) (tallies []*tally) {
	for _, sensing := range []oracle.Sensing{oracle.Sampled, oracle.Continuous, oracle.Singular} {
		for _, e := range hostEngines(t) {
			if e.float64 {
				tallies = append(tallies, &tally{engine: e, precision: 64, sensing: sensing, tolerance: 1e-4})
			}
			if e != referenceEngine {
				tallies = append(tallies, &tally{engine: e, precision: 32, sensing: sensing, tolerance: 0.05})
			}
		}
	}
	for _, seed := range chosen {
		trial := oracle.Wild(seed, sensingOf(seed))
		model := compile(t, trial.Model)
		for _, tally := range tallies {
			if tally.sensing == sensingOf(seed) {
				tally.try(t, seed, trial, model)
			}
		}
		if len(chosen) == 1 {
			t.Logf("%s\n%s\n%+v", trial.Kind, trial.Model.TOML(), trial.Series)
		}
	}
	return tallies
}

// report also fails an engine that is never wrong only because it avoids the work.
func (s *tally) report(t *testing.T) {
	total := 0
	for _, count := range s.counts {
		total += count
	}
	if total == 0 {
		return
	}
	name := fmt.Sprintf("%s, float%d, %s", s.engine.name, s.precision, s.sensing)
	t.Logf("%s: %d right, %d right after a retry, %d right in float64, %d refused, %d silently wrong; worst error %.1e, of a log-likelihood %.1e",
		name, s.counts[right], s.counts[retried], s.counts[widened], s.counts[refused], s.counts[wrong], s.worst, s.worstLikelihood)
	// Every model has an answer, and the retries end in 32 digits. A device with
	// no float64 has to refuse what others widen.
	mustWiden := s.counts[widened]
	if !s.engine.float64 {
		mustWiden += s.counts[refused]
	} else if 100*s.counts[refused] > total {
		t.Errorf("%s: more than 1%% are refused", name)
	}
	// Noise-free samples always use float64. Otherwise pairs of float32 have 14
	// digits, and about a tenth of these models need more.
	if s.sensing != oracle.Singular && mustWiden > max(1, total/4) {
		t.Errorf("%s: more than a quarter are not solved in float32", name)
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
	if want.HasLikelihood {
		s.worstLikelihood = max(s.worstLikelihood, math.Abs(got.LogLikelihood-want.LogLikelihood))
	}
	if !(distance <= s.tolerance) || !sameLikelihood(got, want, conformance.LikelihoodTolerance(s.precision)) {
		t.Errorf("%s is off by %.1e, its log-likelihood by %.1e; retries %q", label, distance, got.LogLikelihood-want.LogLikelihood, got.Summary.Retries)
		return wrong
	}
	if got.Summary.Precision > s.precision {
		return widened
	}
	if len(got.Summary.Retries) > 0 {
		return retried
	}
	return right
}
