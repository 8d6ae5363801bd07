package main

import (
	"fmt"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
	"gonum.org/v1/gonum/floats"
)

const (
	paperSpan       = 5
	paperBlockSize  = 10
	paperIterations = 5
	// eulerAgreement allows for the first-order error of a short run, in standard deviations.
	eulerAgreement = 0.02
)

// experiment is one of the paper's two, observed continuously on a regular grid.
type experiment struct {
	text       string
	iterations int
	methods    []smoothers.Method
	// agreement is how far the default integrator may be from its sequential self.
	agreement float64
}

func linearExperiment() experiment {
	text := strings.Replace(wienerText, "[parameters]", "observation = \"continuous\"\n[parameters]", 1)
	return experiment{text, 0, []smoothers.Method{smoothers.RTS, smoothers.TwoFilter}, exactAgreement}
}

func turnExperiment() experiment {
	return experiment{turnText, paperIterations, []smoothers.Method{smoothers.RTS}, 1e-3}
}

func (b *bench) simulate(e experiment, steps int) (core.Series, error) {
	model, err := b.load(e.text)
	if err != nil {
		return core.Series{}, err
	}
	series, _, err := model.Simulate(b.ctx, core.Series{Times: floats.Span(make([]float64, steps+1), 0, paperSpan)}, 1)
	return series, err
}

// options returns bucy's defaults for the experiment, or with euler the paper's scheme and blocks.
func (e experiment) options(device string, method smoothers.Method, euler bool) smoothers.Options {
	options := smoothers.Options{Device: device, Method: method, Iteration: smoothers.Iteration{Exactly: e.iterations}}
	if euler {
		options.Integration.Euler, options.BlockSize = true, paperBlockSize
	}
	return options
}

func (b *bench) paperLinear() error {
	return b.runExperiment(linearExperiment(), func(timesE float64) { showAtLeast("E / bucy", 1/timesE, 8) })
}

func (b *bench) paperTurn() error {
	return b.runExperiment(turnExperiment(), func(timesE float64) {
		showAtMost("bucy / E, ceiling", timesE, 3)
		showAtMost("bucy / E", timesE, 1.5)
	})
}

// runExperiment checks against bucy's own sequential smoother, since neither peer observes continuously.
func (b *bench) runExperiment(e experiment, judge func(timesE float64)) error {
	base, err := b.wienerBaseline()
	if err != nil {
		return err
	}
	series, err := b.simulate(e, b.rows)
	if err != nil {
		return err
	}
	var want core.Estimate
	sequential := e.options("go", smoothers.RTS, false)
	sequential.Sequential = true
	if err := b.withSmoother(e.text, sequential, func(s *smoothers.Smoother) error { return s.SmoothTo(b.ctx, &want, series) }); err != nil {
		return err
	}
	for _, scheme := range []struct {
		name      string
		euler     bool
		agreement float64
	}{{"default integrator and blocks", false, e.agreement}, {"Euler in blocks of 10", true, eulerAgreement}} {
		for _, method := range e.methods {
			t, err := b.measure(fmt.Sprintf("%s, %s", method, scheme.name), e.text, e.options(b.device, method, scheme.euler), series)
			if err != nil {
				return err
			}
			if err := agree("the sequential smoother in Go", t.estimate, &want, scheme.agreement); err != nil {
				return err
			}
			if scheme.euler { // blocks of 10 suit a GPU's thousands of workers, so a CPU has no target for them
				show("bucy / E", fmt.Sprintf("%9.3g", t.seconds/base.seconds))
			} else {
				judge(t.seconds / base.seconds)
			}
		}
	}
	return nil
}
