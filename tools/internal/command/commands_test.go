package command

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/internal/conformance"
)

func TestSimulationIsSeededAndFeedsTheSmoother(t *testing.T) {
	const line = "simulate oscillator --rows 400 --step 0.1 --seed "
	data := bucy(t, line+"3")
	sameTexts(t, data.header, "t", "z", "p_true", "v_true")
	sameTexts(t, data.texts(t, "t")[:4], "0", "0.1", "0.2", "0.3")
	if data.String() != bucy(t, line+"3").String() || data.String() == bucy(t, line+"4").String() {
		t.Error("the seed does not decide the output")
	}
	got := parseSheet(t, attempt(t, data.String(), "smooth oscillator -").stdout)
	misses := got.numbers(t, "p")
	floats.Sub(misses, data.numbers(t, "p_true"))
	floats.Div(misses, got.numbers(t, "p_sd"))
	near(t, "the error in standard deviations", floats.Norm(misses, 2)/20, 1, 0.25)
}

func TestSimulationTakesInputsFromAFile(t *testing.T) {
	enterExamples(t)
	writeFile(t, "tank.toml", "states = ['x']\ninputs = ['u']\n[drift]\nx = 'u'\n[measurements]\nz = 'x'\n[noise]\nz = 1\n[prior.covariance]\nx = 0\n")
	writeFile(t, "flow.csv", "t,u\n0.0,2\n1.5,-1\n2.0,0\n")
	got := bucy(t, "simulate tank.toml --at flow.csv")
	sameTexts(t, got.header, "t", "u", "z", "x_true")
	if !floats.EqualApprox(got.numbers(t, "x_true"), []float64{0, 3, 2.5}, 1e-12) {
		t.Errorf("got\n%v", got)
	}
}

func TestPrintedModelIsTheBuiltInOne(t *testing.T) {
	enterExamples(t)
	writeFile(t, "two.csv", twoSamples)
	writeFile(t, "copy.toml", expect(t, exitDone, "model random-walk --set q=7").stdout)
	sameEstimates(t, bucy(t, "smooth copy.toml two.csv"), bucy(t, "smooth random-walk two.csv --set q=7"), 0)
}

func TestBench(t *testing.T) {
	enterExamples(t)
	got := readJSON[timing](t, expect(t, exitDone, "bench nile.toml nile.csv --device go --method rts --runs 3").stdout)
	if got.Device != "go" || got.Method != "rts" || got.Rows != 100 || got.Runs != 3 ||
		!(0 < got.MinSeconds && got.MinSeconds <= got.MedianSeconds && got.MedianSeconds <= got.MaxSeconds) {
		t.Errorf("got %+v", got)
	}
}

func TestEveryListedDeviceCanBeChosen(t *testing.T) {
	enterExamples(t)
	devices := readJSON[[]device](t, expect(t, exitDone, "devices --json").stdout)
	if len(devices) < 2 {
		t.Fatalf("devices: %v", devices)
	}
	for _, d := range slices.DeleteFunc(devices, func(d device) bool { return d.Precisions[0] != 64 }) {
		bucy(t, "smooth nile.toml nile.csv --summary s.json --device "+d.Flag)
		if got := readSummary(t, "s.json").Device; got != d.label() {
			t.Errorf("--device %s ran on %q, want %q", d.Flag, got, d.label())
		}
	}
}

func TestSelftest(t *testing.T) {
	got := readJSON[[]grade](t, expect(t, exitDone, "selftest --device go --precision 64 --quick --json").stdout)
	if len(got) != 1 || !got[0].Passed || got[0].Device != "go" || got[0].Cases == 0 || got[0].RowsPerSecond <= 0 {
		t.Errorf("got %+v", got)
	}
}

func TestSelftestReportsWhatAnIssueNeeds(t *testing.T) {
	long := conformance.Result{Case: conformance.SpeedCase, Passed: true, Rows: 1000, Solve: 9 * time.Millisecond}
	long.Transfers, long.Kernels, long.InGo = 5*time.Millisecond, 3*time.Millisecond, 2*time.Millisecond
	info, err := cl.Find("portable")
	if err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	g := newGrade(openCLDevice(info), 64, []conformance.Result{long}, nil)
	if g.Probe, err = probeDevice(t.Context(), info, 64); err != nil {
		t.Fatal(err)
	}
	text := details([]grade{g})
	for _, part := range []string{info.Name, info.Driver, "rounds as written", "keeps denormals", "pow ", "9.0 ms for 1000 rows: 5.0 in transfers, 3.0 in kernels; the Go engine takes 2.0"} {
		if !strings.Contains(text, part) || strings.Contains(text, "OVER") {
			t.Errorf("no %q in\n%s", part, text)
		}
	}
}

func TestSelftestFailsOnAnyFailure(t *testing.T) {
	good, bad := conformance.Result{Case: "a", Passed: true}, conformance.Result{Case: "b", Failure: "too far"}
	for name, g := range map[string]grade{
		"b: too far": newGrade(device{Flag: "x"}, 64, []conformance.Result{good, bad}, nil),
		"no context": newGrade(device{Flag: "x"}, 64, []conformance.Result{good}, errors.New("no context")),
		"FAIL":       newGrade(device{Flag: "x"}, 64, nil, nil),
	} {
		var text strings.Builder
		err := (&app{stdout: &text, stderr: &text}).reportGrades([]grade{g}, false)
		if err == nil || exitStatus(err) != exitFailed || !strings.Contains(text.String(), name) {
			t.Errorf("%s: got %v after %q", name, err, &text)
		}
	}
}
