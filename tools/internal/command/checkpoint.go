package command

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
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
func (e *estimation) openCheckpoint() (err error) {
	path := e.asked.resume
	fresh := &checkpoint{
		Format: checkpointFormat, Version: checkpointVersion, States: e.model.States(),
		TimeUnit: e.request.TimeUnit, Grouped: e.request.By != "", Series: map[string]*stop{},
	}
	text := e.app.givenState()
	if path == "" && text == nil {
		if e.asked.saveState != "" || e.app.call != nil && e.app.call.keepsState || e.asked.filter && e.asked.memory > 0 {
			e.checkpoint = fresh
		}
		return nil
	}
	if text != nil {
		path, e.asked.resume = "the state", "the state"
	} else if text, err = os.ReadFile(path); err != nil {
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

// clone returns a checkpoint that advances apart from c, which may be nil.
func (c *checkpoint) clone() *checkpoint {
	if c == nil {
		return nil
	}
	other := *c
	other.Series = maps.Clone(c.Series)
	return &other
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
func (c *checkpoint) advance(ctx context.Context, s *smoothers.Smoother, dst *core.Estimate, d *dataset, rows span) (err error) {
	var state *smoothers.State
	series := d.series(rows)
	if state, series.Origin, err = c.stopped(d, rows); err != nil {
		return err
	}
	if state, err = s.Resume(ctx, dst, state, series); err != nil {
		return err
	}
	return c.note(state, d.table.Clock, rows.name, stopAt(d.table, rows.end-1, series.Origin))
}

// stopped returns the state before a series' rows, which is nil if they are its first, and its origin.
func (c *checkpoint) stopped(d *dataset, rows span) (*smoothers.State, float64, error) {
	earlier := c.Series[rows.name]
	if earlier == nil {
		return nil, d.origin(rows), nil
	}
	if d.table.Times[rows.first] < earlier.LastTime {
		return nil, 0, d.table.Errorf(rows.first, "time goes backwards, from %s to %s", earlier.LastText, d.table.TimeAt(rows.first))
	}
	state := new(smoothers.State)
	return state, earlier.Origin, state.UnmarshalBinary(earlier.State)
}

// stopAt returns the stop at a row, but for its state.
func stopAt(t *table.Table, row int, origin float64) stop {
	return stop{LastTime: t.Times[row], LastText: strings.Clone(t.TimeAt(row)), Origin: origin}
}

// note keeps the state at which a series stopped.
func (c *checkpoint) note(state *smoothers.State, clock *table.Clock, name string, at stop) (err error) {
	at.State, err = state.MarshalBinary()
	c.Plain, c.Zero, c.Series[name] = clock.Plain(), clock.Zero(), &at
	return err
}
