package command

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// chunked is a run that holds only some rows at a time.
type chunked struct {
	*estimation
	reader   *table.Reader
	size     int
	progress *progress
	// table is the chunk that was last read.
	table *table.Table
	// last is the last row that has been dealt with.
	last stop
}

func (e *estimation) inChunks(ctx context.Context, room float64) error {
	c := &chunked{estimation: e}
	err := timed(&e.report.Seconds.Read, func() (err error) {
		c.reader, err = table.Open(e.dataPath, e.request)
		return err
	})
	if err != nil {
		return err
	}
	return errors.Join(c.run(ctx, room), c.reader.Close())
}

func (c *chunked) run(ctx context.Context, room float64) error {
	if err := c.chooseSize(ctx, room); err != nil {
		return err
	}
	work, passes := c.smooth, 2
	if c.asked.filter {
		work, passes = c.filter, 1
	}
	c.progress = newProgress(c.app.stderr, passes)
	defer c.progress.clear()
	return work(ctx)
}

func (c *chunked) filter(ctx context.Context) error {
	// The saved state and the origin of t depend on the first chunk, so that is looked at beforehand.
	t, err := c.next()
	if err != nil {
		return err
	}
	var d dataset
	d.setTable(t)
	from, origin, err := c.checkpoint.stopped(&d, d.spans[0])
	if err != nil {
		return err
	}
	state, err := c.smoother.FilterChunks(ctx, from, c.chunks(ctx, func(*table.Table) float64 { return origin }), c.emit)
	if err != nil {
		return locate(err, c.table, 0)
	}
	return c.checkpoint.note(state, c.table.Clock, "", c.last)
}

func (c *chunked) smooth(ctx context.Context) error {
	began := time.Now()
	err := c.smoother.SmoothChunks(ctx, c.chunks(ctx, func(t *table.Table) float64 { return t.Clock.Origin }), c.emit)
	seconds := &c.report.Seconds // the first pass has no summaries of its own
	seconds.Solve = max(0, time.Since(began).Seconds()-seconds.Read-seconds.Write-seconds.Build)
	return locate(err, c.table, 0)
}

// chunks reads the file from its start, and checks the order of its rows.
func (c *chunked) chunks(ctx context.Context, origin func(*table.Table) float64) iter.Seq2[core.Series, error] {
	return func(yield func(core.Series, error) bool) {
		defer c.progress.endPass()
		c.report.Rows = 0
		for err := c.reader.Rewind(); ; {
			var t *table.Table
			if err == nil {
				t, err = c.next()
			}
			if errors.Is(err, io.EOF) {
				return
			} else if err == nil && c.report.Rows > 0 && t.Times[0] < c.last.LastTime {
				err = backwards(t, 0, c.last.LastText)
			} else if err == nil {
				err = cmp.Or(checkOrder(t), ctx.Err())
			}
			if err != nil {
				yield(core.Series{}, err)
				return
			}
			series := seriesOf(t)
			if c.table, series.Origin = t, origin(t); !yield(series, nil) {
				return
			}
			c.last = stopAt(t, t.Rows()-1, series.Origin)
			c.report.Rows += t.Rows()
			c.report.noteFile(t)
			c.report.warnOfSharedTimes(t)
			c.progress.show(c.reader.Progress())
		}
	}
}

func (c *chunked) next() (t *table.Table, err error) {
	err = timed(&c.report.Seconds.Read, func() error {
		t, err = c.reader.Next(c.size)
		return err
	})
	return t, err
}

// emit writes the estimate of a chunk.
func (c *chunked) emit(estimate *core.Estimate) error {
	t := c.table
	for i, warning := range estimate.Summary.Warnings {
		estimate.Summary.Warnings[i].Row = max(warning.Row, 0) // it is about this chunk only
	}
	c.report.add(estimate, t, 0)
	c.report.Chunks++
	c.report.RowsWritten += t.Rows()
	return timed(&c.report.Seconds.Write, func() error { return c.write(&dataset{table: t}, estimate, nil) })
}
