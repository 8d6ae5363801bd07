// Package chain lays a problem out in time: a model, the rows of its series, and
// what is believed at both ends. Whole, resumed and chunked runs differ only in those ends.
package chain

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// Chain is one or more series of a model. Nothing changes it once it is made.
type Chain struct {
	System *sde.System
	Rows   core.Series
	// Series i has the rows from Starts[i] up to Starts[i+1].
	Starts  []int
	Origins []float64
	// Start, if set, takes the place of the prior, and End is all that follows the last row.
	Start *Belief
	End   *Element
	// Continues says that the filter's belief after the last row is wanted.
	Continues bool
}

// New checks the shape of a user's batch, but not its cells.
func New(system *sde.System, batch core.Batch) (*Chain, error) {
	if err := checkShape(system, batch); err != nil {
		return nil, err
	}
	c := &Chain{System: system, Rows: batch.Series, Starts: make([]int, 1, 2+len(batch.Lengths)), Origins: batch.Origins}
	for i, length := range batch.Lengths {
		c.Starts = append(c.Starts, c.Starts[i]+length)
	}
	if len(batch.Lengths) == 0 {
		c.Starts = append(c.Starts, batch.Series.Rows())
	}
	if len(c.Origins) == 0 {
		c.Origins = slices.Repeat([]float64{batch.Series.Origin}, c.Count())
	}
	c.derive()
	return c, nil
}

// Of returns the chain of one series whose rows came from another chain.
func Of(system *sde.System, series core.Series) *Chain {
	return &Chain{System: system, Rows: series, Starts: []int{0, series.Rows()}, Origins: []float64{series.Origin}}
}

// Count returns the number of series.
func (c *Chain) Count() int { return len(c.Starts) - 1 }

// Length returns the number of rows in a series.
func (c *Chain) Length(series int) int { return c.Starts[series+1] - c.Starts[series] }

// Series returns the rows of one series.
func (c *Chain) Series(i int) core.Series {
	series := c.Rows.Slice(c.Starts[i], c.Starts[i+1])
	series.Origin = c.Origins[i]
	return series
}

// Whole reports whether the chain is all of its series, and not a part that others join.
func (c *Chain) Whole() bool { return c.Start == nil && c.End == nil && !c.Continues }

// Timeline returns the timeline whose nodes are the rows.
func (c *Chain) Timeline() *nodes.Timeline { return nodes.New(c.System, c.Rows, c.Starts, c.Origins) }

// Between returns the chain with the given ends, either of which may be nil. States
// that the start correlates are coupled, even if the model's prior no longer does so.
func (c Chain) Between(start *Belief, end *Element) *Chain {
	if c.Start, c.End = start, end; start == nil {
		return &c
	}
	if links := start.links(c.System); len(links) > 0 {
		linked := *c.System
		linked.Links, c.System = links, &linked
	}
	return &c
}

// Weighted returns the chain with other weights for its cells.
func (c Chain) Weighted(weights []float64) *Chain {
	c.Rows.Weights = weights
	return &c
}

// Without returns the chain with nothing measured at one row.
func (c Chain) Without(row int) *Chain {
	m := len(c.System.Measurements)
	c.Rows.Values = slices.Clone(c.Rows.Values)
	for j := range m {
		c.Rows.Values[row*m+j] = math.NaN()
	}
	return &c
}

// Select returns the chain of the chosen series, each cut to the given length.
func (c *Chain) Select(chosen []int, length func(series int) int) *Chain {
	part := *c
	part.Rows, part.Starts, part.Origins = core.Series{}, []int{0}, nil
	for _, i := range chosen {
		if rows := c.Series(i).Slice(0, length(i)); len(chosen) == 1 {
			part.Rows = rows
		} else {
			part.Rows = Join(part.Rows, rows)
		}
		part.Starts, part.Origins = append(part.Starts, part.Rows.Rows()), append(part.Origins, c.Origins[i])
	}
	return &part
}

// Join appends the rows of more to those of series.
func Join(series, more core.Series) core.Series {
	series.Times, series.Values = append(series.Times, more.Times...), append(series.Values, more.Values...)
	series.Inputs, series.Weights = append(series.Inputs, more.Inputs...), append(series.Weights, more.Weights...)
	series.Guess = append(series.Guess, more.Guess...)
	return series
}
