package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

// withSmoother loads a model from a file and lends use a smoother for it.
func (b *bench) withSmoother(text string, options smoothers.Options, use func(*smoothers.Smoother) error) error {
	model, err := b.load(text)
	if err != nil {
		return err
	}
	s, err := smoothers.New(model, &options)
	if err != nil {
		return err
	}
	return errors.Join(use(s), s.Close())
}

// timing is bucy's answer for a series, host memory to host memory.
type timing struct {
	estimate *core.Estimate
	// seconds is the median run; first is from loading the model to the first answer.
	seconds, first float64
}

func (b *bench) measure(label, text string, options smoothers.Options, series core.Series) (timing, error) {
	t, start := timing{estimate: new(core.Estimate)}, time.Now()
	err := b.withSmoother(text, options, func(s *smoothers.Smoother) (err error) {
		t.seconds, err = medianSeconds(func() error {
			err := s.SmoothTo(b.ctx, t.estimate, series)
			if t.first == 0 {
				t.first = time.Since(start).Seconds()
			}
			return err
		})
		return err
	})
	if err != nil {
		return t, err
	}
	showTime(label, t.seconds)
	for _, retry := range t.estimate.Summary.Retries {
		show("retried", retry)
	}
	return t, nil
}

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
	showAtLeast("E / bucy, floor", base.seconds/t.seconds, 8)
	showAtLeast("E / bucy", base.seconds/t.seconds, 15)
	return showBandwidthBound(base, t.seconds)
}

func (b *bench) wienerInGo() error {
	base, err := b.wienerBaseline()
	if err != nil {
		return err
	}
	// A factor that is 1 only at run time keeps the answer, in a form that no built-in model has.
	unknown := strings.NewReplacer("[parameters]", "[parameters]\none = 1", `= "v`, `= "one*v`).Replace(wienerText)
	t, err := b.race("Go engine, a model with no twins", unknown, "go", base)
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
		return nil
	}
}

func (b *bench) batch() error {
	const length = 100
	model, count := wienerVelocity(), b.rows/length
	batch := core.Batch{Lengths: slices.Repeat([]int{length}, count)}
	for seed := range uint64(count) {
		series := model.walk(seed).next(length)
		batch.Series.Times = append(batch.Series.Times, series.Times...)
		batch.Series.Values = append(batch.Series.Values, series.Values...)
	}
	one, err := b.measure("one series", wienerText, smoothers.Options{Device: b.device}, model.walk(1).next(count*length))
	if err != nil {
		return err
	}
	var many core.BatchEstimate
	var seconds float64
	err = b.withSmoother(wienerText, smoothers.Options{Device: b.device}, func(s *smoothers.Smoother) (err error) {
		seconds, err = medianSeconds(func() error { return s.SmoothBatch(b.ctx, &many, batch) })
		return err
	})
	if err != nil {
		return err
	}
	showTime(fmt.Sprintf("%d series of %d rows", count, length), seconds)
	showAtMost("many / one", seconds/one.seconds, 2)
	first := count / 2 * length
	middle, err := b.eigen(model, batch.Series.Slice(first, first+length), 1)
	if err != nil {
		return err
	}
	return agree("Eigen, on the middle series", rowsOf(&many.Estimate, first, first+length), middle.estimate, exactAgreement)
}

func (b *bench) long() error {
	const factor = 10
	model := wienerVelocity()
	base, err := b.eigen(model, model.walk(1).next(factor*b.rows), 1)
	if err != nil {
		return err
	}
	short, err := b.measure(fmt.Sprintf("%d rows", b.rows), wienerText, smoothers.Options{Device: b.device}, base.series.Slice(0, b.rows))
	if err != nil {
		return err
	}
	long, err := b.race(fmt.Sprintf("%d rows", factor*b.rows), wienerText, b.device, base)
	if err != nil {
		return err
	}
	showAtMost("time a row, long / short", long.seconds/factor/short.seconds, 1.3)
	return nil
}
