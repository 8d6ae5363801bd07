package gen

import (
	"math"

	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// squares gives NaN for a cell that has no value or no noise, and the deviance of one that is not normal.
func (k *kernel) squares() {
	k.rows(false, func() {
		for _, p := range k.parts {
			m := len(p.Measurements)
			if m+len(p.StandIns) == 0 {
				continue
			}
			x := entries(p.gather(p.States, p.path))
			for _, s := range p.StandIns {
				if value, present := p.standInEvaluator(&s, x, false); !s.Second {
					k.Store(cell(ir.Row, plan.Weights, s.Measurement), present.Select(value(s.Deviance), k.Const(math.NaN())))
				}
			}
			if m == 0 {
				continue
			}
			predicted, _ := p.measureAt(x)
			residuals, variances := p.wrapped(p.cells().Sub(predicted)), p.table(p.R, m, m).Diagonal()
			for j, column := range p.Measurements {
				variance := variances.Get(ir.At(j))
				scale := k.Const(0).Less(variance).Select(k.Const(1).Div(variance), k.Const(math.NaN()))
				k.Store(cell(ir.Row, plan.Weights, column), residuals.Get(ir.At(j)).Square().Mul(scale))
			}
		}
	})
}
