// Package nodes lays out the points in time that an engine works on, which are
// the rows and any substeps between them, and evaluates the model there.
package nodes

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/sde"
)

// MostSubsteps is the most nodes that one call may add to its rows.
const MostSubsteps = 1 << 24

// Rule says where in a step its coefficients are taken.
type Rule int

// The rules.
const (
	AtStart Rule = iota
	AtMiddle
	// Magnus takes steps in pairs, each a mix of the coefficients at the pair's
	// two Gauss points: the commutator-free method of order four.
	Magnus
)

// Timeline is the nodes of one or more series.
type Timeline struct {
	System *sde.System
	// Rows is the data, in which series i has rows RowStarts[i] to RowStarts[i+1].
	Rows      core.Series
	RowStarts []int
	Origins   []float64
	Rule      Rule

	// Starts, Times, Values and Weights are to the nodes as those above are to the rows.
	Starts                 []int
	Times, Values, Weights []float64
	// Lengths holds the step to each node. It is nil, like row and node, if the nodes are the rows.
	Lengths []float64
	// Constant is what merging continuous observations at the nodes took from the cost.
	Constant  float64
	row, node []int32
}

// New returns the timeline whose nodes are the rows.
func New(system *sde.System, rows core.Series, starts []int, origins []float64) *Timeline {
	return &Timeline{
		System: system, Rows: rows, RowStarts: starts, Origins: origins,
		Starts: starts, Times: rows.Times, Values: rows.Values, Weights: rows.Weights,
	}
}

// Len returns the number of nodes.
func (l *Timeline) Len() int { return len(l.Times) }

// Series returns the number of series.
func (l *Timeline) Series() int { return len(l.Starts) - 1 }

// Refined reports whether there are nodes other than the rows.
func (l *Timeline) Refined() bool { return l.row != nil }

// Row returns the row whose inputs hold at a node.
func (l *Timeline) Row(node int) int {
	if l.row == nil {
		return node
	}
	return int(l.row[node])
}

// Node returns a row's node.
func (l *Timeline) Node(row int) int {
	if l.node == nil {
		return row
	}
	return int(l.node[row])
}

// SeriesOf returns the series that a node is in.
func (l *Timeline) SeriesOf(node int) int { return sort.SearchInts(l.Starts, node+1) - 1 }

// Length returns the length of the step to a node that is not the first of its series.
func (l *Timeline) Length(node int) float64 {
	if l.Lengths != nil {
		return l.Lengths[node]
	}
	return l.Times[node] - l.Times[node-1]
}

// Side returns 1 if the step to a node is the first of a pair, and -1 if it is the second.
func (l *Timeline) Side(node int) float64 {
	if node > 0 && (node-l.Node(l.Row(node-1)))%2 == 0 {
		return -1
	}
	return 1
}

// TypicalStep returns the median of a sample of the steps that have a length, or 1 if none has.
func (l *Timeline) TypicalStep() float64 {
	const samples = 33
	var steps []float64
	for k := 1; k < l.Len(); k += 1 + l.Len()/samples {
		for next := k; next < min(k+samples, l.Len()); next++ {
			if h := l.Length(next); h > 0 && !math.IsInf(h, 0) && l.Starts[l.SeriesOf(next)] != next {
				steps = append(steps, h)
				break
			}
		}
	}
	if len(steps) == 0 {
		return 1
	}
	slices.Sort(steps)
	return steps[len(steps)/2]
}

// Irregular reports from a sample whether most steps differ from the few before them. A short
// timeline never is, since kernels of another form would cost it more than they could save.
func (l *Timeline) Irregular() bool {
	const samples, remembered, short = 32, 4, 1000
	if l.Len() < short {
		return false
	}
	repeats := 0
	for k := range samples {
		node := 1 + remembered + k*(l.Len()/samples-1)
		for back := 1; back <= remembered; back++ {
			if l.Length(node) == l.Length(node-back) {
				repeats++
				break
			}
		}
	}
	return repeats < samples/2
}

// AtRows copies the rows' entries of a table that has one for each node.
func (l *Timeline) AtRows(dst, table []float64) {
	if !l.Refined() {
		copy(dst, table)
		return
	}
	width := len(table) / l.Len()
	_ = parallel.Rows(context.Background(), l.Rows.Rows(), func(first, end int) {
		for row := first; row < end; row++ {
			copy(dst[row*width:][:width], table[l.Node(row)*width:])
		}
	})
}

// Horizon returns the node after the last of a series at which anything is measured.
func (l *Timeline) Horizon(series int) int {
	end := l.Starts[series+1]
	for end > l.Starts[series] && !l.Measured(end-1) {
		end--
	}
	return end
}

// Measured reports whether a node has any cell.
func (l *Timeline) Measured(node int) bool {
	m := len(l.System.Measurements)
	return slices.ContainsFunc(l.Values[node*m:][:m], func(y float64) bool { return !math.IsNaN(y) })
}

// NodeInputs returns the inputs with a row for each node.
func (l *Timeline) NodeInputs() []float64 {
	if !l.Refined() {
		return l.Rows.Inputs
	}
	width := len(l.System.Inputs)
	inputs := make([]float64, 0, l.Len()*width)
	for node, row := range l.row {
		if inputs = append(inputs, l.Rows.Inputs[int(row)*width:][:width]...); l.Node(int(row)) != node {
			l.System.NoJump(inputs[node*width:])
		}
	}
	return inputs
}
