package release

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"testing"
)

// generatedPromise is the release's program, built in a module of its own with the file
// that the release's "bucy generate" wrote for a model.
type generatedPromise struct {
	promised
	Model string
}

func (p generatedPromise) title() string { return "generated/" + p.Name }

// file is compressed, as it is long and nobody reads it.
func (p generatedPromise) file(r *release) string {
	return filepath.Join(r.dir, "program", p.Name+".go.gz")
}

func (p generatedPromise) save(t *testing.T, r *release) {
	source, err := bucy(t, r.input("."), "", "generate --package generated "+p.Model)
	must(t, err)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err = w.Write(source)
	must(t, err)
	must(t, w.Close())
	writeFile(t, p.file(r), packed.Bytes())
}

func (p generatedPromise) produce(t *testing.T, r *release) []result {
	unpacked, err := gzip.NewReader(bytes.NewReader(readFile(t, p.file(r))))
	must(t, err)
	source, err := io.ReadAll(unpacked)
	must(t, err)
	checkout, err := filepath.Abs(repository)
	must(t, err)

	dir := t.TempDir()
	must(t, os.Mkdir(filepath.Join(dir, "generated"), 0o777))
	writeFile(t, filepath.Join(dir, "generated", "kernels.go"), source)
	// The checkout's own requirements keep the build off the network.
	for _, path := range []string{
		filepath.Join(checkout, "go.mod"), filepath.Join(checkout, "go.sum"),
		filepath.Join(r.dir, "program", "main.go"), r.input(p.Model),
	} {
		writeFile(t, filepath.Join(dir, filepath.Base(path)), readFile(t, path))
	}
	_, err = execute(dir, "", "go", "mod", "edit", "-module=example.com/user",
		"-require=github.com/bucy-go/bucy@v0.0.0", "-replace=github.com/bucy-go/bucy="+checkout)
	must(t, err)
	stdout, err := execute(dir, "", "go", "run", ".", p.Model)
	must(t, err)
	got := result{source: "the program with the kernels of " + p.Model}
	got.addCSV(t, stdout)
	return []result{got}
}
