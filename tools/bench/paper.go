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
	// timesE is the target with the defaults, and eulerTimesE that with the paper's scheme, or 0 for none.
	timesE, eulerTimesE float64
}

func linearExperiment() experiment {
	text := strings.Replace(wienerText, "[parameters]", "observation = \"continuous\"\n[parameters]", 1)
	return experiment{text, 0, []smoothers.Method{smoothers.RTS, smoothers.TwoFilter}, exactAgreement, 1.0 / 8, 0}
}

func turnExperiment() experiment {
	return experiment{turnText, paperIterations, []smoothers.Method{smoothers.RTS}, 1e-3, 1, 3}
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

// run checks against bucy's own sequential smoother, since neither peer observes continuously.
func (e experiment) run(b *bench) error {
	base, err := b.wienerBaseline()
	if err != nil {
		return err
	}
	series, err := b.simulate(e, b.rows)
	if err != nil {
		return err
	}
	sequential := e.options("go", smoothers.RTS, false)
	sequential.Sequential = true
	want, err := b.smoothOnce(e.text, sequential, series)
	if err != nil {
		return err
	}
	for _, scheme := range []struct {
		name              string
		euler             bool
		agreement, timesE float64
	}{{"default integrator and blocks", false, e.agreement, e.timesE}, {"Euler in blocks of 10", true, eulerAgreement, e.eulerTimesE}} {
		for _, method := range e.methods {
			t, err := b.measure(fmt.Sprintf("%s, %s", method, scheme.name), e.text, e.options(b.device, method, scheme.euler), series)
			if err != nil {
				return err
			}
			if err := agree("the sequential smoother in Go", t.estimate, want, scheme.agreement); err != nil {
				return err
			}
			showShareOfE(t.seconds/base.seconds, scheme.timesE)
		}
	}
	return nil
}
