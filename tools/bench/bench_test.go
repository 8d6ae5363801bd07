package main

import (
	"math"
	"testing"

	"github.com/bucy-go/bucy/core"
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

func TestModelFilesLoad(t *testing.T) {
	b := bench{dir: t.TempDir()}
	for _, c := range []struct {
		text               string
		states             int
		linear, continuous bool
	}{
		{wienerText, 4, true, false}, {denseModel(2).text, 2, true, false}, {denseModel(16).text, 16, true, false},
		{linearExperiment().text, 4, true, true}, {turnText, 5, false, true},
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
