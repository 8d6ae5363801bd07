package release

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func (r *release) resultsFile() string { return filepath.Join(r.dir, "results.json") }

func (r *release) readResults(t *testing.T) (results map[string]result) {
	t.Helper()
	must(t, json.Unmarshal(readFile(t, r.resultsFile()), &results))
	if promised := len(r.results()); promised != len(results) {
		t.Errorf("promises.toml lists %d results, and the release recorded %d", promised, len(results))
	}
	return results
}

// record has the checkout write the files of the release, and its results.
func (r *release) record(t *testing.T) {
	if _, err := os.Stat(r.resultsFile()); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("%s exists, and a release is recorded only once", r.resultsFile())
	}
	if missing := r.unlisted(t); len(missing) > 0 {
		t.Fatalf("promises.toml leaves out %q", missing)
	}
	for _, line := range r.Setup {
		_, err := bucy(t, r.input("."), "", line)
		must(t, err)
	}
	for _, p := range r.States {
		p.save(t, r)
	}
	for _, p := range r.Digests {
		p.save(t, r)
	}
	for _, p := range r.Generated {
		p.save(t, r)
	}
	results := map[string]result{}
	for _, p := range r.results() {
		results[p.title()] = p.produce(t, r)[0]
	}
	text, err := json.MarshalIndent(results, "", " ")
	must(t, err)
	writeFile(t, r.resultsFile(), append(text, '\n'))
}
