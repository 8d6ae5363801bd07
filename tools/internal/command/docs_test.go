package command

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

var (
	fencePattern   = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	namedModel     = regexp.MustCompile(`^# (\S+\.toml)\n`)
	hereDocument   = regexp.MustCompile(`<<\s*'?(\w+)'?`)
	assignment     = regexp.MustCompile(`^\w+=`)
	linkPattern    = regexp.MustCompile(`\]\(([^):#]+)[#)]`)
	shellUtilities = strings.Fields("bucy cat cd cut echo export grep gzip head mkdir printf sed tail")
)

func pages(t *testing.T) []string {
	t.Helper()
	found, err := filepath.Glob(filepath.Join(repository, "docs", "*.md"))
	must(t, err)
	return append(found, filepath.Join(repository, "README.md"), filepath.Join(repository, "examples", "README.md"))
}

// TestDocs follows each page from top to bottom in a copy of the examples.
func TestDocs(t *testing.T) {
	t.Setenv("PATH", filepath.Dir(installCommand(t))+string(os.PathListSeparator)+os.Getenv("PATH"))
	for _, page := range pages(t) {
		t.Run(strings.TrimPrefix(page, repository+"/"), func(t *testing.T) {
			enterExamples(t)
			must(t, os.Symlink(".", "examples"))
			for _, fence := range fencePattern.FindAllStringSubmatch(readFile(t, page), -1) {
				switch language, text := fence[1], fence[2]; language {
				case "sh":
					if printed := followShell(t, text); printed != "" && page == filepath.Join(repository, "README.md") {
						t.Errorf("a newcomer's first commands print %q", printed)
					}
				case "go":
					followGo(t, text)
				case "toml":
					if name := namedModel.FindStringSubmatch(text); name != nil {
						writeFile(t, name[1], text)
						expect(t, exitDone, "model "+name[1])
					}
				}
			}
		})
	}
}

func execute(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, output[max(0, len(output)-2000):])
	}
	return string(output)
}

// followShell runs a fence, but only looks up what would build the project or use the network.
func followShell(t *testing.T, text string) (printed string) {
	t.Helper()
	var script []string
	closing := ""
	for line := range strings.Lines(strings.ReplaceAll(text, "\\\n", " ")) {
		words := strings.Fields(line)
		for len(words) > 0 && assignment.MatchString(words[0]) {
			words = words[1:]
		}
		switch {
		case closing != "":
			if strings.TrimSpace(line) == closing {
				closing = ""
			}
		case len(words) == 0 || words[0][0] == '#' || slices.Contains(shellUtilities, words[0]):
			if match := hereDocument.FindStringSubmatch(line); match != nil {
				closing = match[1]
			}
		default:
			lookUp(t, words)
			continue
		}
		script = append(script, line)
	}
	// A command whose reader stops early, as head does, fails for no fault of its own.
	return execute(t, ".", "bash", "-c", "set -e -o pipefail\nhead() { command head \"$@\"; cat >/dev/null; }\n"+strings.Join(script, ""))
}

func lookUp(t *testing.T, words []string) {
	t.Helper()
	if comment := slices.Index(words, "#"); comment >= 0 {
		words = words[:comment]
	}
	switch words[0] {
	case "make":
		if makefile := readFile(t, filepath.Join(repository, "Makefile")); len(words) > 1 && !strings.Contains(makefile, "\n"+words[1]+":") {
			t.Errorf("the Makefile has no target %s", words[1])
		}
	case "go":
		execute(t, repository, "go", "help", words[1])
		for _, word := range words {
			if strings.HasPrefix(word, "./") {
				mustExist(t, filepath.Join(repository, strings.TrimSuffix(word, "...")))
			}
		}
	case "git", "sudo", "apt-get", "pip", "cc": // these are not the project's, or the Python tests cover them
	default:
		mustExist(t, filepath.Join(repository, words[0]))
	}
}

func mustExist(t *testing.T, path string) {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		t.Error(err)
	}
}

// followGo runs a whole program. A fragment must be part of an example test.
func followGo(t *testing.T, text string) {
	t.Helper()
	if strings.HasPrefix(text, "package main") {
		dir := t.TempDir()
		writeFile(t, filepath.Join(dir, "main.go"), text)
		execute(t, repository, "go", "build", "-o", filepath.Join(dir, "example"), filepath.Join(dir, "main.go"))
		if execute(t, ".", filepath.Join(dir, "example")) == "" {
			t.Error("the program printed nothing")
		}
		return
	}
	examples, err := filepath.Glob(filepath.Join(repository, "*", "example*_test.go"))
	must(t, err)
	squeeze := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	if !slices.ContainsFunc(examples, func(path string) bool { return strings.Contains(squeeze(readFile(t, path)), squeeze(text)) }) {
		t.Errorf("no example test has:\n%s", text)
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, page := range pages(t) {
		prose := fencePattern.ReplaceAllString(readFile(t, page), "")
		for _, link := range linkPattern.FindAllStringSubmatch(prose, -1) {
			mustExist(t, filepath.Join(filepath.Dir(page), link[1]))
		}
	}
}

func TestEveryFlagIsDocumented(t *testing.T) {
	var manual strings.Builder
	for _, page := range pages(t) {
		manual.WriteString(readFile(t, page))
	}
	for _, cmd := range newRootCommand(&app{}).Commands() {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !strings.Contains(manual.String(), "--"+flag.Name) && (flag.Shorthand == "" || !strings.Contains(manual.String(), "`-"+flag.Shorthand)) {
				t.Errorf("no page mentions --%s of %s", flag.Name, cmd.Name())
			}
		})
	}
}
