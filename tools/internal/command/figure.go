package command

import (
	"path/filepath"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/family"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/tools/internal/plot"
)

// planeNames are the pairs of states that are taken for a position.
var planeNames = [][2]string{{"px", "py"}, {"x", "y"}, {"east", "north"}}

// measuredStates returns for each measurement the state whose panel shows its data, or -1 if it needs one of its own.
func measuredStates(m *model) []int {
	system := (*sde.Handle)(m.Model).System()
	states := slices.Repeat([]int{-1}, len(system.Measurements))
	for j, h := range system.Symbolic.Measure {
		if h.Op == expr.Symbol && h.Kind == expr.State && !slices.Contains(states, h.Index) {
			states[j] = h.Index
		}
	}
	for _, d := range system.Densities() {
		if d.Family == (family.Binomial{}) { // whose data are counts of what the state is a share of
			states[d.Measurement] = -1
		}
	}
	return states
}

func drawsFitted(m *model) bool { return slices.Contains(measuredStates(m), -1) }

// figure has a panel for each state, with the data that measures it directly. Then come
// the outputs, every other measurement with its fitted value, and any residuals.
func figure(m *model, d *dataset, estimate *core.Estimate) plot.Figure {
	panelsOf := func(names []string, means, sds []float64) (panels []plot.Panel) {
		for i, name := range names {
			panels = append(panels, plot.Panel{Name: name, Mean: plot.ColumnOf(means, len(names), i), SD: plot.ColumnOf(sds, len(names), i)})
		}
		return panels
	}
	states, width := panelsOf(m.States(), estimate.Means, estimate.SDs), len(m.Measurements())
	var indirect, residuals []plot.Panel
	measured := measuredStates(m)
	for j, fitted := range panelsOf(m.Measurements(), estimate.Fitted, estimate.FittedSDs) {
		fitted.Angle = (*sde.Handle)(m.Model).System().Angles[j]
		if fitted.Data = plot.ColumnOf(d.table.Values, width, j); measured[j] < 0 {
			indirect = append(indirect, fitted)
		} else {
			states[measured[j]].Data, states[measured[j]].Angle = fitted.Data, fitted.Angle
		}
		if len(estimate.Residuals) > 0 { // against the band that 95% of them should lie in
			zeros, ones := make([]float64, d.table.Rows()), slices.Repeat([]float64{1}, d.table.Rows())
			residuals = append(residuals, plot.Panel{
				Name: fitted.Name + " residual", Mean: plot.Column{Values: zeros}, SD: plot.Column{Values: ones}, Data: plot.ColumnOf(estimate.Residuals, width, j),
			})
		}
	}
	return plot.Figure{
		Title: filepath.Base(d.table.Name), TimeLabel: d.table.TimeHeader,
		Times: d.table.Times, Clock: d.table.Clock, Lengths: d.batch().Lengths, Names: d.names(),
		Panels: slices.Concat(states, panelsOf(m.Outputs(), estimate.Outputs, estimate.OutputSDs), indirect, residuals), Plane: plane(m.States(), states),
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
