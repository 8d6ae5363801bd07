package main

import (
	"errors"
	"fmt"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
	"gonum.org/v1/gonum/floats"
)

const swingRows = 250

// pendulums times many short nonlinear series against one with as many rows in all.
func (b *bench) pendulums() error {
	model, err := models.Builtin("pendulum")
	if err != nil {
		return err
	}
	count := b.rows / 4 / swingRows
	one, oneErr := b.swings(model, 1, count*swingRows)
	many, manyErr := b.swings(model, count, swingRows)
	text, err := model.Text()
	if err = errors.Join(err, oneErr, manyErr); err != nil {
		return err
	}
	for _, device := range []string{b.device, "go"} {
		var got core.BatchEstimate
		var seconds [2]float64
		for k, batch := range []core.Batch{one, many} {
			label := fmt.Sprintf("%s, %d series of %d rows", device, len(batch.Lengths), batch.Lengths[0])
			seconds[k], err = b.timeCall(label, string(text), smoothers.Options{Device: device}, func(s *smoothers.Smoother) error { return s.SmoothBatch(b.ctx, &got, batch) })
			if err != nil {
				return err
			}
		}
		showAtMost("many / one", seconds[1]/seconds[0], 2)
		for _, i := range []int{0, count / 2, count - 1} {
			first, end := i*swingRows, (i+1)*swingRows
			want, err := b.smoothOnce(string(text), smoothers.Options{Device: "reference"}, many.Series.Slice(first, end))
			if err != nil {
				return err
			}
			if err := agree(fmt.Sprintf("the reference, on series %d", i), rowsOf(&got.Estimate, first, end), want, iteratedAgreement); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *bench) swings(model *models.Model, count, rows int) (batch core.Batch, err error) {
	const step = 0.01
	schedule := core.Series{Times: floats.Span(make([]float64, rows), 0, step*float64(rows-1))}
	for seed := range uint64(count) {
		series, _, err := model.Simulate(b.ctx, schedule, seed+1)
		if err != nil {
			return batch, err
		}
		addSeries(&batch, series)
	}
	return batch, nil
}
