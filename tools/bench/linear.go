package main

import (
	"fmt"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// race times bucy on a baseline's series and checks its answer.
func (b *bench) race(label, text, device string, base *baseline) (timing, error) {
	t, err := b.measure(label, text, smoothers.Options{Device: device}, base.series)
	if err != nil {
		return t, err
	}
	return t, agree("Eigen", t.estimate, base.estimate, exactAgreement)
}

func (b *bench) wienerOnDevice() error {
	base, err := b.wienerBaseline()
	if err != nil {
		return err
	}
	t, err := b.race("bucy", wienerText, b.device, base)
	if err != nil {
		return err
	}
	summary := t.estimate.Summary
	show("ran", fmt.Sprintf("%s, blocks of %d, on %s", summary.Method, summary.BlockSize, summary.Device))
	showTime("first call, with an empty kernel cache", t.first)
	showAtLeast("E / bucy", base.seconds/t.seconds, 20)
	return b.showBandwidthBound(base, t.seconds)
}

func (b *bench) wienerInGo() error {
	base, err := b.wienerBaseline()
	if err != nil {
		return err
	}
	t, err := b.race("Go engine", wienerText, "go", base)
	if err != nil {
		return err
	}
	showAtLeast("E / bucy", base.seconds/t.seconds, 4)
	return nil
}

// denseSelection uses fewer rows for larger models, of which Eigen keeps a matrix a row.
func denseSelection(states, rowDivisor int) func(*bench) error {
	return func(b *bench) error {
		model, rows := denseModel(states), b.rows/rowDivisor
		base, err := b.eigen(model, model.walk(1).next(rows), 5)
		if err != nil {
			return err
		}
		showTime(fmt.Sprintf("Eigen, %d rows", rows), base.seconds)
		t, err := b.race("bucy", model.text, b.device, base)
		if err != nil {
			return err
		}
		showAtLeast("Eigen / bucy", base.seconds/t.seconds, 3)
		showAtMost("seconds to build", t.first-t.seconds, 10)
		if t, err = b.race("Go engine", model.text, "go", base); err != nil {
			return err
		}
		showAtLeast("Eigen / Go engine", base.seconds/t.seconds, 1)
		return nil
	}
}

func (b *bench) batch() error {
	const length = 100
	model, count := wienerVelocity(), b.rows/length
	var batch core.Batch
	for seed := range uint64(count) {
		addSeries(&batch, model.walk(seed).next(length))
	}
	one, err := b.measure("one series", wienerText, smoothers.Options{Device: b.device}, model.walk(1).next(count*length))
	if err != nil {
		return err
	}
	var many core.BatchEstimate
	seconds, err := b.timeCall(fmt.Sprintf("%d series of %d rows", count, length), wienerText, smoothers.Options{Device: b.device},
		func(s *smoothers.Smoother) error { return s.SmoothBatch(b.ctx, &many, batch) })
	if err != nil {
		return err
	}
	showAtMost("many / one", seconds/one.seconds, 2)
	first := count / 2 * length
	middle, err := b.eigen(model, batch.Series.Slice(first, first+length), 1)
	if err != nil {
		return err
	}
	return agree("Eigen, on the middle series", rowsOf(&many.Estimate, first, first+length), middle.estimate, exactAgreement)
}

func (b *bench) long() error {
	model := wienerVelocity()
	base, err := b.eigen(model, model.walk(1).next(longFactor*b.rows), 1)
	if err != nil {
		return err
	}
	short, err := b.measure(fmt.Sprintf("%d rows", b.rows), wienerText, smoothers.Options{Device: b.device}, base.series.Slice(0, b.rows))
	if err != nil {
		return err
	}
	long, err := b.race(fmt.Sprintf("%d rows", longFactor*b.rows), wienerText, b.device, base)
	if err != nil {
		return err
	}
	showAtMost("time a row, long / short", long.seconds/longFactor/short.seconds, 1.3)
	return nil
}
