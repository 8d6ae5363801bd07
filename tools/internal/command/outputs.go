package command

import (
	"context"
	"encoding/json"
	"io"
	"slices"

	"github.com/bucy-go/bucy/tools/internal/table"
)

// target is a file that a flag names for writing.
type target struct{ flag, path string }

// checkTargets refuses targets that would replace an input or each other.
// Empty paths are ignored, and "-" is a standard stream.
func checkTargets(inputs []string, targets ...target) error {
	targets = slices.DeleteFunc(targets, func(t target) bool { return t.path == "" })
	for i, t := range targets {
		for _, input := range inputs {
			if input == "-" {
				input = "/dev/stdin" // which may be redirected from a file
			}
			if table.SameFile(input, t.path) {
				return usageErrorf("%s %s would overwrite an input; choose another name", t.flag, t.path)
			}
		}
		for _, other := range targets[:i] {
			if t.path == "-" && other.path == "-" {
				return usageErrorf("%s and %s would both go to standard output; give one a file", other.flag, t.flag)
			}
			if table.SameFile(t.path, other.path) {
				return usageErrorf("%s and %s both name %s", other.flag, t.flag, t.path)
			}
		}
	}
	return nil
}

// outputs are files that replace their targets together, once all are whole.
type outputs struct {
	stdout io.Writer
	files  []*table.File
}

// create starts a file. It returns nil for an empty path.
func (o *outputs) create(path string) (io.Writer, error) {
	if path == "" {
		return nil, nil
	}
	file, err := table.Create(path, o.stdout)
	if err != nil {
		return nil, usageErrorf("%v", err)
	}
	o.files = append(o.files, file)
	return file, nil
}

func (o *outputs) commit(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	for _, file := range o.files {
		if err := file.Commit(); err != nil {
			return err
		}
	}
	return nil
}

// abort discards the files that were not committed.
func (o *outputs) abort() {
	for _, file := range o.files {
		file.Abort()
	}
}

// writeWhole writes data to path, whole or not at all.
func (a *app) writeWhole(ctx context.Context, path string, data []byte) error {
	out := outputs{stdout: a.stdout}
	defer out.abort()
	w, err := out.create(path)
	if err != nil {
		return err
	}
	if _, err := w.Write(data); err != nil {
		return err
	}
	return out.commit(ctx)
}

// addJSON adds a file that holds value, unless path is empty.
func addJSON[T any](out *outputs, path string, value T) error {
	w, err := out.create(path)
	if err != nil {
		return err
	}
	return writeJSON(w, value)
}

// writeJSON writes value to w, unless w is nil.
func writeJSON[T any](w io.Writer, value T) error {
	if w == nil {
		return nil
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}
