package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tools/internal/table"
)

const (
	checkpointFormat  = "bucy filter state"
	checkpointVersion = 1
)

// checkpoint is the file of --save-state and --resume.
type checkpoint struct {
	Format  string   `json:"format"`
	Version int      `json:"version"`
	States  []string `json:"states"`
	// Dates, Zero and TimeUnit let a later file be read on the same clock.
	Dates    bool    `json:"dates"`
	Zero     string  `json:"zero"`
	TimeUnit float64 `json:"time_unit_seconds"`
	// Series is keyed by the value in the column of --by, if Grouped.
	Grouped bool             `json:"grouped"`
	Series  map[string]*stop `json:"series"`
}

// stop is where the filter of one series stopped.
type stop struct {
	// LastTime is on the checkpoint's clock, and LastText is as it was typed.
	LastTime float64 `json:"last_time"`
	LastText string  `json:"last_text"`
	// Origin turns the clock's times into the model's t.
	Origin float64 `json:"origin"`
	State  []byte  `json:"state"`
}

// openCheckpoint reads the file of --resume, or starts afresh if only a state is to be carried.
func (e *estimation) openCheckpoint() error {
	path := e.asked.resume
	fresh := &checkpoint{
		Format: checkpointFormat, Version: checkpointVersion, States: e.model.States(),
		TimeUnit: e.request.TimeUnit, Grouped: e.request.By != "", Series: map[string]*stop{},
	}
	if path == "" {
		if e.asked.saveState != "" || e.asked.filter && e.asked.memory > 0 {
			e.checkpoint = fresh
		}
		return nil
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return usageErrorf("--resume: %v", err)
	}
	saved := new(checkpoint)
	if err := json.Unmarshal(text, saved); err != nil || saved.Format != checkpointFormat {
		return usageErrorf("--resume: %s is not a file written by --save-state", path)
	}
	if reason := saved.mismatch(fresh); reason != "" {
		return usageErrorf("--resume: %s %s", path, reason)
	}
	e.checkpoint, e.request.Zero = saved, saved.Zero
	return nil
}

// mismatch says why c cannot be resumed by a run that would start as fresh.
func (c *checkpoint) mismatch(fresh *checkpoint) string {
	switch {
	case c.Version != fresh.Version:
		return fmt.Sprintf("has format version %d, and this bucy reads version %d", c.Version, fresh.Version)
	case !slices.Equal(c.States, fresh.States):
		return "is for a model with the states " + strings.Join(c.States, ", ")
	case c.Dates && c.TimeUnit != fresh.TimeUnit:
		return "is for a model with another time_unit"
	case c.Grouped && !fresh.Grouped:
		return "was saved with --by"
	case !c.Grouped && fresh.Grouped:
		return "was saved without --by"
	case len(c.Series) == 0:
		return "holds no state"
	}
	for _, s := range c.Series {
		if s == nil {
			return "is damaged"
		}
		if err := new(smoothers.State).UnmarshalBinary(s.State); err != nil {
			return "is damaged: " + err.Error()
		}
	}
	return ""
}

// adoptClock makes sure that all rows, old and new, are on one clock.
func (c *checkpoint) adoptClock(t *table.Table) error {
	if len(c.Series) > 0 && c.Dates != t.Clock.Dates {
		return usageErrorf("--resume: the times of %s and of the saved state are not both dates or both numbers", t.Name)
	}
	c.Dates, c.Zero = t.Clock.Dates, t.Clock.Zero()
	return nil
}

// advance filters one series of d from where it stopped, and notes where it stops now.
func (c *checkpoint) advance(ctx context.Context, s *smoothers.Smoother, dst *core.Estimate, d *dataset, rows span) error {
	series := d.series(rows)
	var from *smoothers.State
	if earlier := c.Series[rows.name]; earlier != nil {
		if series.Times[0] < earlier.LastTime {
			return d.table.Errorf(rows.first, "time goes backwards, from %s to %s", earlier.LastText, d.table.TimeText.At(rows.first))
		}
		series.Origin, from = earlier.Origin, new(smoothers.State)
		if err := from.UnmarshalBinary(earlier.State); err != nil {
			return err
		}
	}
	state, err := s.Resume(ctx, dst, from, series)
	if err != nil {
		return err
	}
	encoded, err := state.MarshalBinary()
	if err != nil {
		return err
	}
	last := rows.end - 1
	c.Series[rows.name] = &stop{d.table.Times[last], strings.Clone(d.table.TimeText.At(last)), series.Origin, encoded}
	return nil
}

// resume filters each series of d from the checkpoint.
func (e *estimation) resume(ctx context.Context, dst *core.BatchEstimate, d *dataset) error {
	if d.early && e.asked.resume != "" {
		return usageErrorf("with --resume, the times of --at must not come before the first row of data")
	}
	if err := e.checkpoint.adoptClock(d.table); err != nil {
		return err
	}
	if !d.grouped() {
		dst.Errors = []error{nil}
		return locate(e.checkpoint.advance(ctx, e.smoother, &dst.Estimate, d, d.spans[0]), d.table, 0)
	}
	startBatch(dst, d.table.Rows(), len(e.model.States()), e.options.Covariances)
	var part core.Estimate
	for _, s := range d.spans {
		err := e.checkpoint.advance(ctx, e.smoother, &part, d, s)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		dst.Errors = append(dst.Errors, err)
		if err != nil {
			dst.LogLikelihoods = append(dst.LogLikelihoods, math.NaN())
			continue
		}
		dst.LogLikelihoods = append(dst.LogLikelihoods, part.LogLikelihood)
		insert(&dst.Estimate, &part, s.first)
	}
	return nil
}

// startBatch sizes dst for estimates that are made one series at a time.
func startBatch(dst *core.BatchEstimate, rows, states int, covariances bool) {
	dst.Estimate = core.Estimate{
		States: states, Means: make([]float64, rows*states), SDs: make([]float64, rows*states), HasLikelihood: true,
	}
	if covariances {
		dst.Estimate.Covariances = make([]float64, rows*states*states)
	}
}

// insert copies the estimate of a series into that of its batch, at row first.
func insert(whole, part *core.Estimate, first int) {
	n := whole.States
	copy(whole.Means[first*n:], part.Means)
	copy(whole.SDs[first*n:], part.SDs)
	if len(whole.Covariances) > 0 {
		copy(whole.Covariances[first*n*n:], part.Covariances)
	}
	whole.LogLikelihood += part.LogLikelihood
	whole.HasLikelihood = whole.HasLikelihood && part.HasLikelihood

	earlier := whole.Summary
	whole.Summary = part.Summary
	whole.Summary.Nodes += earlier.Nodes
	whole.Summary.Build += earlier.Build
	whole.Summary.Solve += earlier.Solve
	whole.Summary.Retries = append(earlier.Retries, part.Summary.Retries...)
	whole.Summary.Warnings = earlier.Warnings
	for _, warning := range part.Summary.Warnings {
		if warning.Row >= 0 {
			warning.Row += first
		}
		whole.Summary.Warnings = append(whole.Summary.Warnings, warning)
	}
}
