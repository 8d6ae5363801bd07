package command

import (
	"math"
	"strings"
	"testing"
)

type fitted struct {
	LogLikelihood float64 `json:"log_likelihood"`
	Parameters    map[string]parameter
}

func TestFitFindsTheNilesLevels(t *testing.T) {
	enterExamples(t)
	got := expect(t, exitDone, "fit nile.toml nile.csv --free q,r --set q=1 --set r=1 -o fitted.toml --summary fit.json")
	fit := readJSON[fitted](t, readFile(t, "fit.json"))
	near(t, "q", fit.Parameters["q"].Value, 1469.1, 14.691)
	near(t, "r", fit.Parameters["r"].Value, 15099, 150.99)
	if !strings.Contains(got.stdout, "STANDARD ERROR") {
		t.Errorf("standard output is %q", got.stdout)
	}
	bucy(t, "smooth fitted.toml nile.csv --summary s.json")
	near(t, "the written model's log-likelihood", *readSummary(t, "s.json").LogLikelihood, fit.LogLikelihood, 1e-8)
}

func TestFitAcrossSeriesCoversTheTruth(t *testing.T) {
	enterExamples(t)
	data := sheet{header: []string{"t", "z", "level_true", "id"}}
	for _, id := range []string{"1", "2", "3", "4"} {
		for _, row := range bucy(t, "simulate ornstein-uhlenbeck --step 0.2 --set q=2 --set r=0.3 --seed "+id).rows {
			data.rows = append(data.rows, append(row, id))
		}
	}
	writeFile(t, "four.csv", data.String())
	expect(t, exitDone, "fit ornstein-uhlenbeck four.csv --by id --free q,r --summary fit.json", "STANDARD ERROR")
	for name, truth := range map[string]float64{"q": 2, "r": 0.3} {
		p := readJSON[fitted](t, readFile(t, "fit.json")).Parameters[name]
		near(t, name, p.Value, truth, math.Min(3**p.StandardError, truth/4))
	}
}
