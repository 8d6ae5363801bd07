package command

import (
	"encoding/json"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/tools/internal/plot"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// These are the places where a job for a Call differs from the command's.

// Fresh memory costs a long series a quarter of its time, in page faults.
var spareEstimates, spareValues sync.Pool

func (a *app) frames() map[string]*table.Frame {
	if a.call == nil {
		return nil
	}
	return a.call.frames
}

// newEstimate returns a place for an estimate with so many means.
func (a *app) newEstimate(means int) *core.BatchEstimate {
	if a.call == nil {
		return new(core.BatchEstimate)
	}
	// A short result must not hold on to the memory of a long one.
	spare, _ := spareEstimates.Get().(*core.BatchEstimate)
	if a.call.estimate = new(core.BatchEstimate); spare != nil && cap(spare.Estimate.Means) <= 2*means {
		a.call.estimate.Estimate = core.Estimate{Means: spare.Estimate.Means[:0], SDs: spare.Estimate.SDs[:0]}
	}
	return a.call.estimate
}

func (a *app) newWriter(w io.Writer, path string) *table.Writer {
	if a.call != nil && path == "" {
		return nil
	}
	return table.NewWriter(w, path)
}

// keepRows keeps the shown rows of fields, which start with the keyFields.
func (a *app) keepRows(d *dataset, fields []table.Field) error {
	c, t := a.call, d.table
	if c == nil {
		return nil
	}
	fields, c.report.Keys = slices.Clone(fields), len(keyFields(t))
	showRows(fields, d.shown)
	var times []table.Array
	if t.IsFrame() {
		origins := c.keepOrigins(d)
		if typed := t.TypedTime(); typed != nil {
			times = []table.Array{typed.Take(origins)}
			times[0].Name, fields = fields[0].Name, fields[1:]
		}
	}
	arrays, err := table.ArraysOf(d.rowsShown(), fields)
	c.tables[resultTable] = append(times, arrays...)
	return err
}

// keepOrigins lets the caller take its own times and names of series, with their types. It returns the rows of the times.
func (c *Call) keepOrigins(d *dataset) (rows []int) {
	keep := func(name string, rows []int) {
		column := table.Array{Name: name, Kind: table.Integers, Ints: make([]int64, len(rows)), Rows: len(rows), Stride: 1}
		for i, row := range rows {
			column.Ints[i] = int64(row)
		}
		c.tables[originsTable] = append(c.tables[originsTable], column)
	}
	if c.report.OwnTimes = d.added == nil; c.report.OwnTimes {
		if rows = d.table.FrameRows(d.shown); rows != nil {
			keep("time", rows)
		}
		return rows
	}
	if d.grouped() {
		firsts, series := make([]int, d.table.GroupNames.Len()), make([]int, len(d.shown))
		for _, s := range d.spans {
			firsts[d.table.Groups[s.first]] = d.table.Line(s.first+s.early) - 1
		}
		for i, row := range d.shown {
			series[i] = firsts[d.table.Groups[row]]
		}
		keep("series", series)
	}
	return nil
}

func keepSummary[T any](a *app, summary T) (err error) {
	if a.call != nil {
		a.call.report.Summary, err = json.Marshal(summary)
	}
	return err
}

func (a *app) givenState() []byte {
	if a.call == nil || a.call.state == "" {
		return nil
	}
	return []byte(a.call.state)
}

func (a *app) keepState(state *checkpoint) error {
	if a.call == nil || !a.call.keepsState || state == nil {
		return nil
	}
	var text strings.Builder
	err := writeJSON(&text, state)
	a.call.report.State = text.String()
	return err
}

// draws reports whether a picture is wanted, given the value of --plot.
func (a *app) draws(path string) bool { return path != "" || a.call != nil && a.call.wantsFigure }

func (a *app) draw(w io.Writer, path string, figure plot.Figure) error {
	if a.call != nil && figure.Title == frameNames["data"] {
		figure.Title = ""
	}
	if a.call != nil && a.call.wantsFigure {
		a.call.report.Figure, a.call.tables[figureTable] = plot.Describe(figure)
	}
	if path == "" {
		return nil
	}
	return plot.Write(w, path, figure)
}
