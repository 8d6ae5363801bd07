package command

import (
	"bytes"
	"image/png"
	"math"
	"strings"
	"testing"
)

// With q = r = 1 and a flat prior, samples 0 and 3 a unit apart give means 1
// and 2, variances 2/3 and a difference that is N(0, 3).
const twoSamples = "time,z\n0.50,0\n1.5e0,3\n"

func TestSmoothMatchesClosedForm(t *testing.T) {
	enterExamples(t)
	writeFile(t, "two.csv", twoSamples)
	got := bucy(t, "smooth random-walk two.csv --summary s.json")
	sameTexts(t, got.header, "time", "level", "level_sd")
	sameTexts(t, got.texts(t, "time"), "0.50", "1.5e0")
	for i, want := range []float64{1, 2} {
		near(t, "mean", got.numbers(t, "level")[i], want, 1e-12)
		near(t, "sd", got.numbers(t, "level_sd")[i], math.Sqrt(2.0/3), 1e-12)
	}
	near(t, "log-likelihood", *readSummary(t, "s.json").LogLikelihood, -0.5*(math.Log(6*math.Pi)+3), 1e-12)
}

func TestFilterReadsStandardInputAndHeedsSet(t *testing.T) {
	got := parseSheet(t, attempt(t, twoSamples, "filter random-walk - --set q=4").stdout)
	near(t, "first mean", got.numbers(t, "level")[0], 0, 1e-12)
	near(t, "second mean", got.numbers(t, "level")[1], 3*5.0/6, 1e-12)
}

func TestFilterWritesInfForAnUndeterminedState(t *testing.T) {
	got := parseSheet(t, attempt(t, "t,z\n0,\n1,5\n", "filter random-walk -").stdout)
	sameTexts(t, got.texts(t, "level_sd")[:1], "inf")
	near(t, "sd", got.numbers(t, "level_sd")[1], 1, 1e-12)
}

func TestSummarySaysWhatRan(t *testing.T) {
	enterExamples(t)
	bucy(t, "smooth nile.toml nile.csv --device go --method two-filter --block-size 7 --summary s.json")
	s := readSummary(t, "s.json")
	if s.Device != "go" || s.Precision != 64 || s.Method != "two-filter" || s.BlockSize != 7 || s.Rows != 100 ||
		s.Iterations != 1 || !s.Converged || s.Seconds.Read <= 0 || s.Seconds.Solve <= 0 || s.Seconds.Write <= 0 {
		t.Errorf("summary is %+v", s)
	}
	writeFile(t, "xy.csv", "t,x,y\n0,5,5\n0.1,5,5\n0.2,5,5\n")
	bucy(t, "smooth wiener-velocity-continuous xy.csv --summary s.json")
	if text := readFile(t, "s.json"); !strings.Contains(text, `"log_likelihood": null`) || !strings.Contains(text, `"cost":`) {
		t.Errorf("summary of continuous observation is %s", text)
	}
}

func TestColumnsAreMappedOntoTheModel(t *testing.T) {
	enterExamples(t)
	writeFile(t, "plain.csv", "t,z\n0,1\n86400,2\n172800,4\n")
	writeFile(t, "odd.csv", "flow;when\n4,0;03/02/2020\n1,0;01/02/2020\n2,0;02/02/2020\n")
	got := bucy(t, "smooth random-walk odd.csv --time when --time-format day-first --column z=flow --sort")
	sameTexts(t, got.texts(t, "when"), "01/02/2020", "02/02/2020", "03/02/2020")
	sameTexts(t, got.texts(t, "level"), bucy(t, "smooth random-walk plain.csv").texts(t, "level")...)
}

func TestCovarianceColumns(t *testing.T) {
	enterExamples(t)
	writeFile(t, "sum.toml", "states = ['a', 'b']\n[measurements]\nz = 'a + b'\n[noise]\nz = 1\n[prior.covariance]\na = 1\nb = 2\n")
	writeFile(t, "one.csv", "t,z\n0,1\n")
	got := bucy(t, "smooth sum.toml one.csv --covariance")
	sameTexts(t, got.header, "t", "a", "b", "a_sd", "b_sd", "cov_a_a", "cov_a_b", "cov_b_b")
	for name, want := range map[string]float64{"cov_a_a": 0.75, "cov_a_b": -0.5, "cov_b_b": 1} {
		near(t, name, got.numbers(t, name)[0], want, 1e-12)
	}
}

func TestClashingNamesAreSeparated(t *testing.T) {
	got := attempt(t, "level,z\n0,1\n1,2\n", "smooth random-walk -")
	sameTexts(t, parseSheet(t, got.stdout).header, "level", "level_2", "level_sd")
	if !strings.Contains(got.stderr, `"level_2"`) {
		t.Errorf("no warning in %q", got.stderr)
	}
}

func TestPlot(t *testing.T) {
	enterExamples(t)
	bucy(t, "smooth pendulum.toml pendulum.csv --plot p.svg")
	for _, name := range []string{">angle<", ">rate<", ">x<"} {
		if !strings.Contains(readFile(t, "p.svg"), name) {
			t.Errorf("the picture has no panel %s", name)
		}
	}
	bucy(t, "filter co2.toml co2.csv --plot p.png")
	_, err := png.Decode(bytes.NewReader([]byte(readFile(t, "p.png"))))
	must(t, err)
}

func TestIterationFlags(t *testing.T) {
	enterExamples(t)
	const swing = "smooth pendulum.toml pendulum.csv --summary s.json "
	bucy(t, swing+"--iterations 2")
	if s := readSummary(t, "s.json"); s.Iterations != 2 || s.Cost == nil {
		t.Errorf("summary is %+v", s)
	}
	expect(t, exitNotConverged, swing+"--max-iterations 1 -o last.csv", "not converged")
	if readSummary(t, "s.json").Converged || len(parseSheet(t, readFile(t, "last.csv")).rows) != 200 {
		t.Error("the last iterate was not written as such")
	}
}

func TestInitChoosesTheMinimum(t *testing.T) {
	enterExamples(t)
	writeFile(t, "square.toml", "states = ['a']\n[diffusion]\na = 0.1\n[measurements]\nz = 'a^2'\n[noise]\nz = 0.01\n"+
		"[prior.mean]\na = 0.5\n[prior.covariance]\na = 4\n")
	writeFile(t, "four.csv", "t,z\n0,4\n1,4\n2,4\n")
	writeFile(t, "low.csv", "when,a\n0.5,-1\n1.5,-3\n")
	for flags, want := range map[string]float64{"--init low.csv": -2, "--init grid": 2, "--method grid": 2} {
		near(t, flags, bucy(t, "smooth square.toml four.csv "+flags).numbers(t, "a")[1], want, 0.1)
	}
}

func TestRobustDiscountsAnOutlier(t *testing.T) {
	enterExamples(t)
	data := sheet{header: []string{"t", "z"}}
	for _, time := range strings.Fields("0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20") {
		data.rows = append(data.rows, []string{time, "0"})
	}
	data.rows[10][1] = "130"
	writeFile(t, "spike.csv", data.String())
	const line = "smooth random-walk spike.csv --set q=0.01 --set r=0.01"
	expect(t, exitDone, line, "warning", "spike.csv:12", "--robust")

	got := bucy(t, line+" --robust")
	for i, weight := range got.numbers(t, "z_weight") {
		near(t, "level", got.numbers(t, "level")[i], 0, 0.1)
		if (i == 10) != (weight < 0.01) {
			t.Errorf("row %d has weight %v", i, weight)
		}
	}
}
