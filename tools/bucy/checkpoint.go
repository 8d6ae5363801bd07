package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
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
	// Plain, Zero and TimeUnit let a later file be read on the same clock.
	Plain    bool    `json:"plain_times"`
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
	case !c.Plain && c.TimeUnit != fresh.TimeUnit:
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
	c.Plain, c.Zero = d.table.Clock.Plain(), d.table.Clock.Zero()
	c.Series[rows.name] = &stop{d.table.Times[last], strings.Clone(d.table.TimeText.At(last)), series.Origin, encoded}
	return nil
}
