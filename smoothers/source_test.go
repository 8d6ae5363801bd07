package smoothers

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/bucy-go/bucy/smoothers/internal/stagetest"
)

// sources parses all but the tests under a directory, and returns the files by their paths.
func sources(t *testing.T, root string) map[string]*ast.File {
	files := map[string]*ast.File{}
	stagetest.Check(t, filepath.WalkDir(root, func(name string, _ fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go") {
			files[filepath.ToSlash(name)], err = parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		}
		return err
	}))
	if len(files) == 0 {
		t.Fatalf("%s has no source", root)
	}
	return files
}

func TestStagesImportOnlyThoseBelowThem(t *testing.T) {
	// The helpers of tests are on top, so that no stage may import them.
	heights := map[string]int{"stagetest": 9, ".": 8, "fit": 7, "stream": 7, "iterate": 6, "derive": 6, "solve": 5, "engine": 4, "chain": 3, "grid": 3, "nodes": 2, "mle": 1}
	for name, file := range sources(t, ".") {
		own, placed := heights[path.Base(path.Dir(name))]
		if !placed {
			t.Errorf("%s is in no stage", name)
		}
		for _, spec := range file.Imports {
			if _, stage, found := strings.Cut(strings.Trim(spec.Path.Value, `"`), "/smoothers/internal/"); found && heights[stage] >= own {
				t.Errorf("%s imports %s", name, stage)
			}
		}
	}
}

// An error or a warning names an Option, and each front end spells that in its own way.
func TestNoMessageNamesAFlag(t *testing.T) {
	flag := regexp.MustCompile(`--[a-z]|\bbucy (smooth|filter|fit|track|simulate)\b`)
	for _, root := range []string{".", "../core", "../models", "../cl", "../internal/sde", "../internal/expr"} {
		for name, file := range sources(t, root) {
			for node := range ast.Preorder(file) {
				if text, ok := node.(*ast.BasicLit); ok && flag.MatchString(text.Value) {
					t.Errorf("%s has %s", name, text.Value)
				}
			}
		}
	}
}
