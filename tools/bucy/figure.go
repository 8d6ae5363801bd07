package main

import (
	"math"
	"path/filepath"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/tools/internal/plot"
)

// planeNames are the pairs of states that are taken for a position.
var planeNames = [][2]string{{"px", "py"}, {"x", "y"}, {"east", "north"}}

// figure has a panel for each state, with the data that measures it directly.
// Every other measurement gets a panel too, with its value on the estimated path.
func figure(m *model, d *dataset, estimate *core.Estimate) plot.Figure {
	system := (*sde.Handle)(m.Model).System()
	states, width := len(system.States), len(system.Measurements)
	panels := make([]plot.Panel, states)
	for i, name := range system.States {
		panels[i] = plot.Panel{Name: name, Mean: plot.ColumnOf(estimate.Means, states, i), SD: plot.ColumnOf(estimate.SDs, states, i)}
	}
	var indirect []plot.Panel
	var fitted []float64
	for j, h := range system.Symbolic.Measure {
		data := plot.ColumnOf(d.table.Values, width, j)
		if h.Op == expr.Symbol && h.Kind == expr.State && panels[h.Index].Data.Values == nil {
			panels[h.Index].Data = data
			continue
		}
		if fitted == nil {
			fitted = measurePath(system, d, estimate)
		}
		indirect = append(indirect, plot.Panel{Name: system.Measurements[j], Mean: plot.ColumnOf(fitted, width, j), Data: data})
	}
	return plot.Figure{
		Title: filepath.Base(d.table.Name), TimeLabel: d.table.TimeHeader,
		Times: d.table.Times, Clock: d.table.Clock, Lengths: d.batch().Lengths,
		Panels: append(indirect, panels...), Plane: plane(system.States, panels),
	}
}

func plane(states []string, panels []plot.Panel) *plot.Plane {
	for _, names := range planeNames {
		i, j := slices.Index(states, names[0]), slices.Index(states, names[1])
		if i < 0 || j < 0 {
			continue
		}
		x, y := panels[i], panels[j]
		p := &plot.Plane{XLabel: x.Name, YLabel: y.Name, X: x.Mean, Y: y.Mean}
		if x.Data.Values != nil && y.Data.Values != nil {
			p.DataX, p.DataY = x.Data, y.Data
		}
		return p
	}
	return nil
}

// measurePath evaluates h along the estimate. A row where it is undefined is left blank.
func measurePath(system *sde.System, d *dataset, estimate *core.Estimate) []float64 {
	width, inputs := len(system.Measurements), len(system.Inputs)
	fitted := make([]float64, d.table.Rows()*width)
	evaluator := system.NewEvaluator()
	for _, s := range d.spans {
		origin := d.series(s).Origin
		for row := s.first; row < s.end; row++ {
			h := fitted[row*width : (row+1)*width]
			at := sde.Point{X: estimate.Mean(row), U: d.table.Inputs[row*inputs : (row+1)*inputs], T: origin + d.table.Times[row]}
			if evaluator.Measure(h, nil, at) != nil {
				for j := range h {
					h[j] = math.NaN()
				}
			}
		}
	}
	return fitted
}
