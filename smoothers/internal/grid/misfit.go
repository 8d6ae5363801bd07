package grid

import (
	"math"

	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/sde"
)

// misfit is the cost of a row: half its squared residuals over their noise.
type misfit struct {
	*problem
	model sde.Evaluator
	at    sde.Point
	y     []float64
	// present lists the cells that the row has, and solved is [I R^-1] for them.
	present                           []int
	solved, noise, h, slope, residual []float64
}

func (p *problem) newMisfit() *misfit {
	m := len(p.system.Measurements)
	vector := func(size int) []float64 { return make([]float64, size) }
	return &misfit{
		problem: p, model: p.system.NewEvaluator(), at: sde.Point{X: vector(1)},
		solved: vector(2 * m * m), noise: vector(m * m), h: vector(m), slope: vector(m), residual: vector(m),
	}
}

// choose takes a row, and the model's time t.
func (f *misfit) choose(row int, t float64) error {
	one, m := f.series.Slice(row, row+1), len(f.h)
	f.y, f.at.U, f.at.T, f.present = one.Values, one.Inputs, t, f.present[:0]
	for j, y := range f.y {
		if !math.IsNaN(y) {
			f.present = append(f.present, j)
		}
	}
	count := len(f.present)
	if count == 0 {
		return nil
	}
	if err := f.model.Noise(f.noise, f.at); err != nil {
		return err
	}
	clear(f.solved)
	for a, i := range f.present {
		f.solved[a*2*count+count+a] = 1
		for b, j := range f.present {
			if f.solved[a*2*count+b] = f.noise[i*m+j]; len(one.Weights) > 0 {
				f.solved[a*2*count+b] /= math.Sqrt(one.Weights[i] * one.Weights[j])
			}
		}
	}
	if !linalg.SolveInPlace(f.solved, count, 2*count) {
		return refusal("needs measurement noise above zero, and row %d has none", row)
	}
	return nil
}

// At returns the cost at x, its slope, and its Gauss-Newton curvature.
func (f *misfit) At(x float64) (cost, slope, curvature float64, err error) {
	count := len(f.present)
	if f.at.X[0] = x; count > 0 {
		err = f.model.Measure(f.h, f.slope, f.at)
	}
	for _, j := range f.present {
		if f.residual[j] = f.y[j] - f.h[j]; len(f.system.Angles) > 0 && f.system.Angles[j] {
			f.residual[j] = sde.Wrap(f.residual[j])
		}
	}
	for a, i := range f.present {
		for b, j := range f.present {
			weight := f.solved[a*2*count+count+b]
			cost += f.residual[i] * weight * f.residual[j] / 2
			slope -= f.slope[i] * weight * f.residual[j]
			curvature += f.slope[i] * weight * f.slope[j]
		}
	}
	if err != nil && linalg.Finite([]float64{cost, curvature}) { // only a missing cell is undefined
		err = nil
	}
	return cost, slope, curvature, err
}
