package chain

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/family"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// derive turns a user's rows into those that the engines take, which have all the system's inputs and none marked as added.
func (c *Chain) derive() {
	width, added := len(c.System.Inputs), c.Rows.Added
	if len(added) == 0 && width == len(c.System.GivenInputs()) {
		return
	}
	inputs := make([]float64, c.Rows.Rows()*width)
	if len(added) > 0 {
		c.Rows.Values, c.Rows.Weights = slices.Clone(c.Rows.Values), slices.Clone(c.Rows.Weights)
	}
	for i := range c.Count() {
		series := c.Series(i)
		if c.System.Derive(inputs[c.Starts[i]*width:], series); len(added) > 0 {
			c.fillAdded(series.Values, series.Added, math.NaN())
			c.fillAdded(series.Weights, series.Added, 1)
		}
	}
	c.Rows.Inputs, c.Rows.Added = inputs, nil
}

// fillAdded blanks the cells of added rows. A continuous observation holds until the next row, so
// there an added row repeats it, and the last row of data, which ends the observation, is blanked.
func (c *Chain) fillAdded(cells []float64, added []bool, blank float64) {
	width, last := len(cells)/len(added), len(added)-1
	for last > 0 && added[last] {
		last--
	}
	for k := range cells {
		switch row := k / width; {
		case c.System.Continuous && added[row] && row > 0 && row < last:
			cells[k] = cells[k-width]
		case added[row] || c.System.Continuous && row >= last:
			cells[k] = blank
		}
	}
}

// Levelled gives a diffuse state that a density sees directly the prior mean that its first cell suggests.
// A flat prior is the same about any mean, but a count or a logarithm is not defined about the usual 0.
func (c Chain) Levelled() *Chain {
	densities := c.System.Densities()
	if len(densities) == 0 || c.Start != nil {
		return &c
	}
	system, n, m := *c.System, len(c.System.States), len(c.System.Measurements)
	system.PriorMean = slices.Clone(system.PriorMean)
	h, H, evaluator := make([]float64, m), make([]float64, m*n), system.NewEvaluator()
	for k, d := range densities {
		j, row := d.Measurement, 0
		for row < c.Length(0) && math.IsNaN(c.Rows.Values[row*m+j]) {
			row++
		}
		seen := expr.Symbols(expr.State, system.Symbolic.Measure[j])
		if row == c.Length(0) || len(seen) != 1 || !system.Diffuse(seen[0]) || system.Symbolic.MeasureJacobian[j*n+seen[0]].Uses.Has(expr.State) {
			continue
		}
		at := sde.Point{X: system.PriorMean, U: c.Rows.Slice(row, row+1).Inputs, T: c.Origins[0] + c.Rows.Times[row]}
		_ = evaluator.Measure(h, H, at) // what fails is not finite
		wanted := family.Start(d.Family, c.Rows.Values[row*m+j], system.NewDensityEvaluator().Given(at)[k])
		if move := (wanted - h[j]) / H[j*n+seen[0]]; move-move == 0 {
			system.PriorMean[seen[0]] += move
		}
	}
	c.System = &system
	return &c
}

// Centred returns the chain of the system that a smoother linearises.
func (c Chain) Centred() *Chain {
	c.System = c.System.Centred()
	return &c
}

// DiffusionFault returns the first place on a path of the only series where a Q that depends on the state is no covariance.
func (c *Chain) DiffusionFault(path nodes.Path) error {
	n, model := len(c.System.States), c.System.NewEvaluator()
	Q, r := make([]float64, n*n), c.Timeline().NewReader()
	r.Path = make([]float64, n)
	for row := 0; row < c.Rows.Rows()-1 && c.System.Diffusion.Nonlinear; row++ {
		if path.At(r.Path, c.Rows.Times[row]); linalg.Finite(r.Path) {
			if err := model.Diffusion(Q, r.NodePoint(row)); err != nil {
				return err
			}
		}
	}
	return nil
}
