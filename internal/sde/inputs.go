package sde

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
)

// Engines know only inputs that hold until the next row. Jumps and interpolation are written in terms of
// further ones, which follow the user's: a value and a slope for each input that is interpolated, then
// the t of the row if there is any such, and last a flag that is 1 where the state may jump.

type inputLayout struct {
	given int
	// needed says of each input whether it is an error to lack it.
	needed []bool
}

// deriveInputs rewrites the terms, and returns the names of all the inputs.
func (e *Equations) deriveInputs(frame *System) []string {
	g, names := e.graph(), slices.Clone(frame.Inputs)
	add := func(name string) *expr.Node {
		names = append(names, name)
		return g.Symbol(expr.Input, len(names)-1)
	}
	e.inputs.given = len(names)
	atRows, between := map[*expr.Node]*expr.Node{}, map[*expr.Node]*expr.Node{}
	for _, i := range e.Interpolated {
		atRows[g.Symbol(expr.Input, i)], between[g.Symbol(expr.Input, i)] = add(names[i]), add(names[i])
	}
	steps, samples := [][]Term{e.Drift, e.Diffusion}, [][]Term{e.Measure, e.Noise}
	if frame.Continuous {
		steps, samples = append(steps, samples...), nil
	}
	for k := range e.Densities {
		samples = append(samples, e.Densities[k].Terms[:])
	}
	if len(e.Interpolated) > 0 {
		elapsed := g.Symbol(expr.Time, 0).Sub(add("t"))
		for _, i := range e.Interpolated {
			given := g.Symbol(expr.Input, i)
			between[given] = atRows[given].Add(between[given].Mul(elapsed))
		}
		rewrite(g.Replacer(between), steps...)
		rewrite(g.Replacer(atRows), append(samples, e.Outputs)...)
	}
	if e.Jump != nil {
		flagged := g.Const(0).Less(add("t"))
		rewrite(func(jump *expr.Node) *expr.Node {
			happens := flagged
			for _, i := range expr.Symbols(expr.Input, jump) {
				happens = happens.And(g.Symbol(expr.Input, i).Equal(g.Symbol(expr.Input, i)))
			}
			return happens.Select(jump, g.Const(0))
		}, e.Jump)
	}
	e.inputs.needed = make([]bool, len(names))
	for _, i := range expr.Symbols(expr.Input, nodes(slices.Concat(slices.Concat(steps, samples)...))...) {
		e.inputs.needed[i] = true
	}
	return names
}

func rewrite(change func(*expr.Node) *expr.Node, tables ...[]Term) {
	for _, terms := range tables {
		for k := range terms {
			terms[k].Node = change(terms[k].Node)
		}
	}
}

// GivenInputs returns the names of the user's inputs.
func (s *System) GivenInputs() []string {
	if s.Equations == nil {
		return s.Inputs
	}
	return s.Inputs[:s.Equations.inputs.given]
}

// MissingInput returns the first that is NaN and may be needed, or -1.
func (s *System) MissingInput(inputs []float64) int {
	for i, u := range inputs {
		if math.IsNaN(u) && (s.Equations == nil || s.Equations.inputs.needed[i]) {
			return i
		}
	}
	return -1
}

// NoJump changes a row of inputs to say that the state does not jump there.
func (s *System) NoJump(inputs []float64) {
	if s.Jumps() {
		inputs[len(s.Inputs)-1] = 0
	}
}

// Derive fills a table with all the inputs of one series, which has only the user's.
func (s *System) Derive(dst []float64, series core.Series) {
	given, width := len(s.GivenInputs()), len(s.Inputs)
	added := func(row int) bool { return row < len(series.Added) && series.Added[row] }
	source := max(0, slices.Index(series.Added, false))
	for row, time := range series.Times {
		if !added(row) {
			source = row
		}
		own := dst[row*width:][:width]
		if copy(own[:given], series.Inputs[source*given:]); width == given {
			continue
		} else if n := len(s.Equations.Interpolated); n > 0 {
			own[given+2*n] = series.Origin + time
		}
		// An added row at the time of a jump reports the state before it, as the data's own row does.
		if s.Jumps() {
			own[width-1] = 0
			if source <= row && series.Times[source] == time && !(added(row+1) && series.Times[row+1] == time) {
				own[width-1] = 1
			}
		}
	}
	for k := 0; width > given && k < len(s.Equations.Interpolated); k++ {
		interpolate(series.Times, added, dst[s.Equations.Interpolated[k]:], dst[given+2*k:], width)
	}
}

// interpolate fills pairs of a value and a slope from a column that has gaps. Beyond its ends only added rows get a value.
func interpolate(times []float64, added func(row int) bool, column, pairs []float64, stride int) {
	last := -1
	for row := range times {
		value := column[row*stride]
		if pairs[row*stride], pairs[row*stride+1] = value, 0; added(row) || !finite(value) {
			continue
		}
		for k := last; k >= 0 && k < row; k++ {
			slope := slopeBetween(times[last], column[last*stride], times[row], value)
			pairs[k*stride], pairs[k*stride+1] = column[last*stride]+slope*(times[k]-times[last]), slope
		}
		last = row
	}
}

func slopeBetween(from, first, to, second float64) float64 {
	if slope := (second - first) / (to - from); finite(slope) {
		return slope
	}
	return 0
}

// Bridge gives the first of some rows, which ended another series, the slopes that lead to the second.
func (s *System) Bridge(rows core.Series) {
	for k := 0; s.Equations != nil && k < len(s.Equations.Interpolated); k++ {
		at := s.Equations.inputs.given + 2*k
		rows.Inputs[at+1] = slopeBetween(rows.Times[0], rows.Inputs[at], rows.Times[1], rows.Inputs[len(s.Inputs)+at])
	}
}
