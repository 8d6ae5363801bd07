package main

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// chunked is a run that holds only some rows at a time.
type chunked struct {
	*estimation
	reader   *table.Reader
	size     int
	progress *progress
	estimate core.Estimate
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
	return c.pass(ctx, func(t *table.Table) error {
		var d dataset
		d.setTable(t)
		if err := c.checkpoint.advance(ctx, c.smoother, &c.estimate, &d, d.spans[0]); err != nil {
			return err
		}
		return c.emit(t)
	})
}

// smooth summarises each chunk in a first pass. In the second it finishes each
// from the digests of all that lies before and after it, which is exact.
func (c *chunked) smooth(ctx context.Context) error {
	var digests []*smoothers.Digest
	err := c.pass(ctx, func(t *table.Table) error {
		return timed(&c.report.Seconds.Solve, func() error {
			digest, err := c.smoother.Summarise(ctx, seriesOf(t))
			digests = append(digests, digest)
			return err
		})
	})
	if err != nil {
		return err
	}
	after := make([]*smoothers.Digest, len(digests))
	for k := len(digests) - 1; k > 0; k-- {
		if after[k-1], err = c.smoother.Combine(ctx, digests[k], after[k]); err != nil {
			return err
		}
	}
	rows := c.report.Rows
	if err := c.reader.Rewind(); err != nil {
		return err
	}
	changed := &statusError{exitFailed, c.dataPath + " changed while it was being read"}
	var before *smoothers.Digest
	err = c.pass(ctx, func(t *table.Table) (err error) {
		k := c.report.Chunks
		if k == len(digests) {
			return changed
		}
		if err := c.smoother.Finish(ctx, &c.estimate, before, seriesOf(t), after[k]); err != nil {
			return err
		}
		if before, err = c.smoother.Combine(ctx, before, digests[k]); err != nil {
			return err
		}
		return c.emit(t)
	})
	if err == nil && c.report.Rows != rows {
		return changed
	}
	return err
}

// pass hands each chunk to work, having checked the order of its rows.
func (c *chunked) pass(ctx context.Context, work func(*table.Table) error) error {
	defer c.progress.endPass()
	c.report.Rows = 0
	var lastTime float64
	var lastText string
	for ctx.Err() == nil {
		t, err := c.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if c.report.Rows > 0 && t.Times[0] < lastTime {
			return backwards(t, 0, lastText)
		}
		if err := checkOrder(t); err != nil {
			return err
		}
		if err := work(t); err != nil {
			return locate(err, t, 0)
		}
		lastTime, lastText = t.Times[t.Rows()-1], strings.Clone(t.TimeText.At(t.Rows()-1))
		c.report.Rows += t.Rows()
		c.report.warn(t.Notes...)
		c.progress.show(c.reader.Progress())
	}
	return ctx.Err()
}

func (c *chunked) next() (t *table.Table, err error) {
	err = timed(&c.report.Seconds.Read, func() error {
		t, err = c.reader.Next(c.size)
		return err
	})
	return t, err
}

// emit writes the estimate of a chunk.
func (c *chunked) emit(t *table.Table) error {
	for i, warning := range c.estimate.Summary.Warnings {
		c.estimate.Summary.Warnings[i].Row = max(warning.Row, 0) // it is about this chunk only
	}
	c.report.add(&c.estimate, t, 0)
	c.report.Chunks++
	c.report.RowsWritten += t.Rows()
	return timed(&c.report.Seconds.Write, func() error { return c.write(&dataset{table: t}, &c.estimate, nil) })
}
