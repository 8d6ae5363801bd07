package command

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// repository is the root of the checkout.
var repository string

// TestMain lets the test binary stand in for the command when called by its name.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "bucy" {
		Main()
	}
	var err error
	if repository, err = filepath.Abs("../../.."); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// installCommand returns the path of a program named bucy.
func installCommand(t *testing.T) string {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	path := filepath.Join(t.TempDir(), "bucy")
	must(t, os.Symlink(self, path))
	return path
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// enterExamples moves the test to a scratch copy of the examples.
func enterExamples(t *testing.T) {
	t.Helper()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join(repository, "examples"))))
	t.Chdir(dir)
}

func writeFile(t *testing.T, name, text string) {
	t.Helper()
	must(t, os.WriteFile(name, []byte(text), 0o666))
}

func readFile(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(name)
	must(t, err)
	return string(text)
}

func readJSON[T any](t *testing.T, text string) (value T) {
	t.Helper()
	must(t, json.Unmarshal([]byte(text), &value))
	return value
}

func readSummary(t *testing.T, name string) summary {
	t.Helper()
	return readJSON[summary](t, readFile(t, name))
}

type outcome struct {
	status         int
	stdout, stderr string
}

// attempt runs a command line, whose words are split at spaces, in this process.
func attempt(t *testing.T, stdin, line string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	a := &app{stdin: strings.NewReader(stdin), stdout: &stdout, stderr: &stderr}
	status := a.run(t.Context(), strings.Fields(line))
	return outcome{status, stdout.String(), stderr.String()}
}

// expect runs a command line and checks its status and parts of its standard error.
func expect(t *testing.T, status int, line string, messages ...string) outcome {
	t.Helper()
	got := attempt(t, "", line)
	if got.status != status {
		t.Fatalf("bucy %s: status %d, want %d\n%s", line, got.status, status, got.stderr)
	}
	for _, message := range messages {
		if !strings.Contains(got.stderr, message) {
			t.Errorf("bucy %s: standard error lacks %q:\n%s", line, message, got.stderr)
		}
	}
	return got
}

// sheet is CSV output.
type sheet struct {
	header []string
	rows   [][]string
}

func parseSheet(t *testing.T, text string) sheet {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	must(t, err)
	if len(records) < 2 {
		t.Fatalf("no rows in %q", text)
	}
	return sheet{records[0], records[1:]}
}

// bucy runs a command line that must succeed, and returns its table.
func bucy(t *testing.T, line string) sheet {
	t.Helper()
	return parseSheet(t, expect(t, exitDone, line).stdout)
}

func (s sheet) texts(t *testing.T, name string) []string {
	t.Helper()
	j := slices.Index(s.header, name)
	if j < 0 {
		t.Fatalf("no column %s in %v", name, s.header)
	}
	cells := make([]string, len(s.rows))
	for i, row := range s.rows {
		cells[i] = row[j]
	}
	return cells
}

func (s sheet) numbers(t *testing.T, name string) []float64 {
	t.Helper()
	var numbers []float64
	for _, cell := range s.texts(t, name) {
		number, err := strconv.ParseFloat(cell, 64)
		must(t, err)
		numbers = append(numbers, number)
	}
	return numbers
}

func (s sheet) where(t *testing.T, name string, values ...string) sheet {
	t.Helper()
	kept := sheet{header: s.header}
	for i, cell := range s.texts(t, name) {
		if slices.Contains(values, cell) {
			kept.rows = append(kept.rows, s.rows[i])
		}
	}
	return kept
}

func (s sheet) slice(first, end int) sheet { return sheet{s.header, s.rows[first:end]} }

func (s sheet) String() string {
	var text strings.Builder
	for _, row := range append([][]string{s.header}, s.rows...) {
		fmt.Fprintln(&text, strings.Join(row, ","))
	}
	return text.String()
}

func sameTexts(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// sameEstimates compares times exactly, and states to a tolerance in standard deviations.
func sameEstimates(t *testing.T, got, want sheet, tolerance float64) {
	t.Helper()
	if len(got.rows) != len(want.rows) || len(want.rows) == 0 {
		t.Fatalf("%d rows, want %d", len(got.rows), len(want.rows))
	}
	sameTexts(t, got.texts(t, got.header[0]), want.texts(t, want.header[0])...)
	for _, name := range want.header {
		state, isSD := strings.CutSuffix(name, "_sd")
		if !isSD {
			continue
		}
		sds := want.numbers(t, name)
		for _, column := range []string{state, name} {
			a, b := got.numbers(t, column), want.numbers(t, column)
			for i := range b {
				if a[i] != b[i] && !(math.Abs(a[i]-b[i]) <= tolerance*sds[i] && !math.IsInf(a[i]-b[i], 0)) {
					t.Fatalf("%s in row %d is %v, want %v (sd %v)", column, i, a[i], b[i], sds[i])
				}
			}
		}
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v within %v", what, got, want, tolerance)
	}
}

// driven has an input and depends on t, so it shows any slip in either.
const driven = `states = ["p", "v"]
inputs = ["u"]
time_unit = "hour"
[parameters]
q = 0.5
r = 0.04
[drift]
p = "v"
v = "u - 0.3*v"
[diffusion]
v = "q"
[measurements]
z = "p + sin(t)"
[noise]
z = "r"
[prior.covariance]
p = 4
v = 1
`
