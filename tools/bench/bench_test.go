package main

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers"
)

func TestDisagreementIsAnError(t *testing.T) {
	want := &core.Estimate{Means: []float64{1, 2}, SDs: []float64{1, 1e-3}}
	if err := agree("itself", want, want, exactAgreement); err != nil {
		t.Error(err)
	}
	for name, got := range map[string]*core.Estimate{
		"mean":  {Means: []float64{1, 2 + 1e-8}, SDs: want.SDs},
		"sd":    {Means: want.Means, SDs: []float64{1.01, 1e-3}},
		"NaN":   {Means: []float64{math.NaN(), 2}, SDs: want.SDs},
		"short": {Means: []float64{1}, SDs: []float64{1}},
	} {
		if agree(name, got, want, exactAgreement) == nil {
			t.Errorf("a wrong %s passed", name)
		}
	}
}

func TestAWrongCovarianceIsAnError(t *testing.T) {
	want := core.Estimate{States: 2, Means: []float64{1, 2}, SDs: []float64{1, 1e-3}, Covariances: []float64{1, 0, 0, 1e-6}}
	got := want
	for _, got.Covariances = range [][]float64{nil, {1, 1e-8, 1e-8, 1e-6}} {
		if agree("itself", &got, &want, exactAgreement) == nil {
			t.Errorf("%v passed", got.Covariances)
		}
	}
}

func TestWrongDrawsAndFitsAreErrors(t *testing.T) {
	const rows = 4000
	b, series := bench{ctx: t.Context(), dir: t.TempDir(), device: "go"}, track{}.series(rows)
	err := b.withSmoother(trackText, smoothers.Options{Device: b.device}, func(s *smoothers.Smoother) error {
		smoothed, smoothErr := s.Smooth(b.ctx, series)
		paths, sampleErr := s.Sample(b.ctx, series, 1, 1)
		fit, fitErr := s.Fit(b.ctx, core.Batch{Series: series}, []string{"r"})
		if err := errors.Join(smoothErr, sampleErr, fitErr); err != nil {
			return err
		}
		// Each row has the right distribution, but not the path.
		random, scattered := rand.New(rand.NewPCG(1, 2)), slices.Clone(smoothed.Means)
		for k, sd := range smoothed.SDs {
			scattered[k] += sd * random.NormFloat64()
		}
		if checkDraw(series.Times, smoothed.Means, smoothed) == nil || checkDraw(series.Times, scattered, smoothed) == nil {
			t.Error("a wrong draw passed")
		}
		off := *fit
		off.Values = []float64{fit.Values[0] + fit.StandardErrors[0]/5}
		if off.Model, fitErr = fit.Model.With(map[string]float64{"r": off.Values[0]}); fitErr != nil {
			return fitErr
		}
		if err := b.checkFit(&off, series); err == nil || !strings.Contains(err.Error(), "not a maximum") {
			t.Errorf("a fit beside the maximum gave %v", err)
		}
		return errors.Join(checkDraw(series.Times, paths[0], smoothed), b.checkFit(fit, series))
	})
	if err != nil {
		t.Error(err)
	}
}

func TestChoice(t *testing.T) {
	if got, err := choose("fit,go,csv", "go"); err != nil || len(got) != 2 || got[0].name != "fit" || got[1].name != "csv" {
		t.Errorf("got %v and %v", got, err)
	}
	if _, err := choose("", "cvs"); err == nil {
		t.Error("an unknown name was skipped")
	}
}

func TestModelFilesLoad(t *testing.T) {
	b := bench{dir: t.TempDir()}
	for _, c := range []struct {
		text               string
		states             int
		linear, continuous bool
	}{
		{wienerText, 4, true, false}, {denseModel(2).text, 2, true, false}, {denseModel(16).text, 16, true, false},
		{linearExperiment().text, 4, true, true}, {turnText, 5, false, true}, {drag.text(), 4, false, false},
	} {
		m, err := b.load(c.text)
		if err != nil {
			t.Fatal(err)
		}
		if len(m.States()) != c.states || m.Linear() != c.linear || m.Continuous() != c.continuous {
			t.Errorf("misread:\n%s", c.text)
		}
	}
}
