package nodes

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/internal/family"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/internal/plan"
	"github.com/bucy-go/bucy/internal/sde"
)

// Outside explains a state of the Path at which the density of one of a node's cells is not defined.
func (r *Reader) Outside(node int) error {
	if r.Stateless {
		return nil
	}
	return r.densities.Outside(r.NodePoint(node), r.timeline.Values[node*r.m:][:r.m])
}

// Weight returns a cell's.
func (l *Timeline) Weight(node, column int) float64 {
	if len(l.Weights) == 0 {
		return 1
	}
	return l.Weights[node*len(l.System.Measurements)+column]
}

// Parabola evaluates a stand-in for one of a node's cells.
func (r *Reader) Parabola(node int, d *sde.Density, standIn, caution int) sde.Parabola {
	extras := [family.Extras]float64{
		family.Value: r.timeline.Values[node*r.m+d.Measurement], family.Weight: r.timeline.Weight(node, d.Measurement), family.Caution: float64(caution),
	}
	return r.densities.Parabola(&d.StandIns[standIn], r.NodePoint(node), extras)
}

// Arguments returns those of each density at a node of the Path, with its cell's weight in the variance.
func (r *Reader) Arguments(node int) []family.Numbers {
	all := r.densities.At(r.NodePoint(node))
	for k := range all {
		if weight := r.timeline.Weight(node, r.timeline.System.Densities()[k].Measurement); weight > 0 {
			all[k][family.Variance] /= weight
		}
	}
	return all
}

// DensityConstant returns what the stand-ins of the only series leave out of the negative log-likelihood.
func (l *Timeline) DensityConstant(ctx context.Context) float64 {
	return floats.Sum(l.overCells(ctx, func(sum float64, f family.Family, y, weight float64, a family.Numbers) float64 {
		if family.Counts(f) {
			return sum + weight*f.Constant(y, a)
		}
		a[family.Variance] /= weight
		return sum + f.Constant(y, a)
	}))
}

// LargestTerms returns the most that any cell's cost cancels.
func (l *Timeline) LargestTerms(ctx context.Context) float64 {
	return floats.Max(l.overCells(ctx, func(largest float64, f family.Family, y, _ float64, a family.Numbers) float64 {
		if terms := family.Terms(f, y, a); terms > largest {
			return terms
		}
		return largest
	}))
}

// overCells folds those that have a density, in stretches that do not depend on who takes which.
func (l *Timeline) overCells(ctx context.Context, fold func(total float64, f family.Family, y, weight float64, given family.Numbers) float64) []float64 {
	const stretch = 1 << 14
	densities, m := l.System.Densities(), len(l.System.Measurements)
	if len(densities) == 0 {
		return []float64{0}
	}
	totals, varies := make([]float64, 1+l.Len()/stretch), l.System.DensitiesVary()
	_ = parallel.Ranges(ctx, l.Len(), stretch, false, func() (func(int, int), func()) { // the engine sees to ctx
		r := l.NewReader()
		given := r.densities.Given(r.point(0, 0))
		return func(first, end int) {
			total := 0.0
			for node := first; node < end; node++ {
				if varies {
					given = r.densities.Given(r.point(node, 0))
				}
				for k := range densities {
					if d := &densities[k]; !math.IsNaN(l.Values[node*m+d.Measurement]) {
						total = fold(total, d.Family, l.Values[node*m+d.Measurement], l.Weight(node, d.Measurement), given[k])
					}
				}
			}
			totals[first/stretch] = total
		}, nil
	})
	return totals
}

// Standardised follows Node, and returns each cell less its prediction, in standard deviations.
// Spreads, unless nil, has the variance of each prediction.
func (r *Reader) Standardised(node int, spreads []float64) []float64 {
	if spreads == nil {
		spreads = make([]float64, r.m)
	}
	misses := make([]float64, r.m)
	for j := range misses {
		misses[j] = r.Residual(node, j) / math.Sqrt(r.Numbers[plan.R][j*r.m+j]/r.timeline.Weight(node, j)+spreads[j])
	}
	for k, arguments := range r.Arguments(node) {
		if d := &r.timeline.System.Densities()[k]; !d.Angle {
			misses[d.Measurement] = family.Standardised(d.Family, r.timeline.Values[node*r.m+d.Measurement], arguments, spreads[d.Measurement])
		}
	}
	return misses
}
