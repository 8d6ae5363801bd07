package command

import (
	"bytes"
	"context"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/smoothers"
)

// signalling passes on each write, so that a test can wait for one.
type signalling chan string

func (s signalling) Write(text []byte) (int, error) {
	s <- string(text)
	return len(text), nil
}

func TestStatusShowsProgressAndClearsIt(t *testing.T) {
	t.Parallel()
	terminal := make(signalling, 100)
	s := newStatus(terminal, true, "solving")
	s.showFit(smoothers.FitProgress{LogLikelihood: -12.5, Evaluations: 7})
	if line := <-terminal; !strings.HasPrefix(line, "\r") || !strings.Contains(line, "-12.5 after 7 evaluations") {
		t.Errorf("it showed %q", line)
	}
	s.stop()
	close(terminal)
	last := ""
	for line := range terminal {
		last = line
	}
	if last == "" || strings.TrimSpace(last) != "" {
		t.Errorf("it ended with %q, which does not clear the line", last)
	}
}

func TestAnInterruptedFitPrintsItsBestValues(t *testing.T) {
	var stderr bytes.Buffer
	ctx, interrupt := context.WithCancel(t.Context())
	watch := &fitWatch{names: []string{"q", "r"}}
	done := watch.begin(ctx, &app{stderr: &stderr})
	watch.note(smoothers.FitProgress{Values: []float64{1.5, 20}, LogLikelihood: -3})
	interrupt()
	if done(); strings.Count(stderr.String(), "--set q=1.5 --set r=20") != 1 {
		t.Errorf("it printed %q", stderr.String())
	}
}

func TestRetriesGoToTheSummaryAndAdviceNamesItsFlag(t *testing.T) {
	enterExamples(t)
	got := expect(t, exitDone, "filter co2.toml co2.csv --summary s.json")
	if retries := readSummary(t, "s.json").Retries; len(retries) == 0 || strings.Contains(got.stderr, "again") {
		t.Errorf("the summary has the retries %q, and it printed %q", retries, got.stderr)
	}
	writeFile(t, "spike.csv", strings.Replace(readFile(t, "nile.csv"), "1900,840", "1900,8400", 1))
	expect(t, exitDone, "smooth nile.toml spike.csv", "outlier", "(--robust)")
	expect(t, exitDone, "smooth nile.toml nile.csv --set q=10 --set r=100", "too low", "(bucy fit)")
}
