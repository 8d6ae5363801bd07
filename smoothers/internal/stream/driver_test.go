package stream

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

func inGo(system *sde.System) Stream {
	return Stream{Solver: solve.Solver{Options: solve.Options{Bits: 64}, Devices: engine.NewDevices()}, System: system}
}

func chunksOf(series core.Series, size int) Chunks {
	return func(yield func(core.Series, error) bool) {
		for first := 0; first < series.Rows(); first += size {
			if !yield(series.Slice(first, min(first+size, series.Rows())), nil) {
				return
			}
		}
	}
}

// into returns an emit that joins the estimates.
func into(whole *core.Estimate) func(*core.Estimate) error {
	return func(part *core.Estimate) error {
		whole.Means, whole.SDs = append(whole.Means, part.Means...), append(whole.SDs, part.SDs...)
		whole.LogLikelihood += part.LogLikelihood
		return nil
	}
}

func TestDriversEqualTheDenseSolve(t *testing.T) {
	system := stagetest.System(t, stagetest.Spring)
	series, s := stagetest.Gappy(stagetest.Rows(t, system, 14)), inGo(system)
	for _, bits := range []int{64, 32} { // which changes nothing: float32 would miss by a hundred times the tolerance
		for _, size := range []int{1, 4, 14} {
			t.Run(fmt.Sprint(bits, size), func(t *testing.T) {
				var smoothed, filtered core.Estimate
				s.Bits = bits
				_, err := s.Filter(t.Context(), nil, chunksOf(series, size), into(&filtered))
				stagetest.Check(t, errors.Join(err, s.Smooth(t.Context(), chunksOf(series, size), into(&smoothed))))
				stagetest.Same(t, &smoothed, stagetest.Smooth(t, system, series), stagetest.Rounding)
				stagetest.Same(t, &filtered, stagetest.Filter(t, system, series), stagetest.Rounding)
			})
		}
	}
}

func TestSmoothInChunksEqualsAPlainRun(t *testing.T) {
	const prior = `{p = "p0", v = 0.9, "p,v" = "p1"}`
	series := stagetest.Gappy(stagetest.Rows(t, stagetest.System(t, stagetest.Spring), 14))
	for name, changes := range map[string][]string{
		"diffuse":    {prior, "{p = inf, v = inf}"},
		"vague":      {prior, "{p = 1e10, v = 1}"},
		"forced":     {"+ c +", "+ sin(t) +"},
		"continuous": {"inputs =", "observation = 'continuous'\ninputs ="},
	} {
		t.Run(name, func(t *testing.T) {
			s := inGo(stagetest.System(t, strings.NewReplacer(changes...).Replace(stagetest.Spring)))
			var got, want core.Estimate
			stagetest.Check(t, errors.Join(s.Smooth(t.Context(), chunksOf(series, 3), into(&got)), s.Finish(t.Context(), &want, nil, series, nil)))
			stagetest.Same(t, &got, &want, stagetest.Rounding)
		})
	}
}

func TestChunksThatChangeBetweenPassesAreNoticed(t *testing.T) {
	system := stagetest.System(t, stagetest.Spring)
	for name, change := range map[string]func(*core.Series){
		"a chunk fewer": func(s *core.Series) { *s = s.Slice(0, 8) },
		"a chunk more":  func(s *core.Series) { *s = stagetest.Rows(t, system, 16) },
		"a row fewer":   func(s *core.Series) { *s = s.Slice(0, 11) },
		"a time":        func(s *core.Series) { s.Times[6] += 0.01 },
		"a value":       func(s *core.Series) { s.Values[2*6]++ },
		"two signs":     func(s *core.Series) { s.Values[2*5], s.Values[2*6] = -s.Values[2*5], -s.Values[2*6] },
		"an input":      func(s *core.Series) { s.Inputs[6]++ },
		"the weights":   func(s *core.Series) { s.Weights = slices.Repeat([]float64{2}, len(s.Values)) },
		"the origin":    func(s *core.Series) { s.Origin = -0.001 },
	} {
		series, passes := stagetest.Rows(t, system, 12), 0
		err := inGo(system).Smooth(t.Context(), func(yield func(core.Series, error) bool) {
			if passes++; passes == 2 {
				change(&series)
			}
			chunksOf(series, 4)(yield)
		}, into(new(core.Estimate)))
		if !errors.As(err, new(*core.DataError)) || !strings.Contains(err.Error(), "changed") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestRowsInErrorsCountFromTheChunk(t *testing.T) {
	system := stagetest.System(t, stagetest.Spring)
	s, first := inGo(system), stagetest.Rows(t, system, 4)
	digest, errDigest := s.Summarise(t.Context(), first)
	state, errState := s.Resume(t.Context(), new(core.Estimate), nil, first)
	stagetest.Check(t, errors.Join(errDigest, errState))
	for row := range 3 {
		chunk := stagetest.Rows(t, system, 7).Slice(4, 7)
		chunk.Times[row] = math.NaN()
		_, errResume := s.Resume(t.Context(), new(core.Estimate), state, chunk)
		for name, err := range map[string]error{"Resume": errResume, "Finish": s.Finish(t.Context(), new(core.Estimate), digest, chunk, nil)} {
			if fault, ok := errors.AsType[*core.DataError](err); !ok || fault.Row != row {
				t.Errorf("%s with no time in row %d: got %v", name, row, err)
			}
		}
	}
}
