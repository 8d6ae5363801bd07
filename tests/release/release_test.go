package release

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/pelletier/go-toml/v2"
)

var record = flag.String("record", "", "record this checkout as the release in testdata/`NAME`")

// release is a folder of testdata, with the contents of its promises.toml.
type release struct {
	dir string
	// Commands need only exist.
	Commands []string
	// Setup has the command lines by which the release wrote files into inputs.
	Setup     []string
	Flags     []flagPromise
	Runs      []runPromise
	States    []statePromise
	Digests   []digestPromise
	Generated []generatedPromise
}

func TestMain(m *testing.M) {
	var err error
	if binaries, err = os.MkdirTemp("", "bucy-release"); err != nil {
		panic(err)
	}
	m.Run()
	if err := os.RemoveAll(binaries); err != nil {
		panic(err)
	}
}

func TestReleases(t *testing.T) {
	folders, err := os.ReadDir("testdata")
	must(t, err)
	for _, folder := range folders {
		t.Run(folder.Name(), func(t *testing.T) {
			r := load(t, filepath.Join("testdata", folder.Name()))
			if folder.Name() == *record {
				r.record(t)
			}
			t.Run("commands", func(t *testing.T) { checkCommands(t, r.Commands) })
			t.Run("flags", func(t *testing.T) { checkFlags(t, r.Flags) })
			recorded := r.readResults(t)
			for _, p := range r.results() {
				t.Run(p.title(), func(t *testing.T) {
					want, ok := recorded[p.title()]
					if !ok {
						t.Fatal("the release recorded no result")
					}
					for _, got := range p.produce(t, r) {
						p.limit().compare(t, got, want)
					}
				})
			}
		})
	}
}

// resultPromise is a use of bucy that must go on giving the release's result.
type resultPromise interface {
	title() string
	limit() tolerance
	// produce returns the result once for each way of getting it.
	produce(t *testing.T, r *release) []result
}

// promised is what every resultPromise states.
type promised struct {
	Name      string
	Tolerance tolerance
}

func (p promised) limit() tolerance { return p.Tolerance }

func (r *release) results() []resultPromise {
	var all []resultPromise
	for _, p := range r.Runs {
		all = append(all, p)
	}
	for _, p := range r.States {
		all = append(all, p)
	}
	for _, p := range r.Digests {
		all = append(all, p)
	}
	for _, p := range r.Generated {
		all = append(all, p)
	}
	return all
}

func load(t *testing.T, dir string) *release {
	t.Helper()
	r := &release{dir: dir}
	text := readFile(t, filepath.Join(dir, "promises.toml"))
	must(t, toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(r))
	return r
}

func (r *release) input(name string) string { return filepath.Join(r.dir, "inputs", name) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func writeFile(t *testing.T, path string, data []byte) {
	t.Helper()
	must(t, os.WriteFile(path, data, 0o666))
}
