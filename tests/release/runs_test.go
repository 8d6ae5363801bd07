package release

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// runPromise is some command lines that all give one result. Each runs in a fresh copy
// of the inputs. "&&" joins steps, of which the last gives the result: its CSV or JSON on
// standard output, and summary.json if it writes that.
type runPromise struct {
	promised
	Lines []string
	// Stdin has an input for each line, if they need any.
	Stdin []string
}

func (p runPromise) title() string { return "run/" + p.Name }

func (p runPromise) produce(t *testing.T, r *release) (results []result) {
	for i, line := range p.Lines {
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(r.input("."))))
		var stdin string
		if p.Stdin != nil {
			stdin = p.Stdin[i]
		}
		var stdout []byte
		for step := range strings.SplitSeq(line, "&&") {
			var err error
			stdout, err = bucy(t, dir, stdin, step)
			must(t, err)
			if strings.Contains(step, " -o ") {
				stdout = nil // what is printed then is for people
			}
		}
		got := result{source: "bucy " + line}
		switch {
		case stdout == nil:
		case stdout[0] == '{' || stdout[0] == '[':
			got.addJSON(t, stdout)
		default:
			got.addCSV(t, stdout)
		}
		if strings.Contains(line, "summary.json") {
			got.addJSON(t, readFile(t, filepath.Join(dir, "summary.json")))
		}
		results = append(results, got)
	}
	return results
}
