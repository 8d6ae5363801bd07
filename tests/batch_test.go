package tests

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

func join(parts []core.Series) (batch core.Batch) {
	for _, part := range parts {
		all := &batch.Series
		all.Times, all.Values = append(all.Times, part.Times...), append(all.Values, part.Values...)
		all.Inputs = append(all.Inputs, part.Inputs...)
		batch.Lengths, batch.Origins = append(batch.Lengths, part.Rows()), append(batch.Origins, part.Origin)
	}
	return batch
}

// member returns the result for one series of a batch.
func member(all *core.BatchEstimate, batch core.Batch, index int) *core.Estimate {
	one, first := all.Estimate, 0
	for _, rows := range batch.Lengths[:index] {
		first += rows * one.States
	}
	end := first + batch.Lengths[index]*one.States
	one.Means, one.SDs, one.LogLikelihood = one.Means[first:end], one.SDs[first:end], all.LogLikelihoods[index]
	return &one
}

// enginesFor spends a device's compile time only on models of the quick suite.
func enginesFor(t *testing.T, name string) []engine {
	if name == "partly-missing" || name == "nile" || name == "wiener-coarse" {
		return allEngines(t)
	}
	return hostEngines(t)
}

func TestBatchEqualsSeparateRuns(t *testing.T) {
	t.Parallel()
	for name, tolerance := range map[string]float64{
		"partly-missing": 1e-9, "nile": 1e-9, "wiener-coarse": 1e-9,
		// These choose their own steps, and may choose others in a batch.
		"time-varying": 1e-3, "double-well": 0.02,
	} {
		c := load(t, name)
		rows := c.Series.Rows()
		parts := []core.Series{c.Series.Slice(0, 10), c.Series.Slice(0, 1), c.Series, c.Series.Slice(3, 5), c.Series.Slice(0, rows/2+1)}
		parts[3].Origin = 2
		batch := join(parts)
		t.Run(name, func(t *testing.T) {
			on(t, enginesFor(t, name), func(t *testing.T, device string) {
				for _, options := range layouts(device) {
					s := open(t, c.Model, options)
					var smoothed, filtered core.BatchEstimate
					check(t, s.SmoothBatch(t.Context(), &smoothed, batch))
					check(t, s.FilterBatch(t.Context(), &filtered, batch))
					for i, part := range parts {
						what := fmt.Sprintf("series %d, %s", i, describe(options))
						agree(t, what, member(&smoothed, batch, i), smooth(t, s, part), tolerance)
						agree(t, "filter, "+what, member(&filtered, batch, i), filter(t, s, part), tolerance)
					}
				}
			})
		})
	}
}

func TestOneBadSeriesSparesTheOthers(t *testing.T) {
	t.Parallel()
	c := load(t, "nile")
	for name, fault := range map[string]badSeries{
		"time goes back": {spoil: func(s *core.Series) { s.Times[17] = 0 }, row: 17},
		"infinite value": {spoil: func(s *core.Series) { s.Values[4] = math.Inf(1) }, row: 4},
		"undetermined":   {spoil: func(s *core.Series) { s.Values = slices.Repeat([]float64{math.NaN()}, s.Rows()) }, row: -1},
	} {
		parts := []core.Series{c.Series.Slice(0, 33), clone(c.Series), c.Series.Slice(50, 100)}
		fault.spoil(&parts[1])
		batch := join(parts)
		on(t, allEngines(t), func(t *testing.T, device string) {
			s := open(t, c.Model, smoothers.Options{Device: device, BlockSize: 10})
			var all core.BatchEstimate
			if err := s.SmoothBatch(t.Context(), &all, batch); !errors.Is(err, smoothers.ErrSomeSeries) {
				t.Fatalf("%s: got %v, want ErrSomeSeries", name, err)
			}
			if bad := new(core.DataError); !errors.As(all.Errors[1], &bad) || bad.Row != fault.row {
				t.Errorf("%s: got %v, want a DataError at row %d", name, all.Errors[1], fault.row)
			}
			if slices.ContainsFunc(member(&all, batch, 1).Means, func(v float64) bool { return !math.IsNaN(v) }) {
				t.Errorf("%s: the failed series has numbers", name)
			}
			for _, i := range []int{0, 2} {
				check(t, all.Errors[i])
				agree(t, name, member(&all, batch, i), smooth(t, s, parts[i]), 1e-9)
			}
		})
	}
}
