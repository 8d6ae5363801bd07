package chain

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/sde"
)

// Edge is a row that outlives its chunk, as the last does for the step to the next.
type Edge struct {
	Origin, Time            float64
	Values, Weights, Inputs []float64
}

// EdgeOf returns a copy of a row.
func EdgeOf(series core.Series, row int) Edge {
	one := series.Slice(row, row+1)
	return Edge{one.Origin, one.Times[0], slices.Clone(one.Values), slices.Clone(one.Weights), slices.Clone(one.Inputs)}
}

// Busiest returns a copy of the first row that has the most inputs at work.
func Busiest(series core.Series) Edge {
	width, best, most := len(series.Inputs)/series.Rows(), 0, 0
	for row := 0; row < series.Rows() && most < width; row++ {
		if count := atWork(series.Inputs[row*width:][:width]); count > most {
			best, most = row, count
		}
	}
	return EdgeOf(series, best)
}

// OrBusier returns the row, unless a later one has more inputs at work.
func (e Edge) OrBusier(later Edge) Edge {
	if atWork(later.Inputs) > atWork(e.Inputs) {
		return later
	}
	return e
}

// atWork counts the inputs that are neither zero nor missing.
func atWork(inputs []float64) (count int) {
	for _, u := range inputs {
		if math.Abs(u) > 0 {
			count++
		}
	}
	return count
}

// Fits reports whether the row has a model's columns.
func (e Edge) Fits(system *sde.System) bool {
	m := len(system.Measurements)
	return len(e.Values) == m && len(e.Inputs) == len(system.Inputs) && (len(e.Weights) == 0 || len(e.Weights) == m)
}

// Unmeasured returns the series of this row alone, with its cells empty.
func (e Edge) Unmeasured() core.Series {
	return core.Series{Times: []float64{e.Time}, Origin: e.Origin, Inputs: e.Inputs, Values: slices.Repeat([]float64{math.NaN()}, len(e.Values))}
}

// LeadInto returns a series that starts with the edge's row, which adds no sample.
func (e Edge) LeadInto(system *sde.System, series core.Series) (core.Series, error) {
	m := len(system.Measurements)
	led := core.Series{
		Times: []float64{(e.Origin - series.Origin) + e.Time}, Origin: series.Origin,
		Values: slices.Clone(e.Values), Inputs: slices.Clone(e.Inputs), Weights: slices.Clone(e.Weights),
	}
	if series.Times[0] < led.Times[0] {
		// Moving a time to another origin rounds it, which must not look like disorder.
		if e.Origin == series.Origin || led.Times[0]-series.Times[0] > 0x1p-51*(math.Abs(e.Origin)+math.Abs(e.Time)) {
			return led, &core.DataError{Row: 0, Column: "t", Reason: "the time goes backwards from the rows before these"}
		}
		led.Times[0] = series.Times[0]
	}
	if !system.Continuous {
		led.Values = slices.Repeat([]float64{math.NaN()}, m)
	}
	if len(led.Weights) == 0 && len(series.Weights) > 0 {
		led.Weights = slices.Repeat([]float64{1}, m)
	} else if len(led.Weights) > 0 && len(series.Weights) == 0 {
		series.Weights = slices.Repeat([]float64{1}, len(series.Values))
	}
	series.Guess = nil
	led = Join(led, series)
	system.Bridge(led)
	return led, nil
}
