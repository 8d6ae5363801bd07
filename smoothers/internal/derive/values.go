package derive

import (
	"context"
	"fmt"
	"math"
	"sync"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/sde"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
	"github.com/bucy-go/bucy/smoothers/internal/solve"
)

// firstFault keeps the error of the earliest row.
type firstFault struct {
	mutex sync.Mutex
	row   int
	err   error
}

// note passes over a formula that has no value for want of an input.
func (f *firstFault) note(row int, err error, at sde.Point, system *sde.System) {
	if err != nil && linalg.Finite(at.U[:len(system.GivenInputs())]) {
		f.keep(row, err)
	}
}

func (f *firstFault) keep(row int, err error) {
	if err == nil {
		return
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.err == nil || row < f.row {
		f.row, f.err = row, err
	}
}

func (f *firstFault) warn(p *solve.Posterior) {
	if f.err != nil {
		p.Warn(core.Warning{Row: f.row, Text: fmt.Sprintf("%v, so the result has empty cells", f.err)})
	}
}

// linearise sets values and their deviations at a row, and leaves NaN for what is not defined.
func linearise(e *core.Estimate, row int, values, slopes, means, sds []float64) {
	for j, value := range values {
		own := slopes[j*e.States:][:e.States]
		if value-value != 0 {
			continue
		} else if means[row*len(values)+j] = value; linalg.Finite(own) {
			sds[row*len(values)+j] = math.Sqrt(variance(e, row, own))
		}
	}
}

func addOutputs(ctx context.Context, c *chain.Chain, p *solve.Posterior) {
	e, count := &p.Estimate, len(c.System.Outputs())
	if count == 0 {
		return
	}
	e.Outputs, e.OutputSDs = blankTable(e.Rows()*count), blankTable(e.Rows()*count)
	var fault firstFault
	overRows(ctx, c, p, func(r *nodes.Reader) func(int) {
		outputs, values, slopes := c.System.NewOutputs(), make([]float64, count), make([]float64, count*e.States)
		return func(row int) {
			at := r.NodePoint(row)
			fault.note(row, outputs.Eval(values, slopes, at), at, c.System)
			linearise(e, row, values, slopes, e.Outputs, e.OutputSDs)
		}
	})
	fault.warn(p)
}

func addFitted(ctx context.Context, c *chain.Chain, p *solve.Posterior) {
	e, system, m := &p.Estimate, c.System, len(c.System.Measurements)
	e.Fitted, e.FittedSDs, e.NewSDs = blankTable(e.Rows()*m), blankTable(e.Rows()*m), blankTable(e.Rows()*m)
	var fault firstFault
	overRows(ctx, c, p, func(r *nodes.Reader) func(int) {
		model, densities := system.NewEvaluator(), system.NewDensityEvaluator()
		h, H, R := make([]float64, m), make([]float64, m*e.States), make([]float64, m*m)
		return func(row int) {
			at := r.NodePoint(row)
			fault.note(row, model.Measure(h, H, at), at, system)
			fault.note(row, model.Noise(R, at), at, system)
			linearise(e, row, h, H, e.Fitted, e.FittedSDs)
			for k, arguments := range densities.At(at) {
				d := &system.Densities()[k]
				reading, j := d.Family.Reading(arguments), d.Measurement
				e.Fitted[row*m+j], e.FittedSDs[row*m+j], R[j*m+j] = reading.Unit*e.Fitted[row*m+j], reading.Unit*e.FittedSDs[row*m+j], reading.Variance
			}
			for j := 0; j < m && !system.Continuous; j++ {
				e.NewSDs[row*m+j] = math.Hypot(e.FittedSDs[row*m+j], math.Sqrt(R[j*m+j]))
			}
			for j, wraps := range system.Angles {
				if y := c.Rows.Values[row*m+j]; wraps && math.IsNaN(y) {
					e.Fitted[row*m+j] = sde.Wrap(e.Fitted[row*m+j])
				} else if wraps { // on the same turn as the data
					e.Fitted[row*m+j] = y + sde.Wrap(e.Fitted[row*m+j]-y)
				}
			}
		}
	})
	fault.warn(p)
}
